r"""
Hecke tables, which do not depend on the level

For each orbit of cells `\sigma` the table of `T_n` lists terms `(\tau, c, m)` with

.. MATH::

    T_n(x \otimes \sigma) = \sum c \, (x m) \otimes \tau

on cycles, for any coefficients and any subgroup. It comes from filling
`\delta\sigma` with cells `g\tau`, for each coset `\delta` of determinant `n`,
and `m = adj(\delta) g`. An orbit's terms are built when a cycle first needs them.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.ring import quadratic_ring
    sage: from sage_sharbly.sharbly.hecke_tables import hecke_tables
    sage: O = quadratic_ring(5)
    sage: terms = hecke_tables(O).table(2, (3, 0), [0])[0]
    sage: {O.normalise(O.det(m)) for m in terms.matrices.tolist()}
    {(3, 0)}
"""

from __future__ import annotations

import json
import os
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple

import numpy
from numpy import ndarray as Array
from sage.all import ZZ

from ..arithmetic.cosets import matrix_array
from ..arithmetic.ring import Mat, Pair, QuadraticRing, Vector
from ..kernel.geometry.voronoi import PolygonFiller
from ..linalg.integer_arrays import able_to_hold, height
from ..support.cache import CacheFile
from ..support.memory import explains_shortage, require_memory
from ..support.progress import progress
from ..support.threads import automatic_collection_paused
from ..voronoi.cells import CellComplex, cell_complex
from .reducer import PATIENCE

TABLE_FORMAT = 1
#: Hecke operators that need a table for an ideal of larger norm are refused.
MAX_TABLE_NORM = 1_000_000
#: Larger tables are seldom used twice, and are not written to disk.
MAX_STORED_BYTES = 16 << 20
MAX_REMEMBERED_BYTES = 256 << 20
COSETS_PER_TASK = 4096
#: A thread's stack and its own heap.
THREAD_BYTES = 72 << 20

_threads = 1


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def set_threads(count: int | None = None) -> None:
    """
    Set the number of threads that build Hecke tables. It starts as 1.

    INPUT:

    - ``count`` -- a positive integer, or ``None`` for one thread for each core

    EXAMPLES::

        sage: from sage_sharbly import HilbertCuspForms, set_threads
        sage: F.<a> = QuadraticField(2)
        sage: set_threads(2)
        sage: HilbertCuspForms(F, 5 + 2*a).hecke_matrix(11)
        [-10]
        sage: set_threads(1)
    """
    global _threads
    if count is None:
        count = available_cores()
    if count not in ZZ or count < 1:
        raise ValueError(f"the number of threads is a positive integer or None, not {count!r}")
    _threads = int(count)


class CellSum(NamedTuple):
    """A sum of ``factor / 2^exponent * matrix * cell``, or the part of a table for one orbit."""

    exponent: int
    #: A row is a cell, a factor, and the 8 coordinates of a matrix.
    rows: Array

    @classmethod
    def of(cls, terms: Iterable[tuple[int, int, Mat]]) -> CellSum:
        """Return the sum of ``(factor, cell, matrix)`` triples."""
        rows = [(cell, factor, *m) for factor, cell, m in terms]
        return cls(0, numpy.array(rows, dtype=object).reshape(-1, 10)).compact()

    @classmethod
    def joined(cls, parts: Sequence[CellSum]) -> CellSum:
        """Return the sum of several."""
        exponent = max(part.exponent for part in parts)
        require_memory(160 * sum(len(part.rows) for part in parts), "a Hecke table")
        rows = numpy.concatenate([part.rows for part in parts])
        factors = numpy.concatenate([part.factors(exponent) for part in parts])
        rows = rows.astype(numpy.result_type(rows, factors), copy=False)
        rows[:, 1] = factors
        return cls(exponent, rows).compact()

    def compact(self) -> CellSum:
        """Return the same terms in the narrowest integer type."""
        size = height(self.rows)
        width = next((width for width in (1, 2, 4, 8) if size < 1 << (8 * width - 2)), None)
        return CellSum(self.exponent, self.rows.astype(f"<i{width}" if width else object, copy=False))

    @property
    def cells(self) -> Array:
        """The orbit of each term's cell."""
        return self.rows[:, 0].astype(numpy.int64)

    @property
    def matrices(self) -> Array:
        """The matrices, as an array with 8 columns."""
        return self.rows[:, 2:]

    def factors(self, exponent: int) -> Array:
        """Return the factors that go with a larger exponent."""
        scale = 1 << (exponent - self.exponent)
        own = self.rows[:, 1].astype(numpy.result_type(self.rows, numpy.int64))
        return own if scale == 1 else able_to_hold(own, scale * (height(own) + 1)) * scale


#: The terms for some orbits of cells.
Table = dict[int, CellSum]


def check_table_norm(norm: int) -> None:
    """Refuse a table that would be too large."""
    if norm > MAX_TABLE_NORM:
        raise ValueError(f"this needs a Hecke table for an ideal whose norm is above the limit of {MAX_TABLE_NORM}")


def hecke_cosets(ring: QuadraticRing, determinant: Pair) -> list[Mat]:
    """Return the integral matrices of this determinant, modulo `GL_2(O)` on the left."""
    check_table_norm(ring.ideal_norm(determinant))
    require_memory(256 * ring.ideal_norm(determinant), "the cosets of a Hecke operator")
    return [(*ring.divide(determinant, d), *b, 0, 0, *d) for d in ring.divisors(determinant) for b in ring.residues(d)]


def _encode(table: Table) -> bytes:
    index = [[orbit, terms.exponent, len(terms.rows), terms.rows.itemsize] for orbit, terms in table.items()]
    return b"".join([json.dumps(index).encode(), b"\n", *(terms.rows.tobytes() for terms in table.values())])


def _decode(payload: bytes) -> Table:
    line, _, data = payload.partition(b"\n")
    table, start = {}, 0
    for orbit, exponent, length, width in json.loads(line):
        table[orbit] = CellSum(exponent, numpy.frombuffer(data, f"<i{width}", 10 * length, start).reshape(length, 10))
        start += 10 * length * width
    return table


def _bytes_of(table: Table) -> int:
    return sum(terms.rows.nbytes for terms in table.values())


class HeckeTables:
    """The tables of one field. With ``patience=0`` they come from the finite method alone, and are not stored."""

    def __init__(self, fan: CellComplex, patience: int = PATIENCE) -> None:
        self.fan, self._patience = fan, patience
        self._idle_fillers: list[PolygonFiller] = []
        self._tables: OrderedDict[tuple[int, Pair], Table] = OrderedDict()
        self._remembered_bytes = 0
        self.boundaries = {k: [CellSum.of(cell.boundary) for cell in fan.cells[k]] for k in (2, 3)}
        self.stabilizers = {k: [matrix_array(cell.stabilizer) for cell in fan.cells[k]] for k in (1, 2, 3)}

    def fallbacks(self) -> int:
        """Return how many triangles the finite method has filled for these tables."""
        return sum(filler.fallbacks for filler in self._idle_fillers)

    def fill(
        self, polygon: Sequence[Vector], matrices: Sequence[Mat], pull_back: bool = False
    ) -> tuple[Array, CellSum]:
        """Rewrite each ``matrix * polygon`` as cells. Return the number of each term's matrix, and the terms."""
        try:
            filler = self._idle_fillers.pop()
        except IndexError:
            cells = [cell.vertices for k in (1, 2) for cell in self.fan.cells[k]]
            filler = PolygonFiller(self.fan.locator, cells, self._patience)
        # A filler that was interrupted is not put back.
        exponent, rows = filler.fill_translates(polygon, matrices, pull_back)
        self._idle_fillers.append(filler)
        return rows[:, 0].astype(numpy.int64), CellSum(exponent, rows[:, 1:]).compact()

    @explains_shortage("a Hecke table")
    def table(self, k: int, ideal: Pair, orbits: Iterable[int]) -> Table:
        """Return the table of an ideal on `k`-cells, for these orbits at least."""
        table = self._tables.get((k, ideal), {})
        if missing := set(orbits) - set(table):
            table = self._extended(k, ideal, table, missing)
            self._remembered_bytes += _bytes_of(table) - _bytes_of(self._tables.get((k, ideal), {}))
            self._tables[k, ideal] = table
            self._tables.move_to_end((k, ideal))
            while self._remembered_bytes > MAX_REMEMBERED_BYTES and len(self._tables) > 1:
                self._remembered_bytes -= _bytes_of(self._tables.popitem(last=False)[1])
        return table

    def _extended(self, k: int, ideal: Pair, table: Table, missing: set[int]) -> Table:
        name = f"table-{self.fan.ring.discriminant}-{k}-{ideal[0]}_{ideal[1]}"
        file = CacheFile(name, TABLE_FORMAT, self.fan.fingerprint) if self._patience == PATIENCE else None
        if file and (payload := file.read()) is not None:
            with suppress(ValueError, TypeError):  # rebuilt below
                table = {**_decode(payload), **table}
        if missing := missing - set(table):
            table = {**table, **self._build(k, ideal, sorted(missing))}
            if file and _bytes_of(table) <= MAX_STORED_BYTES and all(t.rows.dtype != object for t in table.values()):
                file.write(_encode(table))
        return table

    def _build(self, k: int, ideal: Pair, orbits: list[int]) -> Table:
        cosets = hecke_cosets(self.fan.ring, ideal)
        tasks = [(o, cosets[i : i + COSETS_PER_TASK]) for o in orbits for i in range(0, len(cosets), COSETS_PER_TASK)]
        parts: dict[int, list[CellSum]] = {orbit: [] for orbit in orbits}

        def run(task: tuple[int, list[Mat]]) -> CellSum:
            return self.fill(self.fan.cells[k][task[0]].vertices, task[1], pull_back=True)[1]

        description = f"Hecke table of norm {self.fan.ring.ideal_norm(ideal)}"
        with progress(description, len(orbits) * len(cosets)) as bar, _mapper() as map_tasks:
            for (orbit, chunk), terms in zip(tasks, map_tasks(run, tasks)):
                parts[orbit].append(terms)
                bar.update(len(chunk))
        return {orbit: terms[0] if len(terms) == 1 else CellSum.joined(terms) for orbit, terms in parts.items()}


@contextmanager
def _mapper() -> Iterator[Any]:
    """Provide a ``map`` that uses the threads asked for. None of them outlives the context."""
    if _threads == 1:
        yield map
        return
    require_memory(_threads * THREAD_BYTES, f"{_threads} threads, as asked of set_threads")
    with automatic_collection_paused():
        pool = ThreadPoolExecutor(_threads)
        try:
            yield pool.map
        finally:
            pool.shutdown(cancel_futures=True)


@cache
def hecke_tables(ring: QuadraticRing) -> HeckeTables:
    """Return the tables of a ring."""
    return HeckeTables(cell_complex(ring))
