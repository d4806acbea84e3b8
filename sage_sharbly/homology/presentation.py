r"""
The homology at a level over the prime ring, and the chain maps that act on it

EXAMPLES::

    sage: from sage_sharbly import SharblyHomology
    sage: from sage_sharbly.homology.presentation import HECKE, Operator
    sage: P = SharblyHomology(QuadraticField(5), 1)._presentation
    sage: P.matrix(Operator(HECKE, (2, 0)), P)
    [5]
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy
from sage.all import QQ, ZZ, identity_matrix, matrix

from ..arithmetic.cosets import Array, matrix_array
from ..arithmetic.ring import IDENTITY, Mat, Pair
from ..support.memory import explains_shortage, require_copies, require_matrix
from ..support.progress import tracked
from .complex import Block, ReducedComplex, Support
from .core import Maps, homology_over_field
from .lattices import homology_over_integers
from .level import Level
from .matrix_complex import MatrixComplex
from .scalars import stack
from .tables import Terms
from .word_complex import WordComplex

HECKE, DIAMOND, ATKIN_LEHNER, LOWER, RAISE, SCALAR = "T", "diamond", "W", "lower", "raise", "scalar"


class Operator(NamedTuple):
    """The name of a chain map: its kind, and an ideal (or, for ``SCALAR``, an element of the scalars)."""

    kind: str
    argument: Any


class Cycles(NamedTuple):
    """The chains of a block, divided by a denominator."""

    block: Block
    denominator: Any
    #: Kept for cycles that will meet many operators.
    support: Support = []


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
        self._maps: Maps
        if integral:
            self._maps, self.orders = homology_over_integers(self.complex.equations, self.complex.relations)
        else:
            self._maps = homology_over_field(self.complex.equations, self.complex.relations)
        self.size = self._maps.dimension
        # The same few cycles meet one operator after another.
        self._lift = lru_cache(maxsize=4)(self._new_lift)

    @explains_shortage("a block of cycles")
    def lift(self, rows: Any) -> Cycles:
        """Return cycles in the given classes. The block must not be changed."""
        require_copies(rows, 3, "a block of cycles")
        rows = rows.change_ring(self.field).__copy__()
        rows.set_immutable()
        return self._lift(rows)

    def _new_lift(self, rows: Any) -> Cycles:
        return self._lift_core(self._maps.embed(rows))

    def _lift_core(self, core: Any) -> Cycles:
        require_copies(core, 2, "a block of cycles")
        core, denominator = core._clear_denom() if self.field is QQ else (core, 1)
        block = self.complex.lift(core)
        return Cycles(block, denominator, self.complex.cells.by_orbit(self.complex.support(block)))

    def classes(self, cycles: Cycles) -> Any:
        """Return the classes of cycles, using up their block."""
        return self._classes_of_core(self._in_core(cycles))

    def _classes_of_core(self, core: Any) -> Any:
        return self.reduced(self._maps.coordinates(core))

    def _in_core(self, cycles: Cycles) -> Any:
        if not self.complex.is_cycle(cycles.block):
            raise ArithmeticError("the image of a cycle is not a cycle; please report this, and empty the disk cache")
        rows = self.complex.project(cycles.block)
        require_copies(rows, 1, "the images of cycles")
        return rows if cycles.denominator == 1 else rows._lmul_(~self.field(cycles.denominator))

    def reduced(self, rows: Any) -> Any:
        """Return the rows with their torsion coordinates reduced."""
        if self.orders:
            require_copies(rows, 2, "the images of cycles")
            rows = rows.change_ring(QQ).__copy__()
            for j, order in enumerate(self.orders):
                rows.set_column(j, [x % order for x in rows.column(j)])
        return rows

    @explains_shortage("the images of cycles")
    def images(self, rows: Any, operator: Operator, target: Presentation) -> Any:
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
    def matrix(self, operator: Operator, target: Presentation) -> Any:
        """Return the matrix of a chain map."""
        require_matrix(self.field, (self.size, max(self.size, target.size)), "a Hecke matrix", copies=3)
        if self.size and target is self and self.size <= self.complex.block_width():
            return self.classes(self._push(self._basis_cycles, operator, target))
        return self.images(identity_matrix(self.field, self.size), operator, target)

    @cached_property
    def _basis_cycles(self) -> Cycles:
        return self._new_lift(identity_matrix(self.field, self.size))

    def cost(self, rows: Any) -> float:
        """Estimate the work, for each coset, of applying a new Hecke table to these classes."""
        per_cell = 0.01 if isinstance(self.complex, WordComplex) else 10
        return sum(1 + per_cell * len(cells) for _, cells in self.lift(rows).support)

    def _push(self, cycles: Cycles, operator: Operator, target: Presentation) -> Cycles:
        kind, argument = operator
        if kind == HECKE:
            image = self._hecke(cycles, argument)
        elif kind == DIAMOND:
            image = self._diamond(cycles.block, argument)
        elif kind == RAISE:
            image = self._transfer(cycles.block, target)
        elif kind == SCALAR:
            image = Cycles(self.complex.scaled(cycles.block, self.level.coefficients.scalar_action(argument)), 1)
        else:
            mover = (*argument, 0, 0, 0, 0, 1, 0) if kind == LOWER else self._atkin_lehner_matrix(argument)
            image = self._translate(cycles, mover, target)
        return Cycles(image.block, image.denominator * cycles.denominator)

    def _hecke(self, cycles: Cycles, ideal: Pair) -> Cycles:
        orbits = [orbit for orbit, _ in cycles.support]
        table = self.level.tables.table(self.k, ideal, orbits)
        exponent = max((table[orbit].exponent for orbit in orbits), default=0)
        return Cycles(self.complex.apply(cycles.block, cycles.support, table, exponent), ZZ(2) ** exponent)

    def _on_cosets(
        self, block: Block, sources: Array, images: Array, powers: Array, sign: int, target: Presentation
    ) -> Cycles:
        """Send each source cell to the same cell at another coset."""
        places = self.complex.cells.orbits[sources] * target.level.cosets.size + images
        powers = numpy.zeros_like(sources) if powers is None else powers
        factors = numpy.full(len(sources), sign)
        return Cycles(target.complex.transport(block, sources, factors, places, powers, lambda j: IDENTITY), 1)

    def _diamond(self, block: Block, d: Pair) -> Cycles:
        sources = self.complex.support(block)
        images, powers = self.level.act(self.complex.cells.points[sources], matrix_array([(*d, 0, 0, 0, 0, *d)]))
        sign = (-1) ** self.level.coefficients.weight[0] if self.ring.norm(d) < 0 else 1
        return self._on_cosets(block, sources, images[:, 0], None if powers is None else powers[:, 0], sign, self)

    def _transfer(self, block: Block, target: Presentation) -> Cycles:
        """Send each coset to the sum of the cosets of higher level that lie over it."""
        upper = target.level.cosets
        below, powers = self.level.act([0], matrix_array([upper.lift(point) for point in range(upper.size)]))
        fibres = numpy.argsort(below[0], kind="stable").reshape(self.level.cosets.size, -1)
        support = self.complex.support(block)
        images = fibres[self.complex.cells.points[support]].ravel()
        undone = None if powers is None else -powers[0, images]
        return self._on_cosets(block, support.repeat(fibres.shape[1]), images, undone, 1, target)

    def _atkin_lehner_matrix(self, q: Pair) -> Mat:
        level = self.level.cosets.level
        _, bezout = self.ring.kernel.content(q + self.ring.divide(level, q))
        return (*self.ring.mul(q, bezout[:2]), -bezout[2], -bezout[3], *level, *q)

    def _translate(self, cycles: Cycles, mover: Mat, target: Presentation) -> Cycles:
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

    def gather(self, block: Block, pieces: list[tuple[Array, Terms]], before: Callable[[int], Mat]) -> Cycles:
        r"""
        Return the sum of the `(v \cdot before) \otimes g\tau`, for terms `g\tau` and their sources in the block.
        """
        pieces = [(numpy.zeros(0, dtype=numpy.int64), Terms.of([])), *pieces]
        sources, terms = numpy.concatenate([s for s, _ in pieces]), Terms.joined([t for _, t in pieces])
        images, powers = self.level.act([0], terms.matrices)
        powers = numpy.zeros_like(images) if powers is None else powers

        def action(j: int) -> Mat:
            return self.ring.kernel.mul(before(int(sources[j])), terms.matrices[j].tolist())

        places = terms.cells * self.level.cosets.size + images[0]
        moved = self.complex.transport(block, sources, terms.factors(terms.exponent), places, powers[0], action)
        return Cycles(moved, ZZ(2) ** terms.exponent)
