r"""
Cones of the Voronoi fan
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from sage.all import QQ, ZZ, Integer, Polyhedron, latex, matrix
from sage.structure.element import Element, Matrix
from sage.structure.richcmp import richcmp

from ..arithmetic.finite_group import finite_group
from ..arithmetic.matrices import unimodular_matrix
from ..arithmetic.ring import IDENTITY, Mat, negated
from ..support.interrupts import interruptible
from ..support.saving import saved_as
from .cells import Vertices
from .perfect import DIMENSION

if TYPE_CHECKING:
    from .fan import VoronoiFan


@interruptible
class VoronoiCone(Element):
    r"""
    A cone of a :class:`~sage_sharbly.VoronoiFan`. A matrix `g \in GL_2(O)` acts by ``g * cone``.

    EXAMPLES::

        sage: from sage_sharbly import VoronoiFan
        sage: F.<a> = QuadraticField(2)
        sage: c = VoronoiFan(F)([(1, 0), (0, 1)])
        sage: matrix([[1, a], [0, 1]]) * c
        2-dimensional Voronoi cone on (a, 1), (1, 0)
    """

    def __init__(self, parent: VoronoiFan, vertices: Vertices) -> None:
        Element.__init__(self, parent)
        self._chart = parent._chart
        self._vertices = vertices

    def __reduce__(self) -> tuple[Any, ...]:
        return saved_as("cone", self.parent(), self._vertices)

    def _repr_(self) -> str:
        many = len(self._vertices) > 4 or not self._vertices
        vectors = f"{len(self._vertices)} vectors" if many else ", ".join(map(repr, self.spanning_vectors()))
        return f"{self.dimension()}-dimensional Voronoi cone on {vectors}"

    def _latex_(self) -> str:
        return rf"\operatorname{{cone}}\left({', '.join(map(latex, self.spanning_vectors()))}\right)"

    def _richcmp_(self, other: VoronoiCone, op: int) -> bool:
        return richcmp(self._vertices, other._vertices, op)

    def __hash__(self) -> int:
        return hash(self._vertices)

    def __contains__(self, q: Any) -> bool:
        try:
            return set(self.parent().cone_containing(q)._vertices) <= set(self._vertices)
        except (TypeError, ValueError):
            return False

    def _moved_by(self, g: Matrix) -> VoronoiCone:
        return self.parent()._cone(self._chart.ring.kernel.move(unimodular_matrix(self._chart, g), self._vertices))

    def _points(self) -> list[tuple[int, ...]]:
        return [self._chart.ring.kernel.square(v) for v in self._vertices]

    def _canonical(self) -> tuple[Vertices, Mat]:
        kernel = self._chart.ring.kernel
        if self.is_interior():
            vertices, maps = kernel.canonical_cell(self._vertices)
            return vertices, maps[0]
        maps = [kernel.content(v)[1] for v in self._vertices]
        return min(((tuple(sorted(kernel.move(g, self._vertices))), g) for g in maps), default=((), IDENTITY))

    def spanning_vectors(self) -> list[Any]:
        """
        Return the vectors `v`, up to sign, whose `L(v)` are the cone's vertices.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: VoronoiFan(QuadraticField(2)).cones(2)[0].spanning_vectors()
            [(0, 1), (1, 0)]
        """
        return [self._chart.sage_vector(v) for v in self._vertices]

    def dimension(self) -> Integer:
        """
        Return the dimension, which is 6 for a top cone.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: VoronoiFan(QuadraticField(2)).top_cones()[1].dimension()
            6
        """
        return ZZ(matrix(ZZ, self._points()).rank())

    def is_interior(self) -> bool:
        """
        Return whether the vectors span `F^2`. If not, the cone lies over one cusp.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: F.<a> = QuadraticField(2)
            sage: VoronoiFan(F)([(1, 0), (1 + a, 0)]).is_interior()
            False
        """
        return self._chart.ring.spans_plane(self._vertices)

    def faces(self, dimension: int) -> list[VoronoiCone]:
        """
        Return all faces of this dimension, interior or not.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: simplex = VoronoiFan(QuadraticField(2)).top_cones()[0]
            sage: [len(simplex.faces(d)) for d in range(7)]
            [1, 6, 15, 20, 15, 6, 1]
        """
        if dimension not in ZZ or dimension < 0:
            raise ValueError(f"the dimension of a face is a non-negative integer, not {dimension!r}")
        faces = {self._vertices} if dimension <= self.dimension() else set()
        for _ in range(self.dimension() - dimension):
            faces = {facet for face in faces for facet in self.parent()._cells.facets(face)}
        return [self.parent()._cone(face) for face in sorted(faces)]

    def neighbors(self) -> list[VoronoiCone]:
        """
        Return the top cones that share a facet with this top cone, one for each facet.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: simplex = VoronoiFan(QuadraticField(2)).top_cones()[0]
            sage: [len(c.spanning_vectors()) for c in simplex.neighbors()]
            [12, 12, 12, 12, 12, 12]
        """
        self._require_top("neighbors")
        cells, kernel = self.parent()._cells, self._chart.ring.kernel
        number, g, _ = cells.locator.locate([sum(c) for c in zip(*self._points())])
        return [
            self.parent()._cone(kernel.move(kernel.mul(g, facet.g), cells.top_cones[facet.neighbour].vertices))
            for facet in cells.top_cones[number].facets
        ]

    def stabilizer(self) -> Any:
        r"""
        Return the stabilizer in `GL_2(O)` of an interior cone, as a finite matrix group.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: G = VoronoiFan(QuadraticField(2)).cones(2)[0].stabilizer()
            sage: G.order(), len(list(G))
            (8, 8)
        """
        if not self.is_interior():
            raise ValueError("a cone over a single cusp has an infinite stabilizer; give an interior cone")
        kernel = self._chart.ring.kernel
        maps = kernel.canonical_cell(self._vertices)[1]
        half = [kernel.mul(kernel.inverse(maps[0]), g) for g in maps]
        return finite_group(self._chart.field, (*half, *map(negated, half)))

    def polyhedron(self) -> Any:
        r"""
        Return the cone as a Sage polyhedron in `\QQ^6`.

        The coordinates of a form are those of its entries `q_{11}, q_{12}, q_{22}`
        in the power basis of the field.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: P = VoronoiFan(QuadraticField(2)).top_cones()[1].polyhedron()
            sage: P.dim(), P.n_rays(), P.n_facets()
            (6, 12, 24)
        """
        rays = [[c for x in (u * u, u * v, v * v) for c in x.list()] for u, v in self.spanning_vectors()]
        return Polyhedron(vertices=[[0] * DIMENSION], rays=rays, base_ring=QQ)

    def is_equivalent(self, other: VoronoiCone, certificate: bool = False) -> Any:
        """
        Return whether some `g` in `GL_2(O)` has ``g * self == other``.

        With ``certificate=True``, return ``(True, g)`` or ``(False, None)``.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: c, d = VoronoiFan(QuadraticField(2)).top_cones()
            sage: c.is_equivalent(d)
            False
            sage: _, g = d.is_equivalent(c.neighbors()[0], certificate=True)
            sage: g * d == c.neighbors()[0]
            True
        """
        (own, g), (theirs, h) = self._canonical(), self.parent()(other)._canonical()
        if not certificate:
            return own == theirs
        kernel = self._chart.ring.kernel
        return (True, self._chart.sage_matrix(kernel.mul(kernel.inverse(h), g))) if own == theirs else (False, None)

    def perfect_form(self) -> Matrix:
        r"""
        Return the perfect form of a top cone.

        This is the symmetric matrix `A` over the field for which `Tr(v^t A v)` has the
        minimum 1 on `O^2 \setminus 0` and takes it at the spanning vectors.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: c = VoronoiFan(QuadraticField(2)).top_cones()[1]
            sage: A = c.perfect_form()
            sage: {(v * A * v).trace() for v in c.spanning_vectors()}
            {1}
        """
        self._require_top("a perfect form")
        basis = (1, self._chart.w)
        values = [
            [(b * x).trace() for x in (u * u, 2 * u * v, v * v) for b in basis] for u, v in self.spanning_vectors()
        ]
        solution = matrix(QQ, values).solve_right(matrix(QQ, [[1]] * len(values))).list()
        a, b, c = (self._chart.element(solution[i : i + 2]) for i in (0, 2, 4))
        return matrix(self._chart.field, [[a, b], [b, c]])

    def _require_top(self, what: str) -> None:
        if self.dimension() != DIMENSION:
            raise ValueError(f"only top cones have {what}; this cone has dimension {self.dimension()}")
