r"""
Integer arrays that hand over to Python's integers when machine words would overflow

EXAMPLES::

    sage: import numpy
    sage: from sage_sharbly.homology.words import Substitution
    sage: doubling = Substitution(numpy.arange(1, 80), numpy.arange(79), numpy.full(79, 2r))
    sage: doubling.run(numpy.eye(80, 1, dtype="int64"), 0)[-1, 0] == 2^79
    True
"""

from __future__ import annotations

from typing import Any

import numpy
from sage.all import MatrixSpace

from ..arithmetic.cosets import Array
from ..kernel.sparse import replay

WORD_LIMIT = 1 << 62


def height(array: Array) -> int:
    """Return the largest absolute value of an entry."""
    return max(int(array.max(initial=0)), -int(array.min(initial=0)))


def able_to_hold(array: Array, bound: int) -> Array:
    """Return the array as machine words if values up to the bound fit in those, and as Python integers if not."""
    return array.astype(numpy.int64 if bound < WORD_LIMIT else object, copy=False)


def balanced(array: Array, modulus: int) -> Array:
    """Return the least residues, or for the modulus 0 the array itself; as machine words if they fit."""
    if modulus:
        array = (array + modulus // 2) % modulus - modulus // 2
    return able_to_hold(array, height(array)) if array.dtype == object else array


def to_array(rows: Any, modulus: int) -> Array:
    """Return a Sage matrix over the prime ring as an array."""
    entries = numpy.array(list(map(int, rows.list())), dtype=object)
    return balanced(entries.reshape(rows.nrows(), rows.ncols()), modulus)


def to_matrix(ring: Any, array: Array) -> Any:
    """Return an array as a Sage matrix."""
    space = MatrixSpace(ring, *array.shape)
    rows, columns = numpy.nonzero(array)
    if 4 * len(rows) > array.size:
        return space(array.ravel().tolist())
    return space(dict(zip(zip(rows.tolist(), columns.tolist()), array[rows, columns].tolist())))


class Substitution:
    """A sequence of steps ``block[target] += factor * block[source]``."""

    def __init__(self, targets: Array, sources: Array, factors: Array) -> None:
        self.targets, self.sources = (numpy.ascontiguousarray(a, dtype=numpy.int32) for a in (targets, sources))
        self.factors = numpy.ascontiguousarray(able_to_hold(factors, height(factors)))

    @classmethod
    def eliminating(cls, columns: Array, rows: Any) -> Substitution:
        """Return the steps that trade each pivot for the rest of its CSR row, which has 1 or -1 at the pivot."""
        pivots = numpy.repeat(columns, numpy.diff(rows.indptr))
        rest = rows.indices != pivots
        signs = numpy.repeat(rows.data[~rest], numpy.diff(rows.indptr))
        return cls(rows.indices[rest], pivots[rest], -(signs * rows.data)[rest])

    def then(self, other: Substitution) -> Substitution:
        """Return these steps followed by others."""
        parts = zip((self.targets, self.sources, self.factors), (other.targets, other.sources, other.factors))
        return Substitution(*map(numpy.concatenate, parts))

    def transposed(self) -> Substitution:
        """Return the steps of the transposed linear map."""
        return Substitution(self.sources[::-1], self.targets[::-1], self.factors[::-1])

    def run(self, block: Array, modulus: int) -> Array:
        """Return the result. With a modulus, the block is overwritten."""
        if block.dtype != object and self.factors.dtype != object:
            words = numpy.ascontiguousarray(block) if modulus else block.copy(order="C")
            if not words.size or replay(self.targets, self.sources, self.factors, words, modulus):
                return words
        block = block.astype(object)
        for target, source, factor in zip(self.targets.tolist(), self.sources.tolist(), self.factors.tolist()):
            block[target] += factor * block[source]
        return balanced(block, modulus)
