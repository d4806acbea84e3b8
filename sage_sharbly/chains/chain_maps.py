r"""
The chain maps that give the operators

Each is a sum over lattices. A generator of the complex is a cell `\sigma` with a coset `x` and a coefficient `v`.
For each lattice `m O^2` of its sum, an operator rewrites `m^{-1}\sigma` as cells `g\tau`, and sends the
generator to the `\tau` with `xmg` and `vmg`. The classes here differ only in their lattices.

EXAMPLES::

    sage: from sage_sharbly.chains.chain_maps import Hecke, chain_map
    sage: chain_map("T", 5) == Hecke(5)
    True
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy
from sage.all import ZZ

from ..arithmetic.cosets import matrix_array
from .presentation import Cycles, Presentation


@dataclass(frozen=True)
class Operator(ABC):
    """A chain map, named by its class and an ideal."""

    #: The name of the class in saved files.
    kind: ClassVar[str]
    argument: Any

    @abstractmethod
    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        """Return the image of the cycles' block."""


class Hecke(Operator):
    """The sum over all sublattices of a given index. These do not depend on the coset, so they make a table."""

    kind = "T"

    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        orbits = [orbit for orbit, _ in cycles.support]
        table = source.level.tables.table(source.k, self.argument, orbits)
        exponent = max((table[orbit].exponent for orbit in orbits), default=0)
        return Cycles(source.complex.apply(cycles.block, cycles.support, table, exponent), ZZ(2) ** exponent)


class Diamond(Operator):
    """The one lattice that is an ideal times the whole."""

    kind = "diamond"

    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        cells, d = source.complex.support(cycles.block), self.argument
        images, powers = source.level.act(source.complex.cells.points[cells], matrix_array([(*d, 0, 0, 0, 0, *d)]))
        sign = (-1) ** source.level.coefficients.weight[0] if source.ring.norm(d) < 0 else 1
        return source.on_cosets(
            cycles.block, cells, images[:, 0], None if powers is None else powers[:, 0], sign, target
        )


class AtkinLehner(Operator):
    """The one lattice on which the coset's row vanishes modulo an exact divisor of the level."""

    kind = "W"

    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        ring, level, q = source.ring, source.level.cosets.level, self.argument
        _, bezout = ring.kernel.content(q + ring.divide(level, q))
        return source.translate(cycles, (*ring.mul(q, bezout[:2]), -bezout[2], -bezout[3], *level, *q), target)


class Lowering(Operator):
    """The one lattice on which the row vanishes modulo `t`, where it is `t` times a row of lower level."""

    kind = "lower"

    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        return source.translate(cycles, (*self.argument, 0, 0, 0, 0, 1, 0), target)


class Raising(Operator):
    """The transfer: the lattice itself, once for each coset of higher level that lies over the given one."""

    kind = "raise"

    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        upper = target.level.cosets
        below, powers = source.level.act([0], matrix_array([upper.lift(point) for point in range(upper.size)]))
        fibres = numpy.argsort(below[0], kind="stable").reshape(source.level.cosets.size, -1)
        support = source.complex.support(cycles.block)
        images = fibres[source.complex.cells.points[support]].ravel()
        undone = None if powers is None else -powers[0, images]
        return source.on_cosets(cycles.block, support.repeat(fibres.shape[1]), images, undone, 1, target)


class Scalar(Operator):
    """Multiplication by an element of the order of scalars, which is the argument."""

    kind = "scalar"

    def push(self, cycles: Cycles, source: Presentation, target: Presentation) -> Cycles:
        return Cycles(source.complex.scaled(cycles.block, source.level.coefficients.scalar_action(self.argument)), 1)


_BY_KIND: dict[str, Any] = {cls.kind: cls for cls in Operator.__subclasses__()}


def chain_map(kind: str, argument: Any) -> Operator:
    """Return the chain map that a saved file names."""
    return _BY_KIND[kind](argument)
