r"""
A dense echelon form modulo a prime below `2^{31}`, which grows by batches of rows

Residues are held as doubles, so that BLAS multiplies them, and every sum stays below
`2^{53}` and is exact. Sage's matrices do the same, but copying a large array in and out
of one takes longer than this elimination.

EXAMPLES::

    sage: import numpy
    sage: from sage_sharbly.linalg.dense_echelon import Echelon
    sage: echelon = Echelon(3, 7)
    sage: echelon.add(numpy.array([[2r, 4r, 1r], [1r, 2r, 4r]]))
    sage: echelon.free.tolist(), echelon.reduced(numpy.array([[1r, 0r, 0r]])).tolist()
    ([1, 2], [[0, -2, 3]])
"""

from __future__ import annotations

import numpy
from numpy import ndarray as Array

from ..support.memory import require_memory
from .integer_arrays import DOUBLE_LIMIT

#: For larger primes one factor of a product is split in two.
WHOLE_LIMIT = 1 << 22
SPLIT = 1 << 15


class Echelon:
    """The span of some rows of this width. Arrays that come in have entries of at most the modulus."""

    def __init__(self, width: int, modulus: int) -> None:
        self._modulus = int(modulus)
        #: Pivot columns with their rows, which are the identity there and zero at all other pivots.
        self._batches: list[tuple[Array, Array]] = []
        #: The columns that have no pivot.
        self.free = numpy.arange(width)

    def _balance(self, values: Array) -> Array:
        """Reduce in place. Rounding may pick a residue just past half the modulus, but zero is always found."""
        multiples = values * (1 / self._modulus)
        numpy.rint(multiples, out=multiples)
        multiples *= self._modulus
        values -= multiples
        return values

    def _subtract_product(self, target: Array, left: Array, right: Array) -> None:
        is_whole = self._modulus < WHOLE_LIMIT
        terms = DOUBLE_LIMIT // (self._modulus * (self._modulus if is_whole else 2 * SPLIT))
        for start in range(0, len(right), terms):
            low, part = left[:, start : start + terms], right[start : start + terms]
            if not is_whole:
                high, low = numpy.divmod(low, SPLIT)
                target -= self._balance(high @ part) * SPLIT
            target -= low @ part
            self._balance(target)

    def _eliminate(self, rows: Array) -> tuple[Array, Array]:
        """Return the pivots and the rows of a reduced echelon form, using up the rows given."""
        rows = rows[rows.any(axis=1)]
        if len(rows) < 2:
            pivots, result = numpy.flatnonzero(rows)[:1], numpy.zeros_like(rows)
            for pivot in pivots:
                factor = pow(-int(rows[0, pivot]), -1, self._modulus)
                self._subtract_product(result, numpy.full((1, 1), float(factor)), rows)
            return pivots, result
        upper_pivots, upper = self._eliminate(rows[: len(rows) // 2])
        lower = rows[len(rows) // 2 :]
        self._subtract_product(lower, lower[:, upper_pivots], upper)
        lower_pivots, lower = self._eliminate(lower)
        self._subtract_product(upper, upper[:, lower_pivots], lower)
        return numpy.concatenate([upper_pivots, lower_pivots]), numpy.concatenate([upper, lower])

    def _reduced(self, rows: Array) -> Array:
        require_memory(32 * rows.size, "a dense echelon form")
        rows = self._balance(rows.astype(float, order="C"))
        for pivots, own in self._batches:
            self._subtract_product(rows, rows[:, pivots], own)
        return rows

    def reduced(self, rows: Array) -> Array:
        """Return the rows with their pivot columns cleared."""
        return self._reduced(rows).astype(numpy.int64)

    def add(self, rows: Array) -> None:
        """Add rows to the span."""
        pivots, rows = self._eliminate(self._reduced(rows))
        for _, own in self._batches:
            self._subtract_product(own, own[:, pivots], rows)
        self._batches.append((pivots, rows))
        self.free = numpy.setdiff1d(self.free, pivots)

    def complete(self, columns: Array, used: Array) -> None:
        """Fill in the pivot rows of an array, so that the span kills it. Of its free rows only ``used`` are not 0."""
        for pivots, own in self._batches:
            values = numpy.zeros((len(pivots), columns.shape[1]))
            self._subtract_product(values, own[:, used], columns[used].astype(float))
            columns[pivots] = values
