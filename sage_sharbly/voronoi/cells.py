r"""
The interior cells of the fan modulo `GL_2(O)`, on plain integers

A `k`-cell is a cone of dimension `k + 1` whose vectors span `F^2`. An edge is
oriented by the order of its two vertices, a polygon by their cyclic order.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.ring import quadratic_ring
    sage: from sage_sharbly.voronoi.cells import cell_complex
    sage: X = cell_complex(quadratic_ring(8))
    sage: [len(X.cells[k]) for k in range(1, 6)]
    [1, 5, 6, 4, 2]
    sage: X.mass()
    Fraction(0, 1)
"""

from __future__ import annotations

import json
import zlib
from collections.abc import Sequence
from fractions import Fraction
from functools import cache, cached_property
from hashlib import sha256
from typing import Any, NamedTuple

from ..arithmetic.ring import Mat, QuadraticRing, Vector
from ..kernel.geometry.voronoi import Locator
from ..support.cache import CacheFile
from ..support.memory import explains_shortage, require_memory
from ..support.progress import tracked
from .perfect import DIMENSION, Facet, TopCone, marked, top_cones

FAN_FORMAT = 1

Vertices = tuple[Vector, ...]


class Cell(NamedTuple):
    """The representative of an orbit of cells."""

    vertices: Vertices
    #: One of each pair `\pm g`.
    stabilizer: tuple[Mat, ...]
    #: How the stabilizer acts on the orientation; for edges and polygons only.
    signs: tuple[int, ...]
    #: ``(sign, number, g)`` for each interior facet ``g * cell``; for 2-cells and 3-cells only.
    boundary: tuple[tuple[int, int, Mat], ...]


def _sides(cycle: Sequence[Vector]) -> list[tuple[Vector, Vector]]:
    return list(zip(cycle, [*cycle[1:], cycle[0]]))


def _orientation(reference: Sequence[Vector], vertices: Sequence[Vector]) -> int:
    """Compare two orders of the vertices of one edge or polygon."""
    if len(reference) == 2:
        return 1 if reference[0] == vertices[0] else -1
    return 1 if (vertices[0], vertices[1]) in _sides(reference) else -1


class CellComplex:
    """The fan of one ring. Get it from :func:`cell_complex`."""

    def __init__(self, ring: QuadraticRing, tops: list[TopCone], cells: dict[int, list[Cell]] | None) -> None:
        self.ring = ring
        self.top_cones = tops
        require_memory(512 * sum(len(cone.facets) for cone in tops), "the Voronoi fan")
        self.locator = Locator(ring.kernel, tops)
        self.cells = cells or self._enumerate_cells()

    def __reduce__(self) -> tuple[object, tuple[QuadraticRing]]:
        return cell_complex, (self.ring,)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that a Hecke table depends on."""
        return sha256(json.dumps([self.top_cones, self.cells[1], self.cells[2]]).encode()).hexdigest()

    def mass(self) -> Fraction:
        """Return the sum of `(-1)^k` over the orders of the stabilizers of the `k`-cells, which must be 0."""
        terms = (Fraction((-1) ** k, 2 * len(cell.stabilizer)) for k in self.cells for cell in self.cells[k])
        return sum(terms, Fraction(0))

    @cache  # noqa: B019  (fans live as long as the process)
    def redundant_orbits(self, k: int) -> set[int]:
        """Return orbits of `k`-cells whose boundaries are sums of boundaries of cells in the other orbits."""
        numbers = {tuple(sorted(cell.vertices)): i for i, cell in enumerate(self.cells[k])}
        redundant: set[int] = set()
        needed: set[int] = set()
        for cell in self.cells[k + 1]:
            facets = filter(self.ring.spans_plane, self.facets(cell.vertices))
            orbits = [numbers[self.ring.kernel.canonical_cell(facet)[0]] for facet in facets]
            # An orbit that has served to express another may go only if that makes no circle.
            spare = [orbit for orbit in orbits if orbits.count(orbit) == 1 and orbit not in needed]
            if spare:
                redundant.add(max(spare))
                needed.update(orbits)
        return redundant

    def facets(self, vertices: Sequence[Vector]) -> list[Vertices]:
        """Return the faces of codimension 1 of the cone with these vertices."""
        if len(vertices) <= 3:
            return [(*vertices[:i], *vertices[i + 1 :]) for i in range(len(vertices))]
        kernel = self.ring.kernel
        number, g, face = self.locator.locate([sum(c) for c in zip(*map(kernel.square, vertices))])
        cone = self.top_cones[number]
        proper = {face & facet.mask for facet in cone.facets} - {face}
        maximal = [mask for mask in proper if not any(mask & other == mask != other for other in proper)]
        placed = kernel.move(g, cone.vertices)
        return sorted(tuple(sorted(marked(mask, placed))) for mask in maximal)

    def _cycle(self, polygon: Vertices) -> Vertices:
        if len(polygon) == 3:
            return polygon
        edges = self.facets(polygon)
        cycle = [polygon[0]]
        while len(cycle) < len(polygon):
            cycle.append(min(v for edge in edges if cycle[-1] in edge for v in edge if v not in cycle))
        return tuple(cycle)

    def _oriented_facets(self, k: int, vertices: Vertices) -> Sequence[Vertices]:
        """Return the facets of a `k`-cell; for `k \\le 3`, with the orientation of its boundary."""
        if k == 2:
            return _sides(vertices)
        if k != 3:
            return self.facets(vertices)
        oriented, *waiting = map(self._cycle, self.facets(vertices))
        done, seen = [oriented], set(_sides(oriented))
        while waiting:
            cycle = waiting.pop(0)
            if not seen.isdisjoint(_sides(cycle)):
                cycle = cycle[::-1]
            if seen.isdisjoint(_sides(cycle[::-1])):
                waiting.append(cycle)
            else:
                done.append(cycle)
                seen.update(_sides(cycle))
        return done

    def _new_cell(self, k: int, canonical: Vertices) -> Cell:
        kernel = self.ring.kernel
        vertices = self._cycle(canonical) if k == 2 else canonical
        stabilizer = tuple(kernel.canonical_cell(canonical)[1])
        signs = tuple(_orientation(vertices, kernel.move(g, vertices)) for g in stabilizer) if k <= 2 else ()
        return Cell(vertices, stabilizer, signs, ())

    def _enumerate_cells(self) -> dict[int, list[Cell]]:
        kernel, top = self.ring.kernel, DIMENSION - 1
        cells = {top: [self._new_cell(top, cone.vertices) for cone in self.top_cones]}
        for k in range(top, 1, -1):
            faces: list[Cell] = []
            numbers: dict[Vertices, int] = {}
            for i, cell in enumerate(tracked(cells[k], f"Faces of the {k}-cells")):
                boundary = []
                for facet in filter(self.ring.spans_plane, self._oriented_facets(k, cell.vertices)):
                    canonical, (g, *_) = kernel.canonical_cell(facet)
                    number = numbers.setdefault(canonical, len(faces))
                    if number == len(faces):
                        faces.append(self._new_cell(k - 1, canonical))
                    if k <= 3:
                        sign = _orientation(faces[number].vertices, kernel.move(g, facet))
                        boundary.append((sign, number, kernel.inverse(g)))
                cells[k][i] = cell._replace(boundary=tuple(boundary))
            cells[k - 1] = faces
        return cells


def _tuples(data: Any) -> Any:
    if not data or all(type(item) is int for item in data):
        return tuple(data)
    return tuple(_tuples(item) if type(item) is list else item for item in data)


def _decode(ring: QuadraticRing, payload: bytes) -> CellComplex:
    text = zlib.decompress(payload)
    require_memory(20 * len(text), "the Voronoi fan")
    data = json.loads(text)
    tops = [
        TopCone(vertices, form, minimum, tuple(Facet(*facet) for facet in facets))
        for vertices, form, minimum, facets in _tuples(data["top_cones"])
    ]
    cells = {int(k): [Cell(*cell) for cell in _tuples(cells)] for k, cells in data["cells"].items()}
    return CellComplex(ring, tops, cells)


@cache
@explains_shortage("the Voronoi fan")
def cell_complex(ring: QuadraticRing) -> CellComplex:
    """Return the fan of the ring, from the disk cache if it is there."""
    file = CacheFile(f"fan-{ring.discriminant}", FAN_FORMAT)
    if (payload := file.read()) is not None:
        try:
            stored = _decode(ring, payload)
            if stored.mass() == 0:
                return stored
        except (ValueError, TypeError, LookupError, ArithmeticError, zlib.error):
            pass  # recomputed below
    fan = CellComplex(ring, top_cones(ring), None)
    if fan.mass() != 0:
        raise ArithmeticError(f"the fan of discriminant {ring.discriminant} fails the mass formula")
    file.write(zlib.compress(json.dumps({"top_cones": fan.top_cones, "cells": fan.cells}).encode(), 1))
    return fan
