r"""
The chain complex in weight 2, on arrays of machine words

A block has a row for each cell and basis vector of `V`, and a column for each chain.

EXAMPLES::

    sage: from sage_sharbly import SharblyHomology
    sage: C = SharblyHomology(QuadraticField(5), 7)._presentation.complex
    sage: type(C).__name__, C.equations.nrows() < C.cells.count / 10
    ('WordComplex', True)
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy
from numpy import ndarray as Array
from sage.structure.element import Matrix
from scipy.sparse import csr_matrix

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
HALF_WORD = 1 << 16
SIGNS = numpy.array([[1], [-1]])


class WordComplex(ReducedComplex):
    r"""The complex for coefficients on which the group acts through a character."""

    def __init__(self, level: Level, k: int, is_rational: bool = False) -> None:
        super().__init__(level, k)
        self.modulus = int(self.prime_ring.characteristic())
        self._turns = numpy.array([to_array(turn, self.modulus) for turn in level.coefficients.turns(0)])
        self._size = size = self.cells.count * self.rank
        cells, edges, values = self._boundary_triples(k) if k > 1 else (numpy.zeros(0, dtype=numpy.int64),) * 3
        self._boundary = SparseTest(_sparse(edges, cells, values, int(edges.max(initial=-1)) + 1, size))

        is_core = numpy.ones(size, dtype=bool)
        unsolved = self._solve_equations(self._boundary.matrix, is_core)
        # A cycle is known by its coordinates outside the pivots, so relations may forget those.
        rows, columns, values = map(numpy.concatenate, zip(self._boundary_triples(k + 1), self._symmetry_triples()))
        kept = is_core[columns]
        relations = _sparse(rows[kept], columns[kept], values[kept], int(rows.max(initial=-1)) + 1, size)
        # With a complex place, the torsion grows exponentially with the level.
        ring = level.cosets.ring
        self._quotient = SparseQuotient(
            relations, is_core, self.modulus, is_rational and ring.real_places < ring.degree
        )
        self._core = self._quotient.core
        self.equations = to_matrix(self.prime_ring, unsolved[self._core])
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

    def _boundary_triples(self, k: int) -> tuple[Array, Array, Array]:
        """Return the boundary of the `k`-cells as arrays of rows, columns and values."""
        level, parts = self.level, [(numpy.zeros(0, dtype=numpy.int64),) * 4]
        sources, places = level.cells(k), level.cells(k - 1).places
        for batch in level.in_parts(level.orbits.boundaries(k)):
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

    def _solve_equations(self, equations: csr_matrix, is_core: Array) -> Array:
        """Find the steps that complete a chain to a cycle. Return, as columns, the equations they leave unmet."""
        if not equations.nnz:
            self._completion = Substitution(*(numpy.zeros(0, dtype=numpy.int64),) * 3)
            return numpy.zeros((self._size, 0), dtype=numpy.int64)
        order = numpy.array(peel(equations), dtype=numpy.int64).reshape(-1, 2)
        peeled, pivots = order[order[:, 1] >= 0].T
        steps = Substitution.eliminating(pivots, equations[peeled])
        is_core[pivots] = False
        require_memory(32 * self._size * (len(order) - len(peeled)), "the equations of cycles")
        unmet = balanced(equations[order[order[:, 1] < 0, 0]].toarray().T, self.modulus)
        unmet = balanced(steps.run(unmet, self.modulus), self.modulus) * is_core[:, None]
        if unmet.any() and height(unmet) < WORD_LIMIT // 2:
            eliminator = Eliminator(csr_matrix(unmet.T.astype(numpy.int64)), self.modulus)
            eliminator.advance(unmet.shape[1])
            pivots, pivot_rows = eliminator.pivots()
            steps, unmet = steps.then(Substitution.eliminating(pivots, pivot_rows)), eliminator.rows_left().toarray().T
            is_core[pivots] = False
        self._completion = steps.transposed()
        return unmet[:, unmet.any(axis=0)]

    def block_width(self) -> int:
        return max(16, BLOCK_ENTRIES // max(1, self._size))

    def lift(self, rows: Matrix) -> ChainBlock:
        core = to_array(rows, self.modulus).T
        require_memory(16 * self._size * rows.nrows(), "a block of cycles")
        block = numpy.zeros((self._size, rows.nrows()), dtype=core.dtype)
        block[self._core] = core
        return balanced(self._completion.run(block, self.modulus), self.modulus)

    def project(self, block: ChainBlock) -> Matrix:
        rows, denominator = to_matrix(self.prime_field, self._quotient.project(block).T), self._quotient.denominator
        return rows if denominator == 1 else rows._lmul_(~self.prime_field(denominator))

    def is_cycle(self, block: ChainBlock) -> bool:
        return self._boundary.annihilates(block, self.modulus)

    def boundaries_are_cycles(self) -> bool:
        rows, columns, values = self._boundary_triples(self.k + 1)
        upper = _sparse(columns, rows, values, self._size, int(rows.max(initial=-1)) + 1)
        if self.modulus < HALF_WORD:
            return not balanced((self._boundary.matrix @ upper).data, self.modulus).any()
        # Products of whole residues could overflow when they are added up.
        high, low = (self._boundary.matrix @ _with_data(upper, part) for part in divmod(upper.data, HALF_WORD))
        return not balanced((_with_data(high, high.data % self.modulus * HALF_WORD) + low).data, self.modulus).any()

    def _by_cell(self, block: ChainBlock) -> Array:
        return block.reshape(len(block) // self.rank, self.rank * block.shape[1])

    def support(self, block: ChainBlock) -> Array:
        return numpy.flatnonzero(self._by_cell(block).any(axis=1))

    def _turned(self, rows: Array) -> Array:
        """Return each cell's entry times each power of the root of unity."""
        if len(self._turns) == 2:
            return rows[:, None] * SIGNS
        rows = able_to_hold(rows, self.rank * height(rows) * height(self._turns))
        turned = self._turns.transpose(0, 2, 1) @ rows.reshape(len(rows), 1, self.rank, -1)
        return balanced(turned, self.modulus).reshape(len(rows), len(self._turns), -1)

    def _sources(self, rows: Array, orbit: int, cells: Array, is_symmetric: bool) -> tuple[Array, Array]:
        """Return cosets and the entries there: those of the cells, or their sum over the orbit's stabilizer."""
        if not is_symmetric:
            return self.cells.points[cells], rows[cells]
        _, points, powers = self._translated(orbit, cells)
        turned = self._turned(rows[cells])
        turned = able_to_hold(turned, points.shape[1] * height(turned))
        # Different cells have different translates, so only a cell's own can coincide.
        points, first, slots = numpy.unique(points.ravel(), return_index=True, return_inverse=True)
        values = turned[numpy.arange(len(cells)).repeat(powers.shape[1]), powers.ravel()]
        sums, repeated = values[first], numpy.flatnonzero(first[slots] != numpy.arange(len(slots)))
        numpy.add.at(sums, slots[repeated], values[repeated])
        return points, balanced(sums, self.modulus)

    def apply(self, block: ChainBlock, support: Support, table: Table, denominator: int) -> ChainBlock:
        level, rows = self.level, self._by_cell(block)
        require_memory(8 * rows.size, "the images of cycles")
        result, bound = numpy.zeros(rows.shape, dtype=numpy.int64), 0
        parts = ((orbit, cells, terms, not i) for orbit, cells in support for i, terms in enumerate(table[orbit]))
        for orbit, cells, terms, is_symmetric in (part for part in parts if len(part[2].rows)):
            factors, offsets = balanced(terms.factors(denominator), self.modulus), terms.cells * level.cosets.size
            matrices = level.cosets.bases.localised(terms.matrices, *self._lattices_of(orbit, terms))
            points, sources = self._sources(rows, orbit, cells, is_symmetric)
            growth = len(factors) * height(factors)
            step = max(1, IMAGE_ENTRIES // max(1, len(factors), len(self._turns) * rows.shape[1]))
            for start in range(0, len(points), step):
                images, powers = level.act(points[start : start + step], matrices, None)
                turns = self._turned(sources[start : start + step])
                increase = len(turns) * height(turns) * growth
                if bound + increase >= WORD_LIMIT:
                    result = balanced(result, self.modulus)
                    bound = height(result)
                bound += increase
                result, turns = able_to_hold(result, bound), able_to_hold(turns, bound)
                add = _scatter_big if object in (result.dtype, turns.dtype, factors.dtype) else scatter
                add(turns, images, powers, offsets, factors, self.cells.places, result)
        return result.reshape(block.shape)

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
        rows, columns, values = self._expanded(sources, cells, factors, turns + powers)
        require_memory(8 * (2 * self._size + len(block)) * block.shape[1], "a block of cycles")
        room = numpy.zeros((self._size, block.shape[1]), dtype=block.dtype)
        steps = Substitution(len(block) + columns, rows, values)
        return steps.run(numpy.concatenate([block, room]), self.modulus)[len(block) :]

    def scaled(self, block: ChainBlock, scalar: Any) -> ChainBlock:
        action = to_array(self.level.coefficients.scalar_action(scalar), self.modulus)
        block = able_to_hold(block, self.rank * height(block) * height(action))
        return balanced(action.T @ block.reshape(-1, self.rank, block.shape[1]), self.modulus).reshape(block.shape)

    def entries(self, block: ChainBlock) -> Entries:
        rank = self.rank
        return {c: to_matrix(self.prime_ring, block[c * rank : (c + 1) * rank].T) for c in self.support(block).tolist()}

    def stacked(self, entries: list[Any]) -> ChainBlock:
        return numpy.concatenate([to_array(entry, self.modulus).T for entry in entries])


def _sparse(rows: Array, columns: Array, values: Array, *shape: int) -> csr_matrix:
    result = csr_matrix((values, (rows, columns)), shape=shape, dtype=numpy.int64)
    result.eliminate_zeros()
    return result


def _with_data(pattern: Any, data: Array) -> Any:
    return csr_matrix((data, pattern.indices, pattern.indptr), shape=pattern.shape)


def _scatter_big(
    turns: Array, images: Array, powers: Array, offsets: Array, factors: Array, places: Array, block: Array
) -> None:
    """Do what the kernel's ``scatter`` does, with Python's integers."""
    for i, own in enumerate(turns):
        cells, power = places[offsets + images[i]].T
        power = (power if powers is None else power + powers[i]) % len(own)
        kept = (images[i] >= 0) & (cells >= 0)
        numpy.add.at(block, cells[kept], factors[kept, None].astype(object) * own[power[kept]])
