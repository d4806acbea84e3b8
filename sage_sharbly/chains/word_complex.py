r"""
The chain complex in weight 2, on arrays of machine words

A block has a row for each cell and basis vector of `V`, and a column for each chain. Cycles are short, so a
lifted block keeps only the cells that it uses.

EXAMPLES::

    sage: from sage_sharbly import SharblyHomology
    sage: C = SharblyHomology(QuadraticField(5), 7)._presentation.complex
    sage: type(C).__name__, C.equations.nrows() < C.cells.count / 10
    ('WordComplex', True)
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy
from numpy import ndarray as Array
from sage.structure.element import Matrix
from scipy.sparse import csr_matrix, vstack

from ..kernel.linalg.sparse import Eliminator, peel, scatter
from ..linalg.integer_arrays import (
    BLOCK_ENTRIES,
    WORD_LIMIT,
    SparseTest,
    Substitution,
    able_to_hold,
    balanced,
    height,
    to_array,
    to_matrix,
)
from ..linalg.sparse_quotient import SparseQuotient
from ..sharbly.hecke_tables import Table
from ..support.memory import require_memory
from .cells_at_level import Level
from .reduced_complex import ChainBlock, Entries, ReducedComplex, Support

#: Arrays of images have about this many entries at most.
IMAGE_ENTRIES = 1 << 18
#: Narrower blocks spend their time waiting for memory.
LEAST_WIDTH = 24
#: In a larger complex, redundant relations repay their cost as short pivot rows.
SMALL_COMPLEX = 10_000
HALF_WORD = 1 << 16
SIGNS = numpy.array([[1], [-1]])


class Sources(NamedTuple):
    """Cosets, the entries there, and a bound on those. For signs alone, the entries come with their negatives."""

    points: Array
    entries: Array
    bound: int


class Words(NamedTuple):
    """A block, by cell, basis vector and chain. It has the increasing ``cells``, or for ``None`` all of them."""

    values: Array
    cells: Array | None = None
    #: For a block that meets many tables, what :meth:`WordComplex._sources` has found.
    sources: dict[tuple[int, bool], Sources] | None = None
    #: For a block with all cells, marks at those that may not be zero; and a bound on the entries.
    used: Array | None = None
    bound: int = WORD_LIMIT

    def at(self, cells: Array) -> Array:
        """Return the entries at some of the cells that the block has."""
        return self.values[cells if self.cells is None else numpy.searchsorted(self.cells, cells)]


class WordComplex(ReducedComplex):
    r"""The complex for coefficients on which the group acts through a character."""

    def __init__(self, level: Level, k: int, is_rational: bool = False) -> None:
        super().__init__(level, k)
        self._turns = numpy.array([to_array(turn, self.modulus) for turn in level.coefficients.turns(0)])
        self._turn_height = height(self._turns)
        self._size = size = self.cells.count * self.rank
        cells, edges, values = self._boundary_triples(k) if k > 1 else (numpy.zeros(0, dtype=numpy.int64),) * 3
        self._boundary = SparseTest(_sparse(edges, cells, values, int(edges.max(initial=-1)) + 1, size))

        is_core = numpy.ones(size, dtype=bool)
        unsolved = self._solve_equations(self._boundary.matrix, is_core)
        # A cycle is known by its coordinates outside the pivots, so relations may forget those.
        rows, columns, values = map(
            numpy.concatenate,
            zip(self._boundary_triples(k + 1, size <= SMALL_COMPLEX), self._symmetry_triples()),
        )
        kept = is_core[columns]
        relations = _sparse(rows[kept], columns[kept], values[kept], int(rows.max(initial=-1)) + 1, size)
        # With a complex place, the torsion grows exponentially with the level.
        ring = level.cosets.ring
        self._quotient = SparseQuotient(
            relations, is_core, self.modulus, is_rational and ring.real_places < ring.degree
        )
        self._core, self.denominator = self._quotient.core, self._quotient.denominator
        unmet = numpy.zeros((len(self._core), 0), dtype=numpy.int64)
        self.equations = to_matrix(self.prime_ring, unmet if unsolved is None else self._on_core(unsolved))
        self.relations = to_matrix(self.prime_ring, self._quotient.relations)

    def _expanded(self, rows: Array, cells: Array, factors: Array, powers: Array) -> tuple[Array, Array, Array]:
        """Write out ``factor * turn^power`` at ``(row, cell)`` over the prime ring, skipping vanished cells."""
        require_memory(len(cells) * (40 + 64 * self.rank**2), "the boundary matrix")
        kept = cells >= 0
        rows, cells = rows[kept].astype(numpy.int64), cells[kept].astype(numpy.int64)
        turns = self._turns[powers[kept] % len(self._turns)]
        term, i, j = numpy.nonzero(turns)
        factors = able_to_hold(factors, height(factors) * height(self._turns))
        return rows[term] * self.rank + i, cells[term] * self.rank + j, factors[kept][term] * turns[term, i, j]

    def _boundary_triples(self, k: int, only_needed: bool = False) -> tuple[Array, Array, Array]:
        """Return the boundary of the `k`-cells as arrays of rows, columns and values."""
        level, parts = self.level, [(numpy.zeros(0, dtype=numpy.int64),) * 4]
        sources, places = level.cells(k), level.cells(k - 1).places
        for batch in level.in_parts((level.orbits.needed_boundaries if only_needed else level.orbits.boundaries)(k)):
            numbers = sources.numbers[batch.orbits].T
            points = numpy.flatnonzero((numbers >= 0).any(axis=1))
            images, powers = level.act_batch(points, batch)
            x, orbit = numpy.nonzero(numbers[points] >= 0)
            landing = places[images[x, orbit] + batch.cells[orbit] * level.cosets.size]
            powers = landing[..., 1] if powers is None else landing[..., 1] + powers[x, orbit]
            cells = numbers[points[x], orbit].repeat(images.shape[2])
            parts.append((cells, landing[..., 0].ravel(), batch.signs[orbit].ravel(), powers.ravel()))
        return self._expanded(*map(numpy.concatenate, zip(*parts)))

    def _symmetry_triples(self) -> tuple[Array, Array, Array]:
        """Return the relations `v = vs` of cells with symmetries, in rows after those of the boundaries."""
        cells, _, powers = self.cells.symmetries.T
        rows, ones = self.level.cells(self.k + 1).count + numpy.arange(len(cells)), numpy.ones_like(cells)
        return self._expanded(
            *map(numpy.concatenate, zip((rows, cells, ones, powers), (rows, cells, -ones, 0 * powers)))
        )

    def _solve_equations(self, equations: csr_matrix, is_core: Array) -> csr_matrix | Array | None:
        """Find the steps that complete a chain to a cycle. Return the equations that they leave unmet."""
        if not equations.nnz:
            self._completion = Substitution(*(numpy.zeros(0, dtype=numpy.int64),) * 3)
            return None
        order = numpy.array(peel(equations), dtype=numpy.int64).reshape(-1, 2)
        peeled, pivots = order[order[:, 1] >= 0].T
        steps = Substitution.eliminating(pivots, equations[peeled])
        is_core[pivots] = False
        others, parts = equations[order[order[:, 1] < 0, 0]], []
        for start in range(0, others.shape[0], width := self.block_width()):
            require_memory(32 * self._size * min(width, others.shape[0]), "the equations of cycles")
            block = balanced(others[start : start + width].T.toarray(order="C"), self.modulus)
            block = balanced(steps.run(block, self.modulus), self.modulus) * is_core[:, None]
            is_short = height(block) < WORD_LIMIT // 2
            parts.append(csr_matrix(block.T.astype(numpy.int64, copy=False)) if is_short else block.T)
        if any(isinstance(part, Array) for part in parts):
            self._completion = steps.transposed()
            require_memory(16 * self._size * others.shape[0], "the equations of cycles")
            return numpy.concatenate([part if isinstance(part, Array) else part.toarray() for part in parts])
        unmet = vstack(parts, format="csr") if len(parts) > 1 else parts[0] if parts else None
        if unmet is not None and unmet.nnz:
            eliminator = Eliminator(unmet, self.modulus)
            eliminator.advance(unmet.shape[0])
            pivots, pivot_rows = eliminator.pivots()
            steps, unmet = steps.then(Substitution.eliminating(pivots, pivot_rows)), eliminator.rows_left()
            is_core[pivots] = False
        self._completion = steps.transposed()
        return unmet if unmet is not None and unmet.nnz else None

    def _on_core(self, equations: csr_matrix | Array) -> Array:
        own = equations[:, self._core]
        if isinstance(own, Array):
            return own.T
        own = own[own.getnnz(axis=1) > 0]
        require_memory(16 * own.shape[0] * own.shape[1], "the equations of cycles")
        return own.toarray().T

    def block_width(self) -> int:
        return max(LEAST_WIDTH, BLOCK_ENTRIES // max(1, self._size))

    def _dense(self, block: Words) -> Array:
        values = block.values
        if block.cells is not None:
            require_memory(8 * self._size * values.shape[2], "a block of cycles")
            values = numpy.zeros((self.cells.count, *values.shape[1:]), dtype=values.dtype)
            values[block.cells] = block.values
        return values.reshape(self._size, values.shape[2])

    def _by_cell(self, rows: Array, used: Array) -> Words:
        used = used if self.rank == 1 else used.reshape(-1, self.rank).max(axis=1)
        return Words(rows.reshape(self.cells.count, self.rank, rows.shape[1]), used=used)

    def _used_rows(self, block: Words) -> Array | None:
        return block.used if block.used is None or self.rank == 1 else block.used.repeat(self.rank)

    def lift(self, rows: Array) -> ChainBlock:
        require_memory(16 * self._size * len(rows), "a block of cycles")
        block = numpy.zeros((self._size, len(rows)), dtype=rows.dtype)
        block[self._core] = rows.T
        used = numpy.zeros(self._size, dtype=numpy.uint8)
        used[self._core] = (rows != 0).any(axis=0)
        whole = self._by_cell(self._completion.run(block, self.modulus, used), used)
        cells = self.support(whole)
        return Words(balanced(whole.at(cells), self.modulus), cells, {})

    def project(self, block: ChainBlock) -> Array:
        return self._quotient.project(self._dense(block), self._used_rows(block)).T

    def is_cycle(self, block: ChainBlock) -> bool:
        return self.k == 1 or self._boundary.annihilates(
            self._dense(block), self.modulus, self._used_rows(block), block.bound
        )

    def boundaries_are_cycles(self) -> bool:
        rows, columns, values = self._boundary_triples(self.k + 1)
        upper = _sparse(columns, rows, values, self._size, int(rows.max(initial=-1)) + 1)
        if self.modulus < HALF_WORD:
            return not balanced((self._boundary.matrix @ upper).data, self.modulus).any()
        # Products of whole residues could overflow when they are added up.
        high, low = (self._boundary.matrix @ _with_data(upper, part) for part in divmod(upper.data, HALF_WORD))
        return not balanced((_with_data(high, high.data % self.modulus * HALF_WORD) + low).data, self.modulus).any()

    def support(self, block: ChainBlock) -> Array:
        if block.cells is not None:
            return block.cells
        cells = numpy.arange(len(block.values)) if block.used is None else numpy.flatnonzero(block.used)
        return cells[(block.values[cells] != 0).reshape(len(cells), self.rank * block.values.shape[2]).any(axis=1)]

    def _turned(self, rows: Array) -> Array:
        """Return each cell's entry times each power of the root of unity."""
        if len(self._turns) == 2:
            return rows[:, None] * SIGNS
        rows = able_to_hold(rows, self.rank * height(rows) * height(self._turns))
        turned = self._turns.transpose(0, 2, 1) @ rows.reshape(len(rows), 1, self.rank, -1)
        return balanced(turned, self.modulus).reshape(len(rows), len(self._turns), -1)

    def _sources(self, block: Words, orbit: int, cells: Array, is_symmetric: bool) -> Sources:
        """Return cosets and the entries there: those of the cells, or their sum over the orbit's stabilizer."""
        known = {} if block.sources is None else block.sources
        if (orbit, is_symmetric) not in known:
            points, rows = self.cells.points[cells], block.at(cells).reshape(len(cells), -1)
            points, rows = self._symmetrised(rows, orbit, cells) if is_symmetric else (points, rows)
            size = self.rank * height(rows) * self._turn_height
            size = min(size, self.modulus) if self.modulus and len(self._turns) > 2 else size
            known[orbit, is_symmetric] = Sources(points, self._turned(rows) if len(self._turns) == 2 else rows, size)
        return known[orbit, is_symmetric]

    def _symmetrised(self, rows: Array, orbit: int, cells: Array) -> tuple[Array, Array]:
        _, points, powers = self._translated(orbit, cells)
        turned = self._turned(rows)
        turned = able_to_hold(turned, points.shape[1] * height(turned))
        # Different cells have different translates, so only a cell's own can coincide.
        points, first, slots = numpy.unique(points.ravel(), return_index=True, return_inverse=True)
        values = turned[numpy.arange(len(cells)).repeat(powers.shape[1]), powers.ravel()]
        sums, repeated = values[first], numpy.flatnonzero(first[slots] != numpy.arange(len(slots)))
        numpy.add.at(sums, slots[repeated], values[repeated])
        return points, balanced(sums, self.modulus)

    def apply(self, block: ChainBlock, support: Support, table: Table, denominator: int) -> ChainBlock:
        level, width = self.level, self.rank * block.values.shape[2]
        require_memory(8 * self.cells.count * width, "the images of cycles")
        result, bound = numpy.zeros((self.cells.count, width), dtype=numpy.int64), 0
        used = numpy.zeros(self.cells.count, dtype=numpy.uint8)
        parts = ((orbit, cells, terms, not i) for orbit, cells in support for i, terms in enumerate(table[orbit]))
        for orbit, cells, terms, is_symmetric in (part for part in parts if len(part[2].rows)):
            factors, offsets = terms.factors(denominator), terms.cells * level.cosets.size
            factors = balanced(factors, self.modulus) if self.modulus or factors.dtype == object else factors
            matrices = level.cosets.bases.localised(terms.matrices, *self._lattices_of(orbit, terms))
            points, entries, size = self._sources(block, orbit, cells, is_symmetric)
            growth = len(factors) * height(factors) * size
            step = max(1, IMAGE_ENTRIES // max(1, len(factors), len(self._turns) * width))
            for start in range(0, len(points), step):
                images, powers = level.act(points[start : start + step], matrices, None)
                turns = entries[start : start + step]
                turns = turns if len(self._turns) == 2 else self._turned(turns)
                if bound + len(turns) * growth >= WORD_LIMIT:
                    result = balanced(result, self.modulus)
                    bound = height(result)
                bound += len(turns) * growth
                if bound < WORD_LIMIT and object not in (result.dtype, turns.dtype, factors.dtype):
                    scatter(turns, images, powers, offsets, factors, self.cells.places, result, used)
                else:
                    result = result.astype(object, copy=False)
                    _scatter_big(
                        turns.astype(object), images, powers, offsets, factors, self.cells.places, result, used
                    )
        return Words(result.reshape(self.cells.count, *block.values.shape[1:]), used=used, bound=bound)

    def transport(
        self,
        block: ChainBlock,
        sources: Array,
        factors: Array,
        places: Array,
        powers: Array,
        actions: Callable[[int], Matrix],
    ) -> ChainBlock:
        cells, turns = self.cells.places[places].T
        used, sources = numpy.unique(sources, return_inverse=True)
        rows, columns, values = self._expanded(sources, cells, factors, turns + powers)
        start, shape = len(used) * self.rank, block.values.shape[1:]
        require_memory(8 * (self._size + 2 * start) * shape[1], "a block of cycles")
        room = numpy.zeros((start + self._size, shape[1]), dtype=block.values.dtype)
        room[:start] = block.at(used).reshape(start, shape[1])
        marks = (numpy.arange(len(room)) < start).view(numpy.uint8)
        room = Substitution(start + columns, rows, values).run(room, self.modulus, marks)
        return self._by_cell(room[start:], marks[start:])

    def scaled(self, block: ChainBlock, scalar: Any) -> ChainBlock:
        action = to_array(self.level.coefficients.scalar_action(scalar), self.modulus)
        values = able_to_hold(block.values, self.rank * height(block.values) * height(action))
        return Words(balanced(action.T @ values, self.modulus), block.cells)

    def entries(self, block: ChainBlock) -> Entries:
        cells = self.support(block)
        entries = zip(cells.tolist(), block.at(cells))
        return {cell: to_matrix(self.prime_ring, values.T) for cell, values in entries if values.any()}

    def stacked(self, entries: list[Any]) -> ChainBlock:
        return Words(numpy.stack([to_array(entry, self.modulus).T for entry in entries]))


def _sparse(rows: Array, columns: Array, values: Array, *shape: int) -> csr_matrix:
    result = csr_matrix((values, (rows, columns)), shape=shape, dtype=numpy.int64)
    result.eliminate_zeros()
    return result


def _with_data(pattern: Any, data: Array) -> Any:
    return csr_matrix((data, pattern.indices, pattern.indptr), shape=pattern.shape)


def _scatter_big(
    turns: Array, images: Array, powers: Array, offsets: Array, factors: Array, places: Array, block: Array, used: Array
) -> None:
    """Do what the kernel's ``scatter`` does, with Python's integers."""
    for i, own in enumerate(turns):
        cells, power = places[offsets + images[i]].T
        power = (power if powers is None else power + powers[i]) % len(own)
        kept = (images[i] >= 0) & (cells >= 0)
        used[cells[kept]] = True
        numpy.add.at(block, cells[kept], factors[kept, None].astype(object) * own[power[kept]])
