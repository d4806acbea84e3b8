r"""
The adjacency graph of the top cones

EXAMPLES::

    sage: from sage_sharbly import VoronoiFan
    sage: from sage_sharbly.plotting.adjacency import plot_adjacency
    sage: plot_adjacency(VoronoiFan(QuadraticField(2)))
    Graphics object consisting of ... graphics primitives
"""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, Any

from sage.all import Graphics, line, point, seed, text

from .palette import BLUE, GREEN, INK, ORANGE, PINK, RED, SKY, YELLOW

if TYPE_CHECKING:
    from ..voronoi.fan import VoronoiFan

#: Larger graphs are drawn without the numbers of their cones.
MAX_LABELLED = 60
COLOURS = SKY, ORANGE, GREEN, PINK, BLUE, RED, YELLOW


def plot_adjacency(fan: VoronoiFan, **options: Any) -> Graphics:
    """Return the picture. A ring round a cone means that it meets a translate of itself."""
    graph, sizes = fan.adjacency_graph(), [len(cone._vertices) for cone in fan.top_cones()]
    with seed(0):
        in_a_row = {i: (i, 0) for i in range(len(sizes))}
        layout = graph.to_simple().layout(layout="spring", iterations=300) if len(sizes) > 2 else in_a_row
    places = {i: tuple(map(float, place)) for i, place in layout.items()}
    is_small = len(sizes) <= MAX_LABELLED
    area, picture = 260 if is_small else 14, Graphics()
    for i, j in graph.edges(labels=False, sort=True):
        if i == j:
            picture += point(places[i], size=2 * area, color="white", markeredgecolor=INK, faceted=True, zorder=2)
        else:
            picture += line([places[i], places[j]], color="gray", thickness=1 if is_small else 0.3, zorder=1)
    for size, colour in zip(sorted(set(sizes)), cycle(COLOURS)):
        own = [places[i] for i in places if sizes[i] == size]
        picture += point(own, size=area, color=colour, legend_label=f"{size} vertices", legend_color=INK, zorder=3)
    for i in places if is_small else ():
        picture += text(str(i), places[i], color=INK, fontsize=9, zorder=4)
    picture.set_legend_options(loc="lower center", ncol=4, shadow=False, markerscale=0.6 if is_small else 2)
    heights = [y for _, y in places.values()]
    picture.ymin(min(heights) - (max(heights) - min(heights) or 1) / 4)  # room for the legend
    where = f"{fan._chart.lattice_name(fan._lattice)} over {fan._chart.name}"
    title = f"Top cones{where}; a ring marks one that meets its own orbit"
    picture._set_extra_kwds({"axes": False, "title": title, "axes_pad": 0.08, **options})
    return picture
