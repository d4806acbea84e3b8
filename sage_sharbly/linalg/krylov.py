r"""
Hecke matrices from the images of a few classes

If the classes `v_j` generate the space under one Hecke matrix `A`, then any
other Hecke operator `T` is known by the `v_j T`, since `v_j A^i T = (v_j T) A^i`.
In the basis of the `v_j A^i`, multiplying by `A` is little more than a shift, so
the whole matrix of `T` costs about as much as writing it down. This is for finite
fields; over `\QQ` the entries would swell.

EXAMPLES::

    sage: from sage_sharbly.linalg.krylov import KrylovBasis
    sage: A = matrix(GF(7), [[0, 1, 5], [1, 0, 1], [1, 2, 3]])
    sage: basis = KrylovBasis(A, 1)
    sage: T = basis.commuting_matrix(basis.generators * (A^2 + 3))
    sage: basis.in_old_basis(T) == A^2 + 3
    True
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sage.all import matrix
from sage.structure.element import Matrix

from ..support.memory import product, require_copies, require_matrix, watch_memory
from .restriction_of_scalars import stack

#: Smaller spaces get their matrices directly.
MIN_DIMENSION = 400
FIRST_COUNT = 16


def orbit_of(rows: Matrix, step: Callable[[Any], Any], length: int) -> Matrix:
    """Return the rows, their images, and so on, until there are at least this many."""
    require_matrix(rows.base_ring(), (length + rows.nrows(), rows.ncols()), "a Krylov orbit", copies=4)
    blocks = [rows]
    while len(blocks) * rows.nrows() < length:
        watch_memory("a Krylov orbit")
        blocks.append(step(blocks[-1]))
    return stack(blocks)


class KrylovBasis:
    """A basis of vectors `v_j A^i`, from at least ``count`` ``generators``."""

    def __init__(self, operator: Matrix, count: int = FIRST_COUNT) -> None:
        self.dimension = size = operator.nrows()
        while True:
            count = min(count, size)
            # Spread out, because neighbouring basis vectors often lie in one small Hecke module.
            ones = {(i, i * size // count): 1 for i in range(count)}
            self.generators = matrix(operator.base_ring(), count, size, ones, sparse=False)
            orbit = orbit_of(self.generators, lambda rows: rows * operator, size + 2 * count)
            require_copies(orbit, 6, "a Krylov basis")
            self._chosen = list(orbit.transpose().pivots())
            if len(self._chosen) == size:
                break
            count *= 2
        self._basis = orbit.matrix_from_rows(self._chosen)
        self._inverse = ~self._basis
        # A takes each basis vector to the next of its generator, except for the last ones.
        place = {row: i for i, row in enumerate(self._chosen)}
        self._previous = [place.get(row - count, size) for row in self._chosen]
        self._last = [i for i, row in enumerate(self._chosen) if row + count not in place]
        self._beyond = self._basis.matrix_from_rows(self._last) * operator * self._inverse

    def embed(self, rows: Any) -> Any:
        """Return the old coordinates of rows given in this basis."""
        return product(rows, self._basis)

    def on_basis(self, operator: Any) -> Any:
        """Return the images of this basis, in the old coordinates."""
        return product(self._basis, operator)

    def coordinates(self, rows: Matrix) -> Matrix:
        """Undo :meth:`embed`."""
        return product(rows, self._inverse)

    def _step(self, rows: Matrix) -> Matrix:
        # Sage copies whole rows much faster than columns.
        columns = rows.transpose()
        shifted = columns.stack(matrix(rows.base_ring(), 1, rows.nrows())).matrix_from_rows(self._previous)
        return shifted.transpose() + columns.matrix_from_rows(self._last).transpose() * self._beyond

    def commuting_matrix(self, images: Matrix) -> Matrix:
        """Return, in this basis, the matrix that commutes with `A` and takes the generators to these images."""
        return orbit_of(self.coordinates(images), self._step, self._chosen[-1] + 1).matrix_from_rows(self._chosen)

    def in_old_basis(self, operator: Matrix) -> Matrix:
        """Return a matrix given in this basis in the original one."""
        return product(product(self._inverse, operator), self._basis)
