r"""
Voronoi's algorithm: the perfect forms modulo `GL_2(O)`

A symmetric matrix over `O` is a point of `\ZZ^6`. A perfect form is kept as
a linear function on those points, so that its value at `L(v) = v v^t` is a
quadratic form in `v \in \ZZ^4`.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.ring import quadratic_ring
    sage: from sage_sharbly.voronoi.perfect import top_cones
    sage: sorted(len(cone.vertices) for cone in top_cones(quadratic_ring(8)))
    [6, 12]
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import gcd
from operator import mul
from typing import Any, NamedTuple

from cypari2.gen import Gen
from sage.all import ZZ, Polyhedron, pari

from ..arithmetic.ring import Mat, QuadraticRing, Vector, negated, unsigned
from ..support.progress import progress

#: A point of `\ZZ^6`, or a linear function on it.
Point = tuple[int, ...]
DIMENSION = 6


class Facet(NamedTuple):
    """A facet of a top cone. Across it lies ``g`` times the top cone numbered ``neighbour``."""

    mask: int  # bit i is set if the cone's vertex i lies on the facet
    normal: Point  # positive inside the cone
    neighbour: int
    g: Mat


class TopCone(NamedTuple):
    """A top cone in canonical form. ``perfect_form`` has the value ``minimum`` at its vertices."""

    vertices: tuple[Vector, ...]
    perfect_form: Point
    minimum: int
    facets: tuple[Facet, ...]


def evaluate(function: Point, point: Point) -> int:
    """Return the value of a linear function at a point."""
    return sum(map(mul, function, point))


def marked(mask: int, vertices: Sequence[Vector]) -> list[Vector]:
    """Return the vertices whose bits are set."""
    return [v for i, v in enumerate(vertices) if mask >> i & 1]


def _primitive(entries: Any) -> Point:
    integers = [int(c) for c in entries]
    divisor = gcd(*integers)
    return tuple(c // divisor for c in integers)


def _pari_rows(rows: Sequence[Point]) -> Gen:
    return pari.matrix(len(rows), len(rows[0]), [c for row in rows for c in row])


class _Forms:
    """Minimal vectors and neighbours of positive forms."""

    def __init__(self, ring: QuadraticRing) -> None:
        self.square = ring.kernel.square
        basis = [tuple(int(i == j) for j in range(4)) for i in range(4)]
        self._polarisation = [
            tuple(s - a - b for s, a, b in zip(self.square(tuple(map(sum, zip(u, v)))), *map(self.square, (u, v))))
            for u in basis
            for v in basis
        ]

    def minimal_vectors(self, form: Point) -> tuple[int, list[Vector]] | None:
        """Return the minimum and the minimal vectors, or ``None`` if the form is not positive definite."""
        gram = pari.matrix(4, 4, [evaluate(form, point) for point in self._polarisation])
        if gram.qfsign()[0] < 4:
            return None
        basis = gram.qflllgram()
        reduced = basis.mattranspose() * gram * basis
        # PARI enumerates with real numbers, so leave it slack and decide with integers.
        bound = min(reduced[i, i] for i in range(4)) * 17 / 16
        candidates = basis * reduced.qfminim(bound, None, 2, precision=128)[2]
        vectors = [unsigned(tuple(map(int, column))) for column in candidates]
        values = [evaluate(form, self.square(v)) for v in vectors]
        minimum = min(values)
        return minimum, sorted(v for v, value in zip(vectors, values) if value == minimum)

    def push(self, form: Point, minimum: int, direction: Point) -> tuple[Point, int, list[Vector]]:
        """Move the form along an indefinite direction until it gains a minimal vector."""
        low, high = Fraction(0), None
        step = Fraction(max(map(abs, form)), max(map(abs, direction)))
        while True:
            moved = tuple(step.denominator * a + step.numerator * r for a, r in zip(form, direction))
            found = self.minimal_vectors(moved)
            if found is None:
                high = step
            else:
                value, vectors = found
                slopes = [evaluate(direction, self.square(v)) for v in vectors]
                if value < minimum * step.denominator:
                    step = Fraction(evaluate(form, self.square(vectors[0])) - minimum, -slopes[0])
                    continue
                if any(slope < 0 for slope in slopes):
                    return _primitive(moved), value // gcd(*moved), vectors
                low = step
            step = 2 * low if high is None else (low + high) / 2

    def first_perfect_form(self, ring: QuadraticRing) -> list[Vector]:
        """Return the minimal vectors of a perfect form, reached from the trace form."""
        form: Point = (2, ring.t, 0, 0, 2, ring.t)
        minimum, vectors = self.minimal_vectors(form) or (0, [])
        while len(directions := _pari_rows([self.square(v) for v in vectors]).matkerint()):
            # Both e_1 and e_2 stay minimal, so no direction is semi-definite.
            form, minimum, vectors = self.push(form, minimum, _primitive(directions[0]))
        return vectors

    def extreme(self, vectors: list[Vector]) -> list[Vector]:
        """Drop the minimal vectors that are not vertices."""
        points = [self.square(v) for v in vectors]
        masks = [mask for mask, _ in _facets(points)]
        return [
            v
            for i, v in enumerate(vectors)
            if not any(j != i and all(m >> j & 1 for m in masks if m >> i & 1) for j in range(len(vectors)))
        ]


def _facets(points: list[Point]) -> list[tuple[int, Point]]:
    if len(points) == DIMENSION:
        # Most cones are simplicial, and an inverse is thirty times faster than a Polyhedron.
        inverse = _pari_rows(points) ** -1
        normals = [_primitive(column) for column in inverse * inverse.denominator(1)]
    else:
        normals = [_primitive(h[1:]) for h in Polyhedron(rays=points, base_ring=ZZ).inequality_generator()]
    return sorted((sum(1 << i for i, p in enumerate(points) if not evaluate(n, p)), n) for n in normals)


def _perfect_form(points: list[Point]) -> tuple[Point, int]:
    *form, minimum = _primitive(_pari_rows([(*point, -1) for point in points]).matkerint()[0])
    return (tuple(form), minimum) if minimum > 0 else (negated(tuple(form)), -minimum)


def top_cones(ring: QuadraticRing) -> list[TopCone]:
    """Return one top cone from each orbit, with its neighbours."""
    forms, kernel = _Forms(ring), ring.kernel
    found: list[tuple[tuple[Vector, ...], list[tuple[int, Point, tuple[Vector, ...], Mat]]]] = []
    # For each facet in canonical form, the top cones seen beside it, as (number, matrix).
    # A facet with both sides known costs nothing, and any other leads to a new orbit.
    sides: dict[tuple[Vector, ...], dict[frozenset[Vector], tuple[int, Mat]]] = {}

    def register(minimal_vectors: list[Vector]) -> None:
        is_simplex = len(minimal_vectors) == DIMENSION
        vertices, _ = kernel.canonical_cell(minimal_vectors if is_simplex else forms.extreme(minimal_vectors))
        walls = []
        for mask, normal in _facets([forms.square(v) for v in vertices]):
            wall, maps = kernel.canonical_cell(marked(mask, vertices))
            for g in maps:
                sides.setdefault(wall, {}).setdefault(frozenset(kernel.move(g, vertices)), (len(found), g))
            walls.append((mask, normal, wall, maps[0]))
        found.append((vertices, walls))

    register(forms.first_perfect_form(ring))
    cones: list[TopCone] = []
    with progress(f"Perfect forms of discriminant {ring.discriminant}") as bar:
        for vertices, walls in found:  # grows as we go
            form, minimum = _perfect_form([forms.square(v) for v in vertices])
            facets = []
            for mask, normal, wall, g in walls:
                if len(sides[wall]) == 1:
                    register(forms.push(form, minimum, normal)[2])
                own_side = frozenset(kernel.move(g, vertices))
                ((neighbour, h),) = (cone for side, cone in sides[wall].items() if side != own_side)
                facets.append(Facet(mask, normal, neighbour, kernel.mul(kernel.inverse(g), h)))
            cones.append(TopCone(vertices, form, minimum, tuple(facets)))
            bar.update()
    return cones
