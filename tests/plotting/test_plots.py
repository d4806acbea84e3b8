import pytest
from helpers import field, field_of, ideal_classes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from sage.all import QuadraticField

from sage_sharbly import GL2CuspForms, HilbertCuspForms, Sharblies, VoronoiFan
from sage_sharbly.plotting import palette, sato_tate, subdivision

F = QuadraticField(2)
a = F.gen()
T = Sharblies(F, 1)([(a + 3, a), (4 * a + 4, 5 * a - 1), (3 * a - 4, -3 * a - 5)])


def dashed_lines(picture):
    """Count those in the triangle; the key stands to its right."""
    return sum(part.options().get("rgbcolor") == palette.ORANGE and min(part.xdata) <= 1 for part in picture)


def test_the_key_names_each_colour():
    for method, count in (("auto", 4), ("finite", 5)):
        reduction = T.reduction(method)
        for pictures in ([reduction.plot(steps=1)], reduction.plot()):
            words = {getattr(part, "string", None) for picture in pictures for part in picture}
            assert len(words & {*subdivision.EDGES, *subdivision.FACES}) == count


def test_the_legend_hides_no_bar():
    picture = HilbertCuspForms(F, 3).newforms()[0].plot_sato_tate(200)
    figure = picture.matplotlib(frame=True, axes=False, show_legend=True, **picture.get_axes_range())
    FigureCanvasAgg(figure).draw()
    (axes,) = figure.axes
    legend = axes.get_legend().get_window_extent()
    assert len(axes.patches) == 15
    assert all(bar.get_window_extent().y1 < legend.y0 for bar in axes.patches)


def test_non_reduced_edges_are_told_apart():
    reduction = T.reduction()
    assert dashed_lines(reduction.plot(steps=0)) == 3
    assert dashed_lines(reduction.plot(steps=len(reduction.steps()))) == 0


@pytest.mark.parametrize("method", ["auto", "finite"])
def test_the_tiles_cover_the_triangle(method):
    def area(tile):
        p, q, r = tile.corners
        return ((q - p).conjugate() * (r - p)).imag

    for triangle in (T, Sharblies(F, 1)([(3 + a, 0), (1000, 77), (5, 3 * a)])):
        reduction = triangle.reduction(method)
        first = subdivision.Tile(triangle._written_terms()[0][1], subdivision.CORNERS, 0)
        tiles, _ = subdivision._tiles_after(reduction, first, reduction._steps, float("inf"))
        assert min(map(area, tiles)) > 0
        assert sum(map(area, tiles)) == pytest.approx(area(first))


def test_the_adjacency_graph_counts_the_facets():
    fan = VoronoiFan(field(13))
    cones, graph = fan.top_cones(), fan.adjacency_graph()
    assert graph.is_connected()
    for i, j, count in graph.edges(sort=True):
        assert count == sum(cones[j].is_equivalent(neighbour) for neighbour in cones[i].neighbors())


def test_normalised_eigenvalues_have_the_semicircles_variance():
    values = sato_tate.normalised_eigenvalues(HilbertCuspForms(F, 5 + 2 * a).newforms()[0], 500, 0)
    assert max(map(abs, values)) <= 1
    assert sum(x * x for x in values) / len(values) == pytest.approx(1 / 4, abs=0.06)


def test_pictures_render(tmp_path):
    pictures = (
        T.reduction().plot(),
        VoronoiFan(field(13)).plot(),
        HilbertCuspForms(F, 3).newforms()[0].plot_sato_tate(60),
    )
    for i, picture in enumerate(pictures):
        picture.save(str(tmp_path / f"{i}.png"))
        assert (tmp_path / f"{i}.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("polynomial", ["x", "x^2 + 1", "x^2 + 5", "x^3 - x^2 + 1", "x^4 + x^3 + x^2 + x + 1"])
def test_fans_and_reductions_are_drawn_over_other_fields(polynomial):
    K = field_of(polynomial)
    ideal = ideal_classes(K)[-1]
    fan = VoronoiFan(K, ideal)
    labels = {getattr(primitive, "string", None) for primitive in fan.plot()} - {None}
    assert labels == set(map(str, range(len(fan.top_cones()))))
    reduction = Sharblies(K, 1, steinitz_class=ideal)([(1, 0), (0, 1), (2 + K.gen(), 5)]).reduction()
    assert dashed_lines(reduction.plot(steps=0)) > 0
    assert dashed_lines(reduction.plot(steps=len(reduction.steps()))) == 0 or reduction.fallback_count()


@pytest.mark.parametrize(("polynomial", "level"), [("x", [11]), ("x^2 + 1", [7, 4]), ("x^3 - x^2 + 1", [4, 0, 1])])
def test_eigenvalues_are_drawn_over_other_fields(polynomial, level):
    K = field_of(polynomial)
    form = GL2CuspForms(K, sum(c * K.gen() ** i for i, c in enumerate(level))).newforms()[0]
    assert 0 < max(map(abs, sato_tate.normalised_eigenvalues(form, 20, 0))) <= 1
    assert len(form.plot_sato_tate(20)) == 2
