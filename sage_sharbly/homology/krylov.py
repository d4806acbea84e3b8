r"""
Hecke matrices from the images of a few classes

If the classes `v_j` generate the space under one Hecke matrix `A`, then any
other Hecke operator `T` is known by the `v_j T`, since `v_j A^i T = (v_j T) A^i`.
Over a finite field two dense products then replace a pass over every cell for
every basis vector. Over `\QQ` the entries would swell.

EXAMPLES::

    sage: from sage_sharbly.homology.krylov import Generators
    sage: A = matrix(GF(7), [[0, 1, 0], [0, 0, 1], [1, 2, 3]])
    sage: few = Generators(A, 1)
    sage: few.commuting_matrix(few.rows * (A^2 + 3)) == A^2 + 3
    True
"""

from __future__ import annotations

from typing import Any

from sage.all import matrix

from .scalars import stack

#: Smaller spaces get their matrices directly.
MIN_DIMENSION = 400
FIRST_COUNT = 16


class Generators:
    """Basis vectors, at least ``count`` of them, that generate the space under ``operator``."""

    def __init__(self, operator: Any, count: int = FIRST_COUNT) -> None:
        size, self._operator = operator.nrows(), operator
        while True:
            count = min(count, size)
            # Spread out, because neighbouring basis vectors often lie in one small Hecke module.
            self.rows = matrix(operator.base_ring(), count, size, {(i, i * size // count): 1 for i in range(count)}, sparse=False)
            self._steps = size // count + 3
            orbit = self._orbit(self.rows)
            self._chosen = list(orbit.transpose().pivots())
            if len(self._chosen) == size:
                break
            count *= 2
        self._steps = self._chosen[-1] // count + 1
        self._inverse = ~orbit.matrix_from_rows(self._chosen)

    def _orbit(self, rows: Any) -> Any:
        powers = [rows]
        while len(powers) < self._steps:
            powers.append(powers[-1] * self._operator)
        return stack(powers)

    def commuting_matrix(self, images: Any) -> Any:
        """Return the matrix that commutes with the operator and takes ``rows`` to these images."""
        return self._inverse * self._orbit(images).matrix_from_rows(self._chosen)
