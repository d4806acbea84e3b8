r"""
The Voronoi fan as a Sage parent
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from sage.all import QQ, ZZ, Graph, Graphics, Rational, Sets
from sage.rings.number_field.number_field_base import NumberField
from sage.structure.parent import Parent

from ..arithmetic.field import FieldLike, chart_of
from ..arithmetic.matrices import matrix_action
from ..arithmetic.ring import Vector, unsigned
from ..support.interrupts import interruptible
from ..support.saving import Unique, restores, saved_as
from .cells import CellComplex, cell_complex
from .cone import VoronoiCone
from .perfect import DIMENSION, marked

if TYPE_CHECKING:
    from ..arithmetic.field import Chart


@interruptible
class VoronoiFan(Unique, Parent):
    r"""
    The Voronoi fan of binary quadratic forms over a real quadratic field of class number 1.

    Its elements are the cones on the faces of the convex hull of the points
    `L(v) = v v^t`, `0 \ne v \in O^2`. The fan is computed by Voronoi's algorithm
    on first use, and kept in the disk cache.

    EXAMPLES::

        sage: from sage_sharbly import VoronoiFan
        sage: F.<a> = QuadraticField(2)
        sage: V = VoronoiFan(F); V
        Voronoi fan over Q(sqrt(2))
        sage: [len(V.cones(d)) for d in range(2, 7)]
        [1, 5, 6, 4, 2]
        sage: V([(1, 0), (0, 1)])
        2-dimensional Voronoi cone on (0, 1), (1, 0)
    """

    Element = VoronoiCone

    @staticmethod
    def __classcall_private__(cls: Any, field: FieldLike) -> VoronoiFan:
        return cls._instance(chart_of(field))

    def __init__(self, chart: Chart) -> None:
        self._chart = chart
        Parent.__init__(self, category=Sets().Infinite())

    def __reduce__(self) -> tuple[Any, ...]:
        return saved_as("fan", self.number_field())

    def _repr_(self) -> str:
        return f"Voronoi fan over {self._chart.name}"

    def _latex_(self) -> str:
        return rf"\operatorname{{Vor}}\left({self._chart.latex_name}\right)"

    @cached_property
    def _cells(self) -> CellComplex:
        return cell_complex(self._chart.ring)

    def _cone(self, vertices: Iterable[Vector]) -> VoronoiCone:
        return self.element_class(self, tuple(sorted(vertices)))

    def _element_constructor_(self, vectors: Any) -> VoronoiCone:
        if isinstance(vectors, VoronoiCone):
            raise ValueError(f"the cone belongs to the fan over another field, {vectors.parent().number_field()}")
        given = {unsigned(self._chart.ray(v)) for v in self._chart.columns(vectors)}
        if given and set(self._cells.locator.vertices_around(given)[0]) != given:
            raise ValueError("these are not the vertices of a Voronoi cone; cone_containing finds the cone of a form")
        return self._cone(given)

    def _an_element_(self) -> VoronoiCone:
        return self.top_cones()[0]

    def _get_action_(self, actor: Any, op: Any, self_on_left: bool) -> Any:
        return matrix_action(self, actor, op, self_on_left)

    def _test_mass_formula(self, **options: Any) -> None:
        self._tester(**options).assertEqual(self.mass(), 0)

    def some_elements(self) -> list[VoronoiCone]:
        """
        Return one cone of each dimension, for Sage's generic tests.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: [c.dimension() for c in VoronoiFan(QuadraticField(5)).some_elements()]
            [1, 2, 3, 4, 5, 6]
        """
        return [self([(1, 0)])] + [self.cones(d)[0] for d in range(2, DIMENSION + 1)]

    def number_field(self) -> NumberField:
        """
        Return the field.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: VoronoiFan(QuadraticField(5)).number_field().discriminant()
            5
        """
        return self._chart.field

    def cones(self, dimension: int) -> list[VoronoiCone]:
        """
        Return one cone from each `GL_2(O)`-orbit of interior cones of this dimension.

        A cone is interior if its vectors span `F^2`. Those with fewer vertices come first.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: [len(c.spanning_vectors()) for c in VoronoiFan(QuadraticField(2)).cones(3)]
            [3, 3, 3, 3, 4]
        """
        if dimension not in ZZ or not 0 <= dimension <= DIMENSION:
            raise ValueError(f"the dimension of a cone is an integer from 0 to {DIMENSION}, not {dimension!r}")
        cones = (self._cone(cell.vertices) for cell in self._cells.cells.get(dimension - 1, []))
        return sorted(cones, key=lambda cone: (len(cone._vertices), cone._vertices))

    def top_cones(self) -> list[VoronoiCone]:
        """
        Return one cone from each orbit of 6-dimensional cones, that is, of perfect forms.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: [len(c.spanning_vectors()) for c in VoronoiFan(QuadraticField(2)).top_cones()]
            [6, 12]
        """
        return self.cones(DIMENSION)

    def cone_containing(self, q: Any) -> VoronoiCone:
        """
        Return the smallest cone that contains a form.

        INPUT:

        - ``q`` -- a symmetric 2 by 2 matrix over the field, positive semi-definite at both real places

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: F.<a> = QuadraticField(2)
            sage: VoronoiFan(F).cone_containing(matrix([[2, 1], [1, 2]]))
            3-dimensional Voronoi cone on (0, 1), (1, 0), (1, 1)
            sage: VoronoiFan(F).cone_containing(matrix([[a, 0], [0, 1]]))
            Traceback (most recent call last):
            ...
            ValueError: the form is not positive semi-definite at both real places
        """
        ring = self._chart.ring
        m, _ = self._chart.cleared(self._chart.matrix_entries(q))
        if m[2:4] != m[4:6]:
            raise ValueError("the matrix of a form must be symmetric")
        if any(any(x) and ring.signs(x) != (1, 1) for x in ((m[0], m[1]), (m[6], m[7]), ring.det(m))):
            raise ValueError("the form is not positive semi-definite at both real places")
        if not any(m):
            return self._cone([])
        number, g, face = self._cells.locator.locate(m[:4] + m[6:])
        return self._cone(ring.kernel.move(g, marked(face, self._cells.top_cones[number].vertices)))

    def adjacency_graph(self) -> Any:
        r"""
        Return the graph of the orbits of top cones, joined where two cones share a facet.

        Vertex `i` is ``top_cones()[i]``. The label of an edge `i \le j` counts the facets of
        cone `i` behind which lies a translate of cone `j`.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: VoronoiFan(QuadraticField(2)).adjacency_graph().edges(sort=True)
            [(0, 1, 6), (1, 1, 16)]
        """
        place = {cone._vertices: i for i, cone in enumerate(self.top_cones())}
        numbers = [place[cone.vertices] for cone in self._cells.top_cones]
        pairs = (
            (i, numbers[facet.neighbour]) for i, cone in zip(numbers, self._cells.top_cones) for facet in cone.facets
        )
        edges = [(i, j, count) for (i, j), count in Counter(pairs).items() if i <= j]
        return Graph([range(len(place)), edges], format="vertices_and_edges", loops=True)

    def plot(self, **options: Any) -> Graphics:
        """
        Draw :meth:`adjacency_graph`, with the cones coloured by their number of vertices.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: VoronoiFan(QuadraticField(13)).plot()
            Graphics object consisting of ... graphics primitives
        """
        from ..plotting.adjacency import plot_adjacency  # a later layer

        return plot_adjacency(self, **options)

    def mass(self) -> Rational:
        r"""
        Return `\sum (-1)^{\dim c - 1} / |Stab(c)|` over the orbits of interior cones.

        This is an Euler characteristic of `GL_2(O)`, so it is 0 if no cone is missing.

        EXAMPLES::

            sage: from sage_sharbly import VoronoiFan
            sage: VoronoiFan(QuadraticField(13)).mass()
            0
        """
        return QQ(self._cells.mass().as_integer_ratio())


restores("fan")(VoronoiFan)


@restores("cone")
def _restore_cone(fan: VoronoiFan, vertices: tuple[Vector, ...]) -> VoronoiCone:
    return fan._cone(vertices)
