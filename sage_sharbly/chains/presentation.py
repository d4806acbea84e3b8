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
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache
from itertools import groupby
from math import lcm
from typing import Any, NamedTuple, Protocol

import numpy
from numpy import ndarray as Array
from sage.all import QQ, ZZ, identity_matrix, matrix
from sage.structure.element import Matrix

from ..arithmetic.ideals import Ideal
from ..arithmetic.ring import Mat
from ..linalg.integer_arrays import able_to_hold, cleared, height, integer_array, times, to_matrix
from ..linalg.integral_homology import homology_over_integers
from ..linalg.subquotients import EchelonSubquotient, Subquotient, homology_over_field
from ..sharbly.hecke_tables import CellSum
from ..support.memory import explains_shortage, require_copies, require_matrix, require_memory
from ..support.progress import tracked
from ..support.threads import automatic_collection_paused
from .cells_at_level import Level
from .matrix_complex import NARROW_ENTRY, MatrixComplex
from .reduced_complex import ChainBlock, ReducedComplex, Support
from .word_complex import WordComplex


class Cycles(NamedTuple):
    """The chains of a block, divided by a denominator."""

    block: ChainBlock
    denominator: Any
    #: Kept for cycles that will meet many operators.
    support: Support = []


class CoreRows(NamedTuple):
    """Cycles of the core, as an integer array over a denominator."""

    array: Array
    denominator: int

    @classmethod
    def joined(cls, parts: list[CoreRows]) -> CoreRows:
        """Return the rows of several."""
        if len(parts) == 1:
            return parts[0]
        denominator = lcm(*(part.denominator for part in parts))
        require_memory(sum(part.array.nbytes for part in parts), "the images of cycles")
        return cls(numpy.concatenate([times(array, denominator // own) for array, own in parts]), denominator)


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
        # Many small matrices make no cycles, and would set off one collection of Sage's whole heap after another.
        with automatic_collection_paused():
            self.complex: ReducedComplex = (WordComplex if fits_words else MatrixComplex)(level, k, not integral)
        self.orders: list[Any] = []
        self.maps: Subquotient
        if integral:
            self.maps, self.orders = homology_over_integers(
                self.complex.equations, self.complex.relations, self.ring.inverted
            )
        else:
            self.maps = homology_over_field(self.complex.equations, self.complex.relations)
        self.size = self.maps.dimension
        # The same few cycles meet one operator after another.
        self._lift = lru_cache(maxsize=4)(self._new_lift)
        self._basis_cycle = lru_cache(maxsize=32)(self._new_basis_cycle)

    @explains_shortage("a block of cycles")
    def lift(self, rows: Matrix) -> Cycles:
        """Return cycles in the given classes. The block must not be changed."""
        require_copies(rows, 3, "a block of cycles")
        rows = rows.change_ring(self.field).__copy__()
        rows.set_immutable()
        return self._lift(rows)

    def _new_lift(self, rows: Matrix) -> Cycles:
        return self._lift_core(CoreRows(*cleared(self.maps.embed(rows))))

    def _lift_core(self, core: CoreRows) -> Cycles:
        block = self.complex.lift(core.array)
        return Cycles(block, ZZ(core.denominator), self.complex.cells.by_orbit(self.complex.support(block)))

    def classes(self, cycles: Cycles) -> Matrix:
        """Return the classes of cycles, using up their block."""
        return self._classes_of_core(self._in_core(cycles))

    def _classes_of_core(self, core: CoreRows) -> Matrix:
        return self.reduced(self.maps.coordinates(to_matrix(self.field, *core)))

    def _in_core(self, cycles: Cycles) -> CoreRows:
        if not self.complex.is_cycle(cycles.block):
            raise ArithmeticError("the image of a cycle is not a cycle; please report this, and empty the disk cache")
        return CoreRows(self.complex.project(cycles.block), int(cycles.denominator) * self.complex.denominator)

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
            return target._classes_of_core(self._mapped([self.lift(rows)], operator, target))
        blocks = self._lifted(CoreRows(*cleared(self.maps.embed(rows))), width)
        return target._classes_of_core(self._mapped(blocks, operator, target))

    def _lifted(self, core: CoreRows, width: int) -> Iterable[Cycles]:
        starts = tracked(range(0, len(core.array), width), "Lifting cycles")
        return (self._lift_core(CoreRows(core.array[i : i + width], core.denominator)) for i in starts)

    def _mapped(self, blocks: Iterable[Cycles], operator: ChainMap, target: Presentation) -> CoreRows:
        blocks = tracked(blocks, "Mapping cycles") if isinstance(blocks, list) and len(blocks) > 1 else blocks
        with automatic_collection_paused():
            return CoreRows.joined([target._in_core(self._push(cycles, operator, target)) for cycles in blocks])

    @explains_shortage("a Hecke matrix")
    def matrix(self, operator: ChainMap, target: Presentation) -> Matrix:
        """Return the matrix of a chain map."""
        require_matrix(self.field, (self.size, max(self.size, target.size)), "a Hecke matrix", copies=3)
        if not self.size or not target.size:
            return matrix(self.field, self.size, target.size)
        return target._classes_of_core(self.core_matrix(operator, target))

    @explains_shortage("a Hecke matrix")
    def core_matrix(self, operator: ChainMap, target: Presentation) -> CoreRows:
        """Return the images of the basis in the core of the target. Their entries are shorter than the matrix's."""
        require_memory(16 * self.size * target.size, f"a Hecke matrix ({self.size} by {target.size})")
        width = target.complex.block_width()
        if min(self.size, self.complex.block_width()) > width:
            return self._mapped(self._lifted(self.core_basis(), width), operator, target)
        return self._mapped(self._basis_cycles, operator, target)

    def core_image(self, index: int, operator: ChainMap | None) -> CoreRows:
        """Return one basis vector, or its image, in the core."""
        if operator is None:
            return self.core_basis(slice(index, index + 1))
        return self._mapped([self._basis_cycle(index)], operator, self)

    def hecke_images(self, index: int, ideals: list[Ideal]) -> list[CoreRows]:
        """Return the images of one basis vector under several Hecke operators, or none if that would save no time."""
        if not isinstance(self.complex, MatrixComplex) or self.complex.rank > NARROW_ENTRY or not ideals:
            return []
        block, own, support = self._basis_cycle(index)
        tables = [self.level.tables.table(self.k, ideal, [orbit for orbit, _ in support]) for ideal in ideals]
        denominator = lcm(*(terms.denominator for table in tables for orbit, _ in support for terms in table[orbit]))
        with automatic_collection_paused():
            images = self._in_core(
                Cycles(self.complex.apply_each(block, support, tables, denominator), own * denominator)
            )
        return [CoreRows(row[None], images.denominator) for row in images.array]

    def core_basis(self, part: slice = slice(None)) -> CoreRows:
        """Return the basis, or some of it, in the core."""
        maps = self.maps
        if not isinstance(maps, EchelonSubquotient):
            return CoreRows(*cleared(maps.embed(identity_matrix(self.field, self.size)[part])))
        kept, (completion, denominator) = maps.kept[part], cleared(maps.completion[part]) if maps.solved else (None, 1)
        require_memory(8 * len(kept) * maps.size, "a basis")
        rows = numpy.zeros((len(kept), maps.size), dtype=numpy.int64)
        if completion is not None:
            rows = rows.astype(able_to_hold(completion, height(completion) + denominator).dtype, copy=False)
            rows[:, maps.solved] = completion
        rows[numpy.arange(len(kept)), kept] = denominator
        return CoreRows(rows, denominator)

    def _new_basis_cycle(self, index: int) -> Cycles:
        return self._lift_core(self.core_image(index, None))

    @cached_property
    def _basis_cycles(self) -> list[Cycles]:
        return list(self._lifted(self.core_basis(), self.complex.block_width()))

    def cost(self, index: int) -> float:
        """Estimate the work, for each coset, of applying a new Hecke table to a basis vector."""
        per_cell = 0.01 if isinstance(self.complex, WordComplex) else 10
        return sum(1 + per_cell * len(cells) for _, cells in self._basis_cycle(index).support)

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
