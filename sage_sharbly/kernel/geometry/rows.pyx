# cython: boundscheck=False, wraparound=False
r"""
The bottom rows of matrices modulo an ideal, numbered by the Chinese remainder theorem

EXAMPLES::

    sage: import numpy
    sage: from sage_sharbly.kernel.geometry.rows import Rows
    sage: line = Rows(5, [((2, 0, 2), (2, 0, 2))], True)
    sage: swap = numpy.array([[0, 0, 1, 0, 1, 0, 0, 0]], dtype="int64")
    sage: line.act(numpy.arange(line.size, dtype="int32"), swap, False)[0].ravel().tolist()
    [4, 1, 3, 2, 0]
"""

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t
from libcpp.utility cimport pair
from libcpp.vector cimport vector

import numpy

cdef extern from "rows.hpp" namespace "sharbly" nogil:
    cdef struct Element "sharbly::Residues<uint64_t, false>::Element":
        uint64_t x, y
    cdef struct Modulus:
        int discriminant
        int64_t a, b, c
    cdef cppclass LocalRows:
        LocalRows(Modulus, Modulus, bint) except +
        uint64_t size()
        pair[Element, Element] row(uint32_t)
        void act(const int32_t*, size_t, uint32_t, const int64_t*, size_t, int32_t*, int32_t*) except +


cdef class Rows:
    """
    The unimodular rows modulo an ideal, up to scalars if ``projective``.

    ``factors`` holds the Hermite forms of each prime power of the ideal and of its prime.
    Row number 0 is `(0, 1)`.
    """

    cdef vector[LocalRows*] local
    cdef readonly int64_t size

    def __cinit__(self, int discriminant, factors, bint projective):
        self.size = 1
        for (a, b, c), (pa, pb, pc) in factors:
            self.local.push_back(
                new LocalRows(Modulus(discriminant, a, b, c), Modulus(discriminant, pa, pb, pc), projective)
            )
            if self.local.back().size() >= 2**31 // self.size:
                raise OverflowError("there are too many rows to number")
            self.size *= self.local.back().size()

    def __dealloc__(self):
        for rows in self.local:
            del rows

    def row(self, int64_t point):
        """Return the pairs `(c, d)` of a row, modulo each prime power."""
        cdef pair[Element, Element] own
        cdef int64_t stride = self.size
        result = []
        for rows in self.local:
            stride //= rows.size()
            own = rows.row(point // stride % rows.size())
            result.append(((own.first.x, own.first.y), (own.second.x, own.second.y)))
        return result

    def act(self, const int32_t[::1] points, const int64_t[:, ::1] matrices, bint with_scalars):
        """
        Return ``(images, scalars)`` with ``row(points[i]) * matrices[j] == scalar * row(image)`` at ``[i, j]``.

        The image is -1 if the product is not unimodular. A scalar has the numbers of its
        residues as digits; ``scalars`` is ``None`` unless asked for.
        """
        shape = points.shape[0], matrices.shape[0]
        images = numpy.zeros(shape, dtype=numpy.int32)
        scalars = numpy.zeros(shape, dtype=numpy.int32) if with_scalars else None
        if not images.size:
            return images, scalars
        cdef int32_t[:, ::1] image_view = images, scalar_view = scalars
        cdef int32_t* scalar_data = &scalar_view[0, 0] if with_scalars else NULL
        cdef uint32_t stride = self.size
        with nogil:
            for rows in self.local:
                stride //= rows.size()
                rows.act(
                    &points[0], points.shape[0], stride, &matrices[0, 0], matrices.shape[0],
                    &image_view[0, 0], scalar_data,
                )
        return images, scalars
