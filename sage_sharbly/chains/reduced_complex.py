r"""
What the two implementations of the chain complex have in common

Both shrink `C_{k+1} \to C_k \to C_{k-1}` by pivoting on units, to a *core* that
dense linear algebra can finish. Both handle *blocks*: several chains side by side.
Weight 2 has coefficients small enough for machine words
(:mod:`~sage_sharbly.chains.word_complex`); other weights need matrices of
big integers (:mod:`~sage_sharbly.chains.matrix_complex`).

EXAMPLES::

    sage: from sage_sharbly import SharblyHomology
    sage: C = SharblyHomology(QuadraticField(5), 7)._presentation.complex
    sage: (C.relations * C.equations).is_zero()
    True
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy
from numpy import ndarray as Array
from sage.structure.element import Matrix

from ..sharbly.hecke_tables import CellSum, Table
from .cells_at_level import Level

#: Chains side by side, in the form that the implementation likes.
ChainBlock = Any
#: The cells that a block uses, orbit by orbit.
Support = list[tuple[int, Array]]
#: A block as a matrix for each cell: a row for each chain, a column for each basis vector of `V`.
Entries = dict[int, Any]


class ReducedComplex(ABC):
    """The complex around the `k`-cells of a level, over the prime ring."""

    #: The boundary map on the core, a row for each of its generators.
    equations: Any
    #: Rows that span the boundaries in the core.
    relations: Any
    #: What the result of :meth:`project` must be divided by.
    denominator = 1

    def __init__(self, level: Level, k: int) -> None:
        self.level, self.k = level, k
        self.cells = level.cells(k)
        self.rank = level.coefficients.rank
        self.prime_ring = level.coefficients.scalars.prime_ring
        self.modulus = int(self.prime_ring.characteristic())

    def _lattices_of(self, orbit: int, terms: CellSum) -> tuple[int, int]:
        """Return the lattice of an orbit, and that of the terms of its table."""
        return int(self.cells.lattices[orbit]), int(self.cells.lattices[terms.rows[0, 0]])

    def _translated(self, orbit: int, cells: Array) -> tuple[Array, Array, Array]:
        """Return the stabilizer of an orbit, and the coset and the power to which each element takes each cell."""
        _, signs, matrices = self.level.orbits.stabilizers(self.k).of(orbit)
        points, powers = self.level.act(self.cells.points[cells], matrices, (int(self.cells.lattices[orbit]),) * 2)
        signs = numpy.broadcast_to(self.level.sign_powers(signs), points.shape)
        return matrices, points, (signs if powers is None else powers + signs) % self.level.coefficients.turn_order

    @abstractmethod
    def block_width(self) -> int:
        """Return how many chains should share a block."""

    @abstractmethod
    def lift(self, rows: Array) -> ChainBlock:
        """Return the cycles that the rows of an array, cycles of the core, stand for."""

    @abstractmethod
    def project(self, block: ChainBlock) -> Array:
        """Return rows of the core that are homologous to these cycles. This uses up the block."""

    @abstractmethod
    def is_cycle(self, block: ChainBlock) -> bool:
        """Return whether every chain has boundary zero."""

    @abstractmethod
    def boundaries_are_cycles(self) -> bool:
        """Return whether the boundary of the boundary of every cell one degree up is zero."""

    @abstractmethod
    def support(self, block: ChainBlock) -> Array:
        """Return the cells that the chains use, in increasing order."""

    @abstractmethod
    def apply(self, block: ChainBlock, support: Support, table: Table, denominator: int) -> ChainBlock:
        """Return the image under a table, times a common denominator of its terms."""

    @abstractmethod
    def transport(
        self,
        block: ChainBlock,
        sources: Array,
        factors: Array,
        places: Array,
        powers: Array,
        actions: Callable[[int], Matrix],
    ) -> ChainBlock:
        """
        Return the sum of some terms, given a block of a complex with the same coefficients.

        Term `j` takes that block's entry at ``sources[j]`` to ``places[j]`` here, times
        ``factors[j]``, a power of the root of unity, and the matrix ``actions(j)``.
        """

    @abstractmethod
    def scaled(self, block: ChainBlock, scalar: Any) -> ChainBlock:
        """Return the block times an element of the order of scalars."""

    @abstractmethod
    def entries(self, block: ChainBlock) -> Entries:
        """Return the non-zero entries of a block."""

    @abstractmethod
    def stacked(self, entries: list[Any]) -> ChainBlock:
        """Return a block with these entries at the cells 0, 1, ..., as a source for :meth:`transport`."""
