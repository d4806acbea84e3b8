# cython: boundscheck=False, wraparound=False
r"""
Exact geometry of the Voronoi fan, on tuples of integers

An element of `O` is 2 integers, a vector 4, a symmetric matrix 6 and a matrix
8, row by row. They may have any length: the C++ code behind this module
moves to Python's integers whenever a machine word would overflow.

EXAMPLES::

    sage: from sage_sharbly.kernel.geometry.voronoi import Arithmetic
    sage: O = Arithmetic(8, (1, 1))
    sage: O.size((3, 1, 0, 1), (4, 4, -1, 5))
    199
    sage: O.size((10^30, 0, 1, 0), (0, 0, 1, 0)) == 10^60
    True
"""

from libc.stdint cimport int64_t
from libcpp.vector cimport vector

import numpy

cdef extern from "filler.hpp" namespace "sharbly" nogil:
    cdef cppclass Int:
        bint is_small()
        int64_t small_value()
        object to_python()
        @staticmethod
        Int from_python(object) except +
    cdef cppclass Elt:
        pass
    cdef cppclass Vec:
        pass
    cdef cppclass Mat:
        pass
    cdef cppclass Form:
        pass
    cdef cppclass Dyadic:
        Int numerator
        int exponent
        Int scaled(int) except +
    cdef cppclass NormalForm:
        Form entries
        Mat g
    cdef cppclass Ring:
        Ring(int, Elt) except +
        Int size(Vec, Vec) except +
        Vec apply(Mat, Vec) except +
        Mat mul(Mat, Mat) except +
        Mat adjugate(Mat) except +
        Mat inverse(Mat) except +
        Form square(Vec) except +
        Elt content(Vec, Mat&) except +
        NormalForm normal_form(Vec, Vec) except +
    Vec unsigned_vector(Vec) except +
    cdef cppclass CanonicalCell:
        vector[Vec] vectors
        vector[Mat] maps
    CanonicalCell canonical_cell(Ring&, vector[Vec]) except +
    cdef cppclass Facet:
        unsigned vertices
        Form normal
        int neighbour
        Mat g
        Mat g_inverse
    cdef cppclass TopCone:
        vector[Vec] vertices
        Form perfect_form
        Int minimum
        vector[Facet] facets
    cdef cppclass Position:
        const TopCone* cone
        Mat g
        Form q
        unsigned face
    Int evaluate(Form, Form) except +
    cdef cppclass Fan:
        Fan(Ring&) except +
        vector[TopCone] cones
        Position locate(Form) except +
        Position locate_barycentre(vector[Vec]) except +
        bint is_reduced(vector[Vec]) except +
        bint all_reduced(vector[vector[Vec]]) except +
        vector[Vec] vertices(Position) except +
    cdef cppclass Segment:
        Dyadic coefficient
        Vec start "from"
        Vec to
    cdef cppclass Corners "std::array<sharbly::Vec, 3>":
        Vec& operator[](int)
    cdef cppclass Triangle:
        Dyadic coefficient
        Corners vertices
    cdef cppclass Shelling:
        Shelling(Fan&)
        vector[Triangle] fill(vector[Segment], Form) except +
    cdef cppclass Term:
        Dyadic coefficient
        int cell
        Mat g
    cdef cppclass Polygons:
        void add_orbit(vector[Vec]) except +
    cdef cppclass Filler:
        Filler(Fan&, int) except +
        Polygons polygons
        size_t fallbacks
        vector[Term] fill(vector[Vec]) except +


# Each of the types above is a flat array of Int, which lets one pair of functions convert them all.
cdef int read(void* target, Py_ssize_t count, source) except -1:
    cdef Py_ssize_t i
    if len(source) != count:
        raise ValueError(f"expected {count} integers, not {source!r}")
    for i in range(count):
        (<Int*>target)[i] = Int.from_python(source[i])
    return 0


cdef tuple written(const void* source, Py_ssize_t count):
    return tuple([(<Int*>source)[i].to_python() for i in range(count)])


cdef Vec as_vector(source) except *:
    cdef Vec v
    read(&v, 4, source)
    return v


cdef Form as_form(source) except *:
    cdef Form q
    read(&q, 6, source)
    return q


cdef Mat as_matrix(source) except *:
    cdef Mat g
    read(&g, 8, source)
    return g


cdef vector[Vec] as_vectors(source) except *:
    cdef vector[Vec] vectors
    for v in source:
        vectors.push_back(as_vector(v))
    return vectors


cdef tuple vector_tuples(const vector[Vec]& vectors):
    return tuple([written(&vectors[i], 4) for i in range(vectors.size())])


cdef class Arithmetic:
    """Vectors and matrices over the ring with this discriminant and fundamental unit."""

    cdef Ring* ring

    def __cinit__(self, discriminant, unit):
        cdef Elt fundamental
        read(&fundamental, 2, unit)
        self.ring = new Ring(discriminant, fundamental)

    def __dealloc__(self):
        del self.ring

    def size(self, x, y):
        """Return the absolute norm of the determinant of two vectors."""
        return self.ring.size(as_vector(x), as_vector(y)).to_python()

    def apply(self, g, v):
        """Return ``g * v``."""
        cdef Vec image = self.ring.apply(as_matrix(g), as_vector(v))
        return written(&image, 4)

    def move(self, g, vectors):
        """Return the images of vectors under ``g``, each with its first non-zero coordinate positive."""
        cdef Mat matrix = as_matrix(g)
        cdef vector[Vec] images = as_vectors(vectors)
        for i in range(images.size()):
            images[i] = unsigned_vector(self.ring.apply(matrix, images[i]))
        return vector_tuples(images)

    def mul(self, g, h):
        """Return the product of two matrices."""
        cdef Mat product = self.ring.mul(as_matrix(g), as_matrix(h))
        return written(&product, 8)

    def adjugate(self, g):
        """Return ``det(g) / g``."""
        cdef Mat result = self.ring.adjugate(as_matrix(g))
        return written(&result, 8)

    def inverse(self, g):
        """Return the inverse of a matrix whose determinant is a unit."""
        cdef Mat result = self.ring.inverse(as_matrix(g))
        return written(&result, 8)

    def square(self, v):
        """Return the symmetric matrix `L(v) = v v^t`."""
        cdef Form q = self.ring.square(as_vector(v))
        return written(&q, 6)

    def content(self, v):
        """Return ``(a, g)``: ``a`` generates the ideal of ``v != 0``, ``det(g) = 1`` and ``g*v = (a, 0)``."""
        cdef Mat g
        cdef Elt a = self.ring.content(as_vector(v), g)
        return written(&a, 2), written(&g, 8)

    def normal_form(self, x, y):
        """Return ``(x0, y0, g)`` with ``g * [x y] = [x0 y0]`` in normal form, for ``x != 0``."""
        cdef NormalForm normal = self.ring.normal_form(as_vector(x), as_vector(y))
        entries = written(&normal.entries, 6)
        return entries[:2] + (0, 0), entries[2:], written(&normal.g, 8)

    def canonical_cell(self, vectors):
        """Return the canonical form of vectors that span `F^2`, and all maps to it, up to sign."""
        cdef CanonicalCell cell = canonical_cell(self.ring[0], as_vectors(vectors))
        return vector_tuples(cell.vectors), [written(&cell.maps[i], 8) for i in range(cell.maps.size())]


cdef class Locator:
    """Finds cones in the fan whose top cones are given, as in ``voronoi.perfect.TopCone``."""

    cdef Fan* fan
    cdef Ring* ring
    cdef readonly Arithmetic arithmetic

    def __cinit__(self, Arithmetic arithmetic, top_cones):
        cdef TopCone cone
        cdef Facet facet
        self.arithmetic = arithmetic
        self.ring = arithmetic.ring
        self.fan = new Fan(self.ring[0])
        for vertices, perfect_form, minimum, facets in top_cones:
            cone.vertices = as_vectors(vertices)
            cone.perfect_form = as_form(perfect_form)
            cone.minimum = Int.from_python(minimum)
            cone.facets.clear()
            for mask, normal, neighbour, g in facets:
                if not 0 <= neighbour < len(top_cones):
                    raise ValueError(f"there is no top cone {neighbour}")
                facet.vertices = mask
                facet.normal = as_form(normal)
                facet.neighbour = neighbour
                facet.g = as_matrix(g)
                facet.g_inverse = self.ring.inverse(facet.g)
                cone.facets.push_back(facet)
            self.fan.cones.push_back(cone)

    def __dealloc__(self):
        del self.fan

    def locate(self, q):
        """
        Return ``(i, g, face)`` for a non-zero semi-definite form.

        The form lies in ``g`` times top cone ``i``, and the bits of ``face`` mark
        the vertices of the smallest cone that contains it.
        """
        cdef Position position = self.fan.locate(as_form(q))
        cdef Mat back = self.ring.inverse(position.g)
        return position.cone - self.fan.cones.data(), written(&back, 8), position.face

    def vertices_around(self, vectors):
        """Return the vertices of the smallest cone, and of a top cone, that contain the barycentre."""
        cdef Position position = self.fan.locate_barycentre(as_vectors(vectors))
        top = vector_tuples(self.fan.vertices(position))
        return [v for i, v in enumerate(top) if position.face >> i & 1], top

    def gauge(self, vectors):
        """Return the least value of a perfect form of minimum 1 at the sum of the `L(v)`, as a fraction."""
        cdef Position position = self.fan.locate_barycentre(as_vectors(vectors))
        cdef Int minimum = position.cone.minimum
        return evaluate(position.cone.perfect_form, position.q).to_python(), minimum.to_python()

    def is_reduced(self, vectors):
        """Return whether the non-zero vectors are vertices of one cone."""
        return self.fan.is_reduced(as_vectors(vectors))

    def all_reduced(self, sharblies):
        """Return whether every list of vectors is reduced; faster when each is near the one before."""
        cdef vector[vector[Vec]] given
        for vectors in sharblies:
            given.push_back(as_vectors(vectors))
        return self.fan.all_reduced(given)

    def shell(self, loop, centre):
        """Return pairs ``(c, reduced triangle)`` that bound a loop of reduced edges ``(x, y)``."""
        cdef vector[Segment] segments
        cdef Segment segment
        cdef vector[Triangle] triangles
        segment.coefficient.numerator = Int.from_python(1)
        for x, y in loop:
            segment.start = as_vector(x)
            segment.to = as_vector(y)
            segments.push_back(segment)
        triangles = Shelling(self.fan[0]).fill(segments, as_form(centre))
        return [
            (
                triangles[i].coefficient.numerator.to_python(),
                tuple([written(&triangles[i].vertices[j], 4) for j in range(3)]),
            )
            for i in range(triangles.size())
        ]


cdef class PolygonFiller:
    """
    Rewrites polygons as chains of Voronoi 2-cells. It keeps a memo, so one thread uses it at a time.

    ``cells`` lists the vertices of each orbit of 1-cells and of 2-cells, in order.
    The shelling takes over after ``patience`` steps without progress.
    """

    cdef Filler* filler
    cdef Locator locator

    def __cinit__(self, Locator locator, cells, int patience):
        self.locator = locator
        self.filler = new Filler(locator.fan[0], patience)
        for cycle in cells:
            self.filler.polygons.add_orbit(as_vectors(cycle))

    def __dealloc__(self):
        del self.filler

    @property
    def fallbacks(self):
        """The number of triangles that the shelling has filled."""
        return self.filler.fallbacks

    def fill_translates(self, polygon, matrices, bint pull_back):
        r"""
        Fill `m P` for the polygon `P` and each invertible matrix `m` over `F`, without the GIL.

        Return ``(exponent, rows)``. Each row is ``(index of m, cell, c, 8 entries)`` and stands
        for `c/2^{exponent} \cdot g \cdot cell` in the filling. The entries are those of `g`, or
        with ``pull_back`` of `adj(m) g`. An edge `P` gives a path of 1-cells. The array holds
        Python integers if machine words are too small.
        """
        cdef vector[Vec] corners = as_vectors(polygon), moved = corners
        cdef vector[Mat] translations
        cdef vector[Term] chain, terms
        cdef vector[int] sources
        cdef Mat adjugate
        cdef size_t i, j
        cdef int exponent = 0
        cdef Ring* ring = self.locator.ring
        for m in matrices:
            translations.push_back(as_matrix(m))
        with nogil:
            for i in range(translations.size()):
                for j in range(corners.size()):
                    moved[j] = ring.apply(translations[i], corners[j])
                chain = self.filler.fill(moved)
                adjugate = ring.adjugate(translations[i])
                for j in range(chain.size()):
                    if pull_back:
                        chain[j].g = ring.mul(adjugate, chain[j].g)
                    exponent = max(exponent, chain[j].coefficient.exponent)
                    terms.push_back(chain[j])
                    sources.push_back(i)
            for i in range(terms.size()):
                terms[i].coefficient.numerator = terms[i].coefficient.scaled(exponent)
        return exponent, term_rows(terms, sources)


cdef term_rows(vector[Term]& terms, vector[int]& sources):
    cdef size_t i, j
    cdef Int* entry
    rows = numpy.empty((terms.size(), 11), dtype=numpy.int64)
    cdef int64_t[:, ::1] view = rows
    large = []
    for i in range(terms.size()):
        view[i, 0] = sources[i]
        view[i, 1] = terms[i].cell
        for j in range(2, 11):
            entry = &terms[i].coefficient.numerator if j == 2 else <Int*>&terms[i].g + (j - 3)
            if entry.is_small():
                view[i, j] = entry.small_value()
            else:
                large.append((i, j, entry.to_python()))
    if large:
        rows = rows.astype(object)
        for i, j, value in large:
            rows[i, j] = value
    return rows
