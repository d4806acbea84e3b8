r"""
The homology at a level over the prime ring, and the chain maps that act on it

EXAMPLES::

    sage: from sage_sharbly import SharblyHomology
    sage: from sage_sharbly.chains.chain_maps import Hecke
    sage: P = SharblyHomology(QuadraticField(5), 1)._presentation
    sage: P.matrix(Hecke((2, 0)), P)
    [5]
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, Protocol

import numpy
from numpy import ndarray as Array
from sage.all import QQ, ZZ, identity_matrix, matrix
from sage.structure.element import Matrix

from ..arithmetic.ring import IDENTITY, Mat
from ..linalg.integral_homology import homology_over_integers
from ..linalg.restriction_of_scalars import stack
from ..linalg.subquotients import Subquotient, homology_over_field
from ..sharbly.hecke_tables import CellSum
from ..support.memory import explains_shortage, require_copies, require_matrix
from ..support.progress import tracked
from .cells_at_level import Level
from .matrix_complex import MatrixComplex
from .reduced_complex import ChainBlock, ReducedComplex, Support
from .word_complex import WordComplex


class Cycles(NamedTuple):
    """The chains of a block, divided by a denominator."""

    block: ChainBlock
    denominator: Any
    #: Kept for cycles that will meet many operators.
    support: Support = []


class ChainMap(Protocol):
    """What a presentation needs of the maps in :mod:`~sage_sharbly.chains.chain_maps`."""

    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        """Return the image of the cycles' block."""


class Presentation:
    r"""
    Homology over `\QQ`, a prime field, or `\ZZ[1/2]` if ``integral``.

    Classes are the rows of matrices over ``field``. If ``integral``, their entries have only powers
    of 2 as denominators, and the first ones count modulo the ``orders``.
    """

    @explains_shortage("the homology")
    def __init__(self, level: Level, k: int, integral: bool) -> None:
        self.level, self.k, self.ring = level, k, level.cosets.ring
        self.field = level.coefficients.scalars.prime_field
        fits_words = level.coefficients.dimension == 1 and self.field.characteristic() < 1 << 31
        self.complex: ReducedComplex = (WordComplex if fits_words else MatrixComplex)(level, k)
        self.orders: list[Any] = []
        self._maps: Subquotient
        if integral:
            self._maps, self.orders = homology_over_integers(self.complex.equations, self.complex.relations)
        else:
            self._maps = homology_over_field(self.complex.equations, self.complex.relations)
        self.size = self._maps.dimension
        # The same few cycles meet one operator after another.
        self._lift = lru_cache(maxsize=4)(self._new_lift)

    @explains_shortage("a block of cycles")
    def lift(self, rows: Matrix) -> Cycles:
        """Return cycles in the given classes. The block must not be changed."""
        require_copies(rows, 3, "a block of cycles")
        rows = rows.change_ring(self.field).__copy__()
        rows.set_immutable()
        return self._lift(rows)

    def _new_lift(self, rows: Matrix) -> Cycles:
        return self._lift_core(self._maps.embed(rows))

    def _lift_core(self, core: Matrix) -> Cycles:
        require_copies(core, 2, "a block of cycles")
        core, denominator = core._clear_denom() if self.field is QQ else (core, 1)
        block = self.complex.lift(core)
        return Cycles(block, denominator, self.complex.cells.by_orbit(self.complex.support(block)))

    def classes(self, cycles: Cycles) -> Matrix:
        """Return the classes of cycles, using up their block."""
        return self._classes_of_core(self._in_core(cycles))

    def _classes_of_core(self, core: Matrix) -> Matrix:
        return self.reduced(self._maps.coordinates(core))

    def _in_core(self, cycles: Cycles) -> Matrix:
        if not self.complex.is_cycle(cycles.block):
            raise ArithmeticError("the image of a cycle is not a cycle; please report this, and empty the disk cache")
        rows = self.complex.project(cycles.block)
        require_copies(rows, 1, "the images of cycles")
        return rows if cycles.denominator == 1 else rows._lmul_(~self.field(cycles.denominator))

    def reduced(self, rows: Matrix) -> Matrix:
        """Return the rows with their torsion coordinates reduced."""
        if self.orders:
            require_copies(rows, 2, "the images of cycles")
            rows = rows.change_ring(QQ).__copy__()
            for j, order in enumerate(self.orders):
                rows.set_column(j, [x % order for x in rows.column(j)])
        return rows

    @explains_shortage("the images of cycles")
    def images(self, rows: Matrix, operator: ChainMap, target: Presentation) -> Matrix:
        """Return the images of classes under a chain map to the target, which may be this presentation."""
        if not rows.nrows() or not self.size or not target.size:
            return matrix(self.field, rows.nrows(), target.size)
        width = min(self.complex.block_width(), target.complex.block_width())
        if rows.nrows() <= width:
            return target.classes(self._push(self.lift(rows), operator, target))
        core, starts = self._maps.embed(rows), tracked(range(0, rows.nrows(), width), "Mapping cycles")
        images = (self._push(self._lift_core(core[i : i + width]), operator, target) for i in starts)
        return target._classes_of_core(stack(list(map(target._in_core, images))))

    @explains_shortage("a Hecke matrix")
    def matrix(self, operator: ChainMap, target: Presentation) -> Matrix:
        """Return the matrix of a chain map."""
        require_matrix(self.field, (self.size, max(self.size, target.size)), "a Hecke matrix", copies=3)
        if self.size and target is self and self.size <= self.complex.block_width():
            return self.classes(self._push(self._basis_cycles, operator, target))
        return self.images(identity_matrix(self.field, self.size), operator, target)

    @cached_property
    def _basis_cycles(self) -> Cycles:
        return self._new_lift(identity_matrix(self.field, self.size))

    def cost(self, rows: Matrix) -> float:
        """Estimate the work, for each coset, of applying a new Hecke table to these classes."""
        per_cell = 0.01 if isinstance(self.complex, WordComplex) else 10
        return sum(1 + per_cell * len(cells) for _, cells in self.lift(rows).support)

    def _push(self, cycles: Cycles, operator: ChainMap, target: Presentation) -> Cycles:
        image = operator.push(cycles, self, target)
        return Cycles(image.block, image.denominator * cycles.denominator)

    def on_cosets(
        self, block: ChainBlock, sources: Array, images: Array, powers: Array, sign: int, target: Presentation
    ) -> Cycles:
        """Send each source cell to the same cell at another coset."""
        places = self.complex.cells.orbits[sources] * target.level.cosets.size + images
        powers = numpy.zeros_like(sources) if powers is None else powers
        factors = numpy.full(len(sources), sign)
        return Cycles(target.complex.transport(block, sources, factors, places, powers, lambda j: IDENTITY), 1)

    def translate(self, cycles: Cycles, mover: Mat, target: Presentation) -> Cycles:
        """Apply one matrix, which must conjugate this subgroup into the target's."""
        kernel, cells, tables = self.ring.kernel, self.complex.cells, self.level.tables
        pieces = []
        movers: dict[int, Mat] = {}
        for orbit, some in cycles.support:
            own = [kernel.mul(mover, self.level.cosets.lift(point)) for point in cells.points[some].tolist()]
            movers.update(zip(some.tolist(), own))
            index, terms = tables.fill(tables.fan.cells[self.k][orbit].vertices, own)
            pieces.append((some[index], terms))
        return target.gather(cycles.block, pieces, lambda source: kernel.adjugate(movers[source]))

    def gather(self, block: ChainBlock, pieces: list[tuple[Array, CellSum]], before: Callable[[int], Mat]) -> Cycles:
        r"""
        Return the sum of the `(v \cdot before) \otimes g\tau`, for terms `g\tau` and their sources in the block.
        """
        pieces = [(numpy.zeros(0, dtype=numpy.int64), CellSum.of([])), *pieces]
        sources, terms = numpy.concatenate([s for s, _ in pieces]), CellSum.joined([t for _, t in pieces])
        images, powers = self.level.act([0], terms.matrices)
        powers = numpy.zeros_like(images) if powers is None else powers

        def action(j: int) -> Mat:
            return self.ring.kernel.mul(before(int(sources[j])), terms.matrices[j].tolist())

        places = terms.cells * self.level.cosets.size + images[0]
        moved = self.complex.transport(block, sources, terms.factors(terms.exponent), places, powers[0], action)
        return Cycles(moved, ZZ(2) ** terms.exponent)
