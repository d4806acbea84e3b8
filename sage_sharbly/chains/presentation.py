r"""
The homology at a level over the prime ring, and the chain maps that act on it

EXAMPLES::

    sage: from sage_sharbly import SharblyHomology
    sage: from sage_sharbly.chains.chain_maps import Hecke
    sage: P = SharblyHomology(QuadraticField(5), 1)._presentation
    sage: P.matrix(Hecke(P.ring.ideal((2, 0))), P)
    [5]
"""

from __future__ import annotations

from bisect import bisect
from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import groupby
from math import lcm
from typing import Any, NamedTuple, Protocol

import numpy
from numpy import ndarray as Array
from sage.all import QQ, ZZ, identity_matrix, matrix
from sage.structure.element import Matrix

from ..arithmetic.ring import Mat
from ..linalg.integer_arrays import integer_array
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


class Translate(NamedTuple):
    """A sublattice that goes with point 0: its own lattice, an injection onto it, and its new row as a local matrix."""

    lattice: int
    injection: Mat
    row: Mat


class Placed(NamedTuple):
    r"""Terms `g\tau`, for the coset ``point`` times `g`. Their sources in a block are in the first of the lattices."""

    sources: Array
    terms: CellSum
    lattices: tuple[int, int]
    point: int
    power: int


class ChainMap(Protocol):
    """What a presentation needs of the maps in :mod:`~sage_sharbly.chains.chain_maps`."""

    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        """Return the image of the cycles' block."""


class Presentation:
    r"""
    Homology over `\QQ`, a prime field, or `\ZZ` with the field's few primes inverted if ``integral``.

    Classes are the rows of matrices over ``field``. If ``integral``, their entries have only those
    primes in their denominators, and the first ones count modulo the ``orders``.
    """

    @explains_shortage("the homology")
    def __init__(self, level: Level, k: int, integral: bool) -> None:
        self.level, self.k, self.ring = level, k, level.cosets.ring
        self.field = level.coefficients.scalars.prime_field
        fits_words = level.coefficients.dimension == 1 and self.field.characteristic() < 1 << 31
        self.complex: ReducedComplex = WordComplex(level, k, not integral) if fits_words else MatrixComplex(level, k)
        self.orders: list[Any] = []
        self._maps: Subquotient
        if integral:
            self._maps, self.orders = homology_over_integers(
                self.complex.equations, self.complex.relations, self.ring.inverted
            )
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
    ) -> ChainBlock:
        """Send each source cell to the same cell at another coset."""
        places = self.complex.cells.orbits[sources] * target.level.cosets.size + images
        powers = numpy.zeros_like(sources) if powers is None else powers
        factors, identity = numpy.full(len(sources), sign), self.level.coefficients.turns(0)[0]
        return target.complex.transport(block, sources, factors, places, powers, lambda j: identity)

    def translate(self, cycles: Cycles, translates: Callable[[int], Translate], target: Presentation) -> Cycles:
        """Apply the map that takes one sublattice for each coset, given the one for point 0 in each lattice."""
        kernel, cells, level = self.ring.kernel, self.complex.cells, self.level
        pieces = []
        maps: dict[int, Mat] = {}
        for lattice, used in cells.by_lattice(self.complex.support(cycles.block)):
            other, injection, row = translates(lattice)
            point, power = target.level.act([0], integer_array([row]), None)
            points = numpy.unique(cells.points[used]).tolist()
            at_point = {
                x: kernel.mul(kernel.inverse(g), injection) for x, g in zip(points, level.cosets.lifts(points, lattice))
            }
            for orbit, some in tracked(cells.by_orbit(used), "Translating cycles"):
                own = [at_point[x] for x in cells.points[some].tolist()]
                maps.update(zip(some.tolist(), own))
                index, terms = level.tables.fill(level.orbits.vertices(self.k, orbit), other, integer_array(own), False)
                pieces.append(
                    Placed(some[index], terms, (lattice, other), point[0, 0], 0 if power is None else power[0, 0])
                )
        return target.gather(cycles.block, pieces, maps.__getitem__)

    def gather(self, block: ChainBlock, pieces: list[Placed], before: Callable[[int], Mat]) -> Cycles:
        r"""Return the sum of the terms, each with the coefficient `v` of its source times ``before`` times `g`."""
        denominator, level = lcm(*(piece.terms.denominator for piece in pieces)), self.level
        parts = [(numpy.zeros(0, dtype=numpy.int64),) * 4]
        owners: list[tuple[CellSum, tuple[int, int]]] = []
        for (lattices, point, power), group in groupby(pieces, lambda piece: piece[2:]):
            sources, sums, *_ = zip(*group)
            terms = CellSum.joined(sums)
            images, powers = level.act([point], terms.matrices, (lattices[1],) * 2)
            powers = power + (numpy.zeros_like(images) if powers is None else powers)[0]
            places = terms.cells * level.cosets.size + images[0]
            parts.append((numpy.concatenate(sources), terms.factors(denominator), places, powers))
            owners.append((terms, lattices))
        starts = numpy.cumsum([len(part[0]) for part in parts]).tolist()
        sources, factors, places, powers = map(numpy.concatenate, zip(*parts))

        def action(j: int) -> Matrix:
            number = bisect(starts, j) - 1
            terms, lattices = owners[number]
            m = self.ring.kernel.mul(before(int(sources[j])), terms.matrices[j - starts[number]].tolist())
            return level.coefficients.action(m, *lattices)

        return Cycles(self.complex.transport(block, sources, factors, places, powers, action), ZZ(denominator))
