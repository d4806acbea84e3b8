r"""
Coset spaces `\Gamma \backslash GL_2(O)`, with their points numbered from 0

Point 0 is `\Gamma` itself. Integral matrices act on the right, whole arrays at a time.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.cosets import RowSpace
    sage: from sage_sharbly.arithmetic.ring import quadratic_ring
    sage: line = RowSpace(quadratic_ring(5), (6, 0), projective=True)
    sage: line.size, line.point_of(line.lift(17))
    (50, 17)
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import count
from typing import Any

import numpy
from numpy import ndarray as Array

from ..kernel.geometry.rows import Rows
from .ring import IDENTITY, ONE, Mat, Pair, QuadraticRing

#: Subgroups of larger index are refused.
MAX_INDEX = 2_000_000


def check_index(index: int) -> None:
    """Refuse an index above the limit."""
    if index > MAX_INDEX:
        raise ValueError(
            f"the subgroup has index at least {index}, above the limit of {MAX_INDEX}; use a smaller level"
        )


def matrix_array(matrices: Sequence[Mat]) -> Array:
    """Return matrices as an array with 8 columns, of Python integers if need be."""
    try:
        return numpy.array(matrices, dtype=numpy.int64).reshape(-1, 8)
    except OverflowError:
        return numpy.array(matrices, dtype=object)


class CosetSpace(ABC):
    """The cosets of a subgroup that contains the principal one of the given level."""

    size: int

    def __init__(self, ring: QuadraticRing, level: Pair) -> None:
        self.ring, self.level = ring, level

    def act(self, points: Any, matrices: Array, with_scalars: bool = False) -> tuple[Array, Array]:
        """
        Return the array of the products ``points[i] * matrices[j]``, with -1 where there is none.

        On a projective line the second value can hold the scalar that each product has lost.
        """
        if matrices.dtype == object:
            matrices = matrices % self.ring.ideal_norm(self.level)
        words = numpy.ascontiguousarray(matrices, dtype=numpy.int64)
        return self._act(numpy.ascontiguousarray(points, dtype=numpy.int32), words, with_scalars)

    @abstractmethod
    def _act(self, points: Array, matrices: Array, with_scalars: bool) -> tuple[Array, Array]: ...

    @abstractmethod
    def lift(self, point: int) -> Mat:
        """Return a matrix of `GL_2(O)` that takes point 0 to this point, and loses no scalar."""

    def point_of(self, g: Mat) -> int:
        """Return the coset of a matrix."""
        return int(self.act([0], matrix_array([g]))[0][0, 0])


class RowSpace(CosetSpace):
    r"""Bottom rows modulo the level: up to scalars for `\Gamma_0`, or exactly for `\Gamma_1`."""

    def __init__(self, ring: QuadraticRing, level: Pair, projective: bool) -> None:
        super().__init__(ring, level)
        factors = [(ring.power(p, e), p) for p, e in ring.factor(level)]
        self._powers = [power for power, _ in factors]
        self._rows = Rows(ring.discriminant, [tuple(map(ring.hermite_form, f)) for f in factors], projective)
        self.size = self._rows.size

    @staticmethod
    def count(ring: QuadraticRing, level: Pair, projective: bool) -> int:
        """Return the number of points, after checking that it is within the limit."""
        check_index(ring.ideal_norm(level))
        size = 1
        for p, e in ring.factor(level):
            q = ring.ideal_norm(p)
            size *= q ** (e - 1) * (q + 1) * (1 if projective else q ** (e - 1) * (q - 1))
        check_index(size)
        return size

    def _act(self, points: Array, matrices: Array, with_scalars: bool) -> tuple[Array, Array]:
        return self._rows.act(points, matrices, with_scalars)

    @cached_property
    def _idempotents(self) -> list[Pair]:
        result = []
        for power in self._powers:
            rest = self.ring.divide(self.level, power)
            _, g = self.ring.kernel.content(rest + power)
            result.append(self.ring.mul((g[0], g[1]), rest))
        return result

    def _combine(self, residues: Sequence[Pair]) -> Pair:
        parts = [self.ring.mul(e, x) for e, x in zip(self._idempotents, residues)]
        return self.ring.remainder((sum(x for x, _ in parts), sum(y for _, y in parts)), self.level)

    def scalar(self, number: int) -> Pair:
        """Return an element of `O` that represents a scalar from :meth:`act`."""
        residues = []
        for power in reversed(self._powers):
            a, _, c = self.ring.hermite_form(power)
            number, digit = divmod(number, a * c)
            residues.append((digit % a, digit // a))
        return self._combine(residues[::-1]) if residues else ONE

    def lift(self, point: int) -> Mat:
        """Return a matrix of determinant 1 with this bottom row."""
        if point == 0:
            return IDENTITY
        c, d = map(self._combine, zip(*self._rows.row(point)))
        c = c if any(c) else self.level
        shifts = (self.ring.mul(self.level, (k, total - k)) for total in count() for k in range(total + 1))
        rows = ((*c, d[0] + x, d[1] + y) for x, y in shifts)
        row = next(row for row in rows if self.ring.kernel.content(row)[0] == ONE)
        _, g = self.ring.kernel.content(row)
        return (g[2], g[3], -g[0], -g[1], *row)
