# cython: boundscheck=False, wraparound=False
r"""
Dense linear algebra on residues that are held as doubles

EXAMPLES::

    sage: import numpy
    sage: from sage_sharbly.kernel.linalg.dense import row_reduce
    sage: rows = numpy.array([[2r, 4r, 1r], [1r, 2r, 4r]], dtype=float)
    sage: row_reduce(rows, 7).tolist(), rows.astype(int).tolist()
    ([0, -1], [[1, 2, -3], [0, 0, 0]])
"""

from libc.stdint cimport int64_t

import numpy

cdef extern from "dense.hpp" namespace "sharbly" nogil:
    void reduce_in_place "sharbly::reduce_columns"(double*, size_t, size_t, const double*, size_t) except +
    void reduce_rows "sharbly::row_reduce"(double*, size_t, size_t, int64_t, int64_t*)


def reduce_entries(double[::1] values, double modulus):
    """Reduce integers below `2^{52}` in place. A result may be just past half the modulus, but zero is found."""
    reduce_in_place(&values[0], 1, values.shape[0], &modulus, 0)


def reduce_columns(double[:, ::1] rows, const double[::1] moduli):
    """Do the same with a modulus for each column."""
    reduce_in_place(&rows[0, 0], rows.shape[0], rows.shape[1], &moduli[0], 1)


def row_reduce(double[:, ::1] rows, int64_t prime):
    """Bring reduced rows to echelon form in place, for a prime below `2^{26}`. Return each row's pivot, or -1."""
    pivots = numpy.empty(rows.shape[0], dtype=numpy.int64)
    cdef int64_t[::1] view = pivots
    reduce_rows(&rows[0, 0], rows.shape[0], rows.shape[1], prime, &view[0])
    return pivots
