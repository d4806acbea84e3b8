r"""
The chain maps that give the operators

Each is a sum over lattices. A generator of the complex is a cell `\sigma` with a coset `x` and a coefficient `v`.
For each lattice `m\Lambda` of its sum, an operator rewrites `m^{-1}\sigma` as cells `g\tau` of `\Lambda`, and sends
the generator to the `\tau` with `xmg` and `vmg`. The classes here differ only in their lattices.

EXAMPLES::

    sage: from sage_sharbly import SharblyHomology
    sage: from sage_sharbly.chains.chain_maps import Hecke, chain_map
    sage: ring = SharblyHomology(QuadraticField(5), 1)._ring
    sage: chain_map(ring, "T", (3, 0)) == Hecke(ring.ideal((3, 0)))
    True
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import lcm, prod
from typing import Any, ClassVar

import numpy
from sage.all import ZZ

from ..arithmetic.ideals import Ideal
from ..arithmetic.lattices import injection
from ..arithmetic.ring import Element, Mat, NumberRing
from ..linalg.integer_arrays import integer_array
from ..sharbly.hecke_tables import OrbitTable, Table
from .presentation import Cycles, Presentation, Translate
from .reduced_complex import ChainBlock


@dataclass(frozen=True)
class Operator(ABC):
    """A chain map, named by its class and an ideal."""

    #: The name of the class in saved files.
    kind: ClassVar[str]
    argument: Any

    @abstractmethod
    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        """Return the image of the cycles' block."""

    def saved(self) -> tuple[str, tuple[int, ...]]:
        """Return the arguments of :func:`chain_map`."""
        return self.kind, self.argument.saved()


def _by_table(cycles: Cycles, source: Presentation, table: Table) -> Cycles:
    denominator = lcm(*(terms.denominator for orbit, _ in cycles.support for terms in table[orbit]))
    return Cycles(source.complex.apply(cycles.block, cycles.support, table, denominator), ZZ(denominator))


class Hecke(Operator):
    """The sum over all sublattices of a given index. These do not depend on the coset, so they make a table."""

    kind = "T"

    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        orbits = [orbit for orbit, _ in cycles.support]
        return _by_table(cycles, source, source.level.tables.table(source.k, self.argument, orbits))


class Diamond(Operator):
    """The one lattice that is an ideal times the whole, with the ideal's action on the coefficients divided out."""

    kind = "diamond"

    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        ring, level, ideal = source.ring, source.level.cosets.level, self.argument
        if not any(ideal.class_log):
            return Cycles(self._by_scalar(cycles.block, source, ideal.generator), ZZ(1))
        # The ideal is a scalar times a small prime, by whose norm one can divide.
        avoided = level.norm * int(prod(source.orders, start=source.field.characteristic() or 1))
        prime = next(p for p in ring.primes() if p.class_log == ideal.class_log and avoided % p.least)
        generator = (ideal * (ring.ideal(ring.integer(prime.least)) / prime)).generator
        inverse = pow(prime.least, -1, level.least) + level.least
        image = self._by_prime(cycles, source, prime)
        block = self._by_scalar(image.block, source, tuple(inverse * c for c in generator))
        return Cycles(block, image.denominator * prime.norm ** (max(source.level.coefficients.weight) - 2))

    @staticmethod
    def _by_prime(cycles: Cycles, source: Presentation, prime: Ideal) -> Cycles:
        tables, table = source.level.tables, {}
        for orbit, _ in cycles.support:
            lattice, m = injection(prime, prime * source.ring.steinitz_ideals[source.complex.cells.lattices[orbit]])
            _, terms = tables.fill(tables.cells.vertices(source.k, orbit), lattice, integer_array([m]), times_map=True)
            table[orbit] = OrbitTable(terms._replace(rows=terms.rows[:0]), terms)
        return _by_table(cycles, source, table)

    @staticmethod
    def _by_scalar(block: ChainBlock, source: Presentation, d: Element) -> ChainBlock:
        ring, cells = source.ring, source.complex.support(block)
        scalar = integer_array([(*d, *ring.zero, *ring.zero, *d)])
        images, powers = source.level.act(source.complex.cells.points[cells], scalar, None)
        sign = (-1) ** source.level.coefficients.weight[0] if ring.norm(d) < 0 else 1
        return source.on_cosets(block, cells, images[:, 0], None if powers is None else powers[:, 0], sign, source)


class _OnKernel(Operator):
    r"""The one lattice on which the coset's row vanishes modulo the ideal. For point 0 that is `O \oplus ta`."""

    @abstractmethod
    def _row(self, level: Ideal, corner: Element) -> tuple[Element, Element]:
        """Return the new row on that lattice, given the local lower right entry of the diagonal injection onto it."""

    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        ring, cosets = source.ring, source.level.cosets

        def translate(lattice: int) -> Translate:
            other, m = injection(ring.whole, self.argument * ring.steinitz_ideals[lattice])
            corner = ring.split(cosets.bases.localised(integer_array([m]), lattice, other)[0].tolist())[3]
            row: Mat = sum(self._row(cosets.level, corner), ring.zero * 2)
            return Translate(other, m, row)

        return source.translate(cycles, translate, target)


class AtkinLehner(_OnKernel):
    """At an exact divisor of the level, the new row is the one that vanishes on that divisor times the whole."""

    kind = "W"

    def _row(self, level: Ideal, corner: Element) -> tuple[Element, Element]:
        ring = level.ring
        at = ring.bezout(level / self.argument, self.argument)
        return at, ring.mul(corner, (1 - at[0], *(-c for c in at[1:])))


class Lowering(_OnKernel):
    """The new row, of lower level, is the old one divided by a fixed local generator of the ideal."""

    kind = "lower"

    def _row(self, level: Ideal, corner: Element) -> tuple[Element, Element]:
        ring, generator = level.ring, self.argument.local_generator(level)
        one = ring.bezout(ring.ideal(generator) / self.argument, level)
        return ring.zero, ring.divide(ring.mul(corner, one), generator)


class Raising(Operator):
    """The transfer: the lattice itself, once for each coset of higher level that lies over the given one."""

    kind = "raise"

    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        upper: Any = target.level.cosets
        below, powers = source.level.act([0], upper.rows(numpy.arange(upper.size)), None)
        fibres = numpy.argsort(below[0], kind="stable").reshape(source.level.cosets.size, -1)
        support = source.complex.support(cycles.block)
        images = fibres[source.complex.cells.points[support]].ravel()
        undone = None if powers is None else -powers[0, images]
        return Cycles(source.on_cosets(cycles.block, support.repeat(fibres.shape[1]), images, undone, 1, target), ZZ(1))


class Scalar(Operator):
    """Multiplication by an element of the order of scalars, which is the argument."""

    kind = "scalar"

    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        return Cycles(source.complex.scaled(cycles.block, self.argument), ZZ(1))


class Composite(Operator):
    """A pair of maps, of which the second acts within the target."""

    kind = "composite"

    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        first, second = self.argument
        block, denominator, _ = first.push(cycles, source, target)
        support = target.complex.cells.by_orbit(target.complex.support(block))
        image = second.push(Cycles(block, ZZ(1), support), target, target)
        return Cycles(image.block, image.denominator * denominator)


_BY_KIND: dict[str, Any] = {cls.kind: cls for cls in (Hecke, Diamond, AtkinLehner)}


def chain_map(ring: NumberRing, kind: str, ideal: tuple[int, ...] | Ideal) -> Operator:
    """Return the operator of a kind and an ideal, which may be in its saved form."""
    return _BY_KIND[kind](ideal if isinstance(ideal, Ideal) else ring.saved_ideal(ideal))
