# cython: boundscheck=False, wraparound=False
r"""
Sparse linear algebra on machine words

Matrices come and go as SciPy CSR matrices of 64-bit integers. A modulus is 0,
for `\ZZ[1/2]`, or a prime below `2^{31}`.

EXAMPLES::

    sage: from scipy.sparse import csr_matrix
    sage: from sage_sharbly.kernel.linalg.sparse import Eliminator
    sage: rows = csr_matrix([[1r, 2r, 0r], [1r, 0r, 6r], [0r, 2r, 3r]], dtype="int64")
    sage: eliminator = Eliminator(rows, 0)
    sage: eliminator.advance(10), eliminator.rank, abs(eliminator.rows_left()).sum().item()
    (False, 2, 9)
"""

from libc.stdint cimport int32_t, int64_t, uint8_t
from libcpp.utility cimport move, pair
from libcpp.vector cimport vector

import numpy
from scipy.sparse import csr_matrix

cdef extern from "blocks.hpp" namespace "sharbly" nogil:
    cdef struct Entry:
        int32_t column
        int64_t value
    ctypedef vector[Entry] Row
    vector[pair[int32_t, int32_t]] peel_rows "sharbly::peel"(vector[Row]&, int32_t) except +
    cdef cppclass CppEliminator "sharbly::Eliminator":
        CppEliminator(vector[Row], int32_t, int64_t) except +
        vector[Row] rows
        vector[pair[int32_t, Row]] pivots
        size_t size()
        void drop_duplicates() except +
        void thin_out(int32_t) except +
        bint advance(size_t) except +
    bint annihilates_block "sharbly::annihilates"(
        const int64_t*, const int32_t*, const int64_t*, size_t, const int64_t*, size_t, int64_t, const uint8_t*
    ) except +
    bint annihilates_by_tiles(
        const int64_t*, const int32_t*, const double*, size_t, const int64_t*, size_t, size_t, int64_t
    ) except +
    int64_t height_of "sharbly::height"(const int64_t*, size_t)
    size_t replay_steps "sharbly::replay"(
        const int32_t*, const int32_t*, const int64_t*, size_t, int64_t*, size_t, size_t, int64_t, uint8_t*
    ) except +
    cdef struct Place:
        pass
    void scatter_cell "sharbly::scatter"(
        const int64_t*, int32_t, const int32_t*, const int32_t*, const int64_t*, const int64_t*, size_t,
        const Place*, int64_t*, size_t, uint8_t*,
    ) except +


cdef vector[Row] read_rows(matrix, int64_t modulus) except *:
    matrix.sum_duplicates()
    cdef const int64_t[::1] starts = matrix.indptr.astype(numpy.int64), values = matrix.data
    cdef const int32_t[::1] columns = matrix.indices.astype(numpy.int32)
    cdef vector[Row] rows = vector[Row](<size_t>matrix.shape[0])
    cdef size_t i
    cdef int64_t k, value
    for i in range(rows.size()):
        for k in range(starts[i], starts[i + 1]):
            value = (values[k] + modulus // 2) % modulus - modulus // 2 if modulus else values[k]
            if value:
                rows[i].push_back(Entry(columns[k], value))
    return rows


cdef written_rows(vector[Row*]& rows, width):
    starts = numpy.zeros(rows.size() + 1, dtype=numpy.int64)
    cdef int64_t[::1] start_view = starts
    cdef size_t i, k
    for i in range(rows.size()):
        start_view[i + 1] = start_view[i] + rows[i].size()
    columns = numpy.empty(start_view[rows.size()], dtype=numpy.int32)
    values = numpy.empty(start_view[rows.size()], dtype=numpy.int64)
    cdef int32_t[::1] column_view = columns
    cdef int64_t[::1] value_view = values
    for i in range(rows.size()):
        for k in range(rows[i].size()):
            column_view[start_view[i] + k] = rows[i][0][k].column
            value_view[start_view[i] + k] = rows[i][0][k].value
    return csr_matrix((values, columns, starts), shape=(rows.size(), width))


def peel(matrix):
    """
    Return ``(row, column)`` pairs, in an order in which no row has an entry in an earlier pair's column.

    The entry at each pair is 1 or -1. The column is -1 for the few rows that get no pivot.
    """
    cdef vector[Row] rows = read_rows(matrix, 0)
    return peel_rows(rows, matrix.shape[1])


cdef class Eliminator:
    """Gaussian elimination that pivots on units, for as long as entries fit in machine words."""

    cdef CppEliminator* state
    cdef int32_t width

    def __cinit__(self, matrix, int64_t modulus):
        self.width = matrix.shape[1]
        self.state = new CppEliminator(move(read_rows(matrix, modulus)), self.width, modulus)

    def __dealloc__(self):
        del self.state

    @property
    def rank(self):
        """The number of pivots so far."""
        return self.state.pivots.size()

    @property
    def last_length(self):
        """The length of the last pivot row."""
        return self.state.pivots.back().second.size() if self.rank else 0

    @property
    def size(self):
        """The number of entries in the rows that are left."""
        return self.state.size()

    def advance(self, size_t count):
        """Take up to this many pivots. Return whether there may be more; if not, it must not be called again."""
        cdef bint more
        with nogil:
            more = self.state.advance(count)
        return more

    def drop_duplicates(self):
        """Drop the rows that are equal to another, up to sign."""
        self.state.drop_duplicates()

    def thin_out(self, int32_t quota):
        """Keep about this many short rows for each column. The span of the rows may shrink."""
        self.state.thin_out(quota)

    def pivots(self):
        """Return the pivot columns, and the pivot rows, which have 1 at their pivot and 0 at earlier ones."""
        cdef vector[Row*] rows
        cdef size_t i
        for i in range(self.state.pivots.size()):
            rows.push_back(&self.state.pivots[i].second)
        columns = numpy.array([self.state.pivots[i].first for i in range(rows.size())], dtype=numpy.int32)
        return columns, written_rows(rows, self.width)

    def rows_left(self):
        """Return the non-zero rows that are left, which have 0 at all pivots."""
        cdef vector[Row*] rows
        cdef size_t i
        for i in range(self.state.rows.size()):
            if not self.state.rows[i].empty():
                rows.push_back(&self.state.rows[i])
        return written_rows(rows, self.width)


def replay(
    const int32_t[::1] targets, const int32_t[::1] sources, const int64_t[::1] factors,
    int64_t[:, ::1] block, int64_t modulus, uint8_t[::1] used=None,
):
    """
    Do ``block[t] += f * block[s]`` for each step. Stop short of an overflow, and return the steps done.

    ``used`` may mark all the rows that are not zero, and is then kept up to date.
    """
    cdef size_t done
    cdef uint8_t* marks = <uint8_t*>NULL if used is None else &used[0]
    with nogil:
        done = replay_steps(
            &targets[0], &sources[0], &factors[0], targets.shape[0],
            &block[0, 0], block.shape[0], block.shape[1], modulus, marks,
        )
    return done


def annihilates(
    const int64_t[::1] starts, const int32_t[::1] columns, const int64_t[::1] values,
    const int64_t[:, ::1] block, int64_t modulus, const uint8_t[::1] used=None,
):
    """Return whether a matrix, given by its CSR arrays, times the block is zero. The caller rules out overflow."""
    return annihilates_block(
        &starts[0], &columns[0], &values[0], starts.shape[0] - 1, &block[0, 0], block.shape[1], modulus,
        <const uint8_t*>NULL if used is None else &used[0],
    )


def annihilates_small(
    const int64_t[::1] starts, const int32_t[::1] columns, const double[::1] values,
    const int64_t[:, ::1] block, int64_t modulus,
):
    """Do what :func:`annihilates` does, faster if the matrix has many entries in a column. Sums must be below 2^52."""
    return annihilates_by_tiles(
        &starts[0], &columns[0], &values[0], starts.shape[0] - 1, &block[0, 0], block.shape[0], block.shape[1], modulus
    )


def word_height(const int64_t[::1] values):
    """Return the largest absolute value."""
    return height_of(&values[0], values.shape[0])


def scatter(
    const int64_t[:, :, ::1] turns, const int32_t[:, ::1] images, const int32_t[:, ::1] powers,
    const int64_t[::1] offsets, const int64_t[::1] factors, const int32_t[:, ::1] places, int64_t[:, ::1] block,
    uint8_t[::1] used,
):
    """
    Apply a Hecke table to some cells, adding the result to a block.

    For all ``i, j``, take ``cell, power = places[offsets[j] + images[i, j]]`` and add
    ``factors[j] * turns[i, power + powers[i, j]]`` to ``block[cell]``, the power wrapping round.
    Skip an image or a cell of -1. ``powers`` may be ``None``. Mark the cell as ``used``.
    The caller rules out overflow.
    """
    cdef Py_ssize_t i
    cdef bint twisted = powers is not None
    with nogil:
        for i in range(turns.shape[0]):
            scatter_cell(
                &turns[i, 0, 0], turns.shape[1], &images[i, 0], &powers[i, 0] if twisted else NULL, &offsets[0],
                &factors[0], factors.shape[0], <const Place*>&places[0, 0], &block[0, 0], block.shape[1], &used[0],
            )
