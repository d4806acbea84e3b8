r"""
Lifts and reducing points: how an edge is subdivided

A *lift* of an edge is a matrix whose columns span its two rays; here, an
ordered pair of vectors with signs. Every choice made for an edge depends only
on the normal form of its lift, so edges with lifts `M` and `gM` are
subdivided alike.

EXAMPLES::

    sage: from sage_sharbly.arithmetic.ring import quadratic_ring
    sage: from sage_sharbly.sharbly.lifts import EdgeRule
    sage: from sage_sharbly.voronoi.cells import cell_complex
    sage: rule = EdgeRule(cell_complex(quadratic_ring(8)), always_descend=True)
    sage: path = rule.path(((1, 0, 0, 0), (3, 1, 7, 2)))
    sage: len(path) > 1 and all(rule.is_reduced(x, y) for x, y in path)
    True
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from ..arithmetic.ring import IDENTITY, Mat, Vector, negated, unsigned
from ..voronoi.cells import CellComplex

Lift = tuple[Vector, Vector]

#: With the paper's steps alone, give up after this many in a row that make no progress.
PAPER_PATIENCE = 40
#: Vectors with a coordinate above this are moved to their normal form before any work is done on them.
LONG_COORDINATE = 1 << 16


class ReductionError(RuntimeError):
    """
    The paper's steps, used alone, have started to cycle.

    Only ``method="paper"`` raises this.

    EXAMPLES::

        sage: from sage_sharbly import ReductionError
        sage: issubclass(ReductionError, RuntimeError)
        True
    """


def cycling() -> ReductionError:
    """Return the error for steps that make no progress."""
    return ReductionError('the paper\'s steps cycle on this input; use method="auto", which always finishes')


class Descent(NamedTuple):
    """Along one branch of a subdivision: the least length so far, and the steps since it fell."""

    record: int | None = None
    idle_steps: int = 0

    def after(self, length: Fraction) -> Descent:
        """Return the state one step later. Rounding makes sure that records run out."""
        rounded = int(64 * length)
        if self.record is None or rounded < self.record:
            return Descent(rounded, 0)
        return Descent(self.record, self.idle_steps + 1)


class EdgeRule:
    """
    The subdivision of edges between vertices of the Voronoi polyhedron.

    With ``always_descend``, a reducing point that fails to shorten its edge is
    replaced by one that does. One exists, so every path is finite.
    """

    def __init__(self, fan: CellComplex, always_descend: bool) -> None:
        self._locator = fan.locator
        self._kernel = fan.ring.kernel
        self._always_descend = always_descend
        self._lengths: dict[Lift, Fraction] = {}
        self._points: dict[Lift, tuple[Vector, bool]] = {}

    def replaced_points(self) -> int:
        """Return the number of normal forms at which the paper's reducing point was replaced."""
        return sum(is_replacement for _, is_replacement in self._points.values())

    def shrunk(self, frame: Mat, vectors: Sequence[Vector]) -> tuple[Mat, Sequence[Vector]]:
        """Write ``frame * vectors`` anew with short vectors. The pieces of a long sharbly are small, but far away."""
        if max(abs(c) for v in vectors for c in v) <= LONG_COORDINATE:
            return frame, vectors
        g = self._kernel.normal_form(vectors[0], max(vectors, key=lambda v: self._kernel.size(vectors[0], v)))[2]
        return self._kernel.mul(frame, self._kernel.inverse(g)), [self._kernel.apply(g, v) for v in vectors]

    def length(self, x: Vector, y: Vector) -> Fraction:
        """Return the least value at `L(x) + L(y)` of a perfect form of minimum 1."""
        x, y = sorted((unsigned(x), unsigned(y)))
        if (x, y) not in self._lengths:
            self._lengths[x, y] = Fraction(*self._locator.gauge((x, y)))
        return self._lengths[x, y]

    def is_reduced(self, x: Vector, y: Vector) -> bool:
        """Return whether one cone has both vertices."""
        return self.length(x, y) == 2

    def least_lifts(self, lift: Lift) -> list[Lift]:
        """Return the edge's lifts of least normal form, up to sign. The edge's stabilizer permutes them."""
        x, y = lift
        lifts = [(x, y), (x, negated(y)), (y, x), (y, negated(x))]
        normal_forms = [self._kernel.normal_form(*other)[:2] for other in lifts]
        least = min(normal_forms)
        return [other for other, normal_form in zip(lifts, normal_forms) if normal_form == least]

    def reducing_point(self, lift: Lift) -> Vector:
        """Return the reducing point of a non-reduced edge: chosen for the normal form, and moved back."""
        x, y, g = self._kernel.normal_form(*lift)
        if (x, y) not in self._points:
            self._points[x, y] = self._choose_point(x, y)
        return self._kernel.apply(self._kernel.inverse(g), self._points[x, y][0])

    def _choose_point(self, x: Vector, y: Vector) -> tuple[Vector, bool]:
        size = self._kernel.size

        def best_first(vertices: list[Vector]) -> list[Vector]:
            return sorted(set(vertices) - {unsigned(x), unsigned(y)}, key=lambda u: (size(x, u) + size(u, y), u))

        def shortens(u: Vector) -> bool:
            return max(self.length(x, u), self.length(u, y)) < self.length(x, y)

        # Over a single cusp the smallest cone lies over that cusp, between x and y.
        smallest_cone, top_cone = self._locator.vertices_around((x, y))
        point = best_first(smallest_cone)[0]
        if not self._always_descend or size(x, y) == 0 or shortens(point):
            return point, False
        return next(filter(shortens, best_first(top_cone))), True

    def inherited_lift(self, lift: Lift, kept: Vector, point: Vector) -> Lift:
        """Return the lift of ``[kept, point]``: keep that column and put the point in the other."""
        inherited = (lift[0], point) if unsigned(lift[0]) == unsigned(kept) else (point, lift[1])
        # Passing to a least lift makes an edge that turns up twice split the same way.
        return inherited if self.is_reduced(*inherited) else self.least_lifts(inherited)[0]

    def splittings(self, lift: Lift, start: Vector | None = None) -> Iterator[tuple[Vector, Vector | None, Vector]]:
        """Yield ``(x, u, y)`` for each split of an edge, and ``(x, None, y)`` for each piece left whole."""
        stack = [(IDENTITY, lift, lift[0] if start is None else start, Descent())]
        while stack:
            frame, lift, x, descent = stack.pop()
            frame, (first, second, x) = self.shrunk(frame, (*lift, x))
            lift = first, second
            y = lift[1] if unsigned(lift[0]) == unsigned(x) else lift[0]
            if self.is_reduced(x, y):
                yield self._kernel.apply(frame, x), None, self._kernel.apply(frame, y)
                continue
            descent = descent.after(self.length(x, y))
            if not self._always_descend and descent.idle_steps > PAPER_PATIENCE:
                raise cycling()
            u = self.reducing_point(lift)
            yield self._kernel.apply(frame, x), self._kernel.apply(frame, u), self._kernel.apply(frame, y)
            stack.append((frame, self.inherited_lift(lift, y, u), u, descent))
            stack.append((frame, self.inherited_lift(lift, x, u), x, descent))

    def path(self, lift: Lift, start: Vector | None = None) -> list[Lift]:
        """Return the reduced edges that lead from one end, by default the first column, to the other."""
        return [(x, y) for x, u, y in self.splittings(lift, start) if u is None]
