import io
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from scipy import sparse

from distr import discs, plots

LABELS = np.array([0, 0, 0, 0, 1, 1, 2])
Y = np.array(["b", "b", "b", "a", "a", "a", "b"])
T = np.eye(3)[LABELS] / 7
POINTS = np.array([[0.0, 0.0], [0.0, 0.0], [0.3, 0.2]])
IMAGES = np.random.default_rng(0).random((7, 4, 6))


def fitted(embedding=POINTS, hyperbolic=False):
    return SimpleNamespace(
        embedding_=embedding,
        weights_=T.sum(axis=0),
        labels_=LABELS,
        groups_=np.array([0, 0, 1]),
        coupling_=sparse.csr_array(T),
        medoids_=np.array([1, 4, 6]),
        geometry_=SimpleNamespace(hyperbolic=hyperbolic, curvature=4.0),
    )


@pytest.fixture
def ax():
    return Figure().subplots()


def legend_colors(ax):
    legend = ax.get_legend()
    pairs = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {text.get_text(): handle.get_color() for text, handle in pairs}


def boxes(ax):
    """Centres and sizes of the images."""
    extents = np.array([image.get_extent() for image in ax.images])
    return (extents[:, ::2] + extents[:, 1::2]) / 2, extents[:, 1::2] - extents[:, ::2]


@pytest.mark.parametrize(
    "draw",
    [
        lambda ax: plots.prototypes(fitted(), Y, ax=ax),
        lambda ax: plots.poincare(fitted(hyperbolic=True), Y, ax=ax),
        lambda ax: plots.grid(T, [[0, 0], [0, 1], [1, 0]], Y, ax=ax),
    ],
)
def test_area_is_weight_and_colour_is_the_commonest_label(ax, draw):
    drawn = draw(ax).collections[0]
    areas = drawn.get_widths() ** 2
    np.testing.assert_allclose(areas / areas.sum(), T.sum(axis=0))
    expected = [legend_colors(ax)[label] for label in "bab"]
    np.testing.assert_allclose(drawn.get_facecolor()[:, :3], expected)


@pytest.mark.parametrize("d", [1, 2, 5])
def test_any_dimension_shows_its_first_two(ax, d):
    Z = np.arange(3.0 * d).reshape(3, d)
    offsets = plots.prototypes(fitted(Z), ax=ax).collections[0].get_offsets()
    np.testing.assert_array_equal(offsets[:, : min(d, 2)], Z[:, :2])


def test_labels_are_drawn_as_typed(ax):
    names = [r"$\nope$", "=1+1", "_hidden"]
    plots.prototypes(fitted(), np.array(names)[LABELS], ax=ax).figure.savefig(io.BytesIO())
    assert list(legend_colors(ax)) == names


def test_numbers_in_text_are_listed_in_order(ax):
    plots.prototypes(fitted(), np.array(["10", "2", "1"])[LABELS], ax=ax)
    assert list(legend_colors(ax)) == ["1", "2", "10"]
    np.testing.assert_allclose(ax.collections[0].get_facecolor()[0, :3], legend_colors(ax)["10"])


def test_medoids_sit_on_their_prototypes_with_area_by_weight(ax):
    centres, sizes = boxes(plots.medoids(fitted(), IMAGES, spread=False, ax=ax))
    np.testing.assert_allclose(centres, POINTS, atol=1e-12)
    np.testing.assert_allclose(sizes.prod(axis=1) / sizes.prod(axis=1).sum(), T.sum(axis=0))
    np.testing.assert_allclose(sizes[:, 0] / sizes[:, 1], 6 / 4)
    shown = ax.images[1].get_array()[..., 0]
    assert np.corrcoef(shown.ravel(), IMAGES[4].ravel())[0, 1] == pytest.approx(1)


def test_spread_parts_coincident_medoids(ax):
    in_colour = np.stack([IMAGES] * 3, axis=-1)
    centres, sizes = boxes(plots.medoids(fitted(), in_colour, Y, ax=ax))
    assert (abs(centres[0] - centres[1]) >= (sizes[0] + sizes[1]) / 2).any()
    np.testing.assert_allclose(centres[2], POINTS[2], atol=1e-6)


def test_disc_radius_follows_curvature(ax):
    assert plots.poincare(fitted(hyperbolic=True), ax=ax).patches[0].radius == 0.5


def test_grid_mixes_colours_and_marks_empty_points(ax):
    coupling = np.array([[0.75, 0], [0.25, 0]])
    plots.grid(coupling, [[0, 0], [1, 0]], [[1, 0, 0], [0, 0, 1]], ax=ax)
    np.testing.assert_allclose(ax.collections[0].get_facecolor(), [[0.75, 0, 0.25, 1]])
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), [[1, 0]])


@pytest.mark.parametrize("repeats", [1, 500])
def test_coupling_is_sorted_into_blocks(ax, repeats):
    labels = np.tile([2, 0, 1, 0], repeats)
    image = plots.coupling(sparse.csr_array(np.eye(3)[labels]), ax=ax).images[0].get_array()
    expected = np.repeat([0, 0, 1, 2], len(image) // 4)
    assert len(image) == min(len(labels), 1000)
    np.testing.assert_array_equal(image[..., 0] < 1, np.eye(3)[expected])


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda ax: plots.prototypes(fitted(), Y[:3], ax=ax), "Give 7 labels"),
        (lambda ax: plots.medoids(fitted(), IMAGES.reshape(7, -1), ax=ax), "height, width"),
        (lambda ax: plots.prototypes(fitted(), names=["a"], ax=ax), "Give 2 names"),
        (lambda ax: plots.poincare(fitted(), ax=ax), "Euclidean"),
        (lambda ax: plots.grid(T, POINTS[:2], ax=ax), "3 columns"),
    ],
)
def test_refusals(ax, draw, message):
    with pytest.raises(ValueError, match=message):
        draw(ax)


@pytest.mark.parametrize("gap", [None, np.nan, "", " ", pd.NA])
@pytest.mark.parametrize("form", [list, pd.Series, pd.Categorical])
def test_a_missing_label_has_no_name_and_no_vote(ax, gap, form):
    plots.prototypes(fitted(), form([gap, gap, gap, "a", "b", "b", gap]), ax=ax)
    legend = legend_colors(ax)
    assert list(legend) == ["a", "b"]
    colors = {tuple(color[:3]) for color in ax.collections[0].get_facecolor()}
    assert len(colors) == 3
    assert colors > {tuple(color) for color in legend.values()}


def test_discs_have_the_size_that_the_fit_keeps_apart_and_without_labels_their_groups_colour(ax):
    (drawn,) = plots.prototypes(fitted(), ax=ax).collections
    np.testing.assert_allclose(drawn.get_widths(), 2 * discs.radii(T.sum(axis=0), POINTS))
    first, second, third = map(tuple, drawn.get_facecolor())
    assert first == second != third


def area(path):
    x, y = path.vertices.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def test_a_mixed_prototype_shows_its_mix(ax):
    drawn, wedges = plots.prototypes(fitted(), Y, ax=ax).collections
    (wedge,) = wedges.get_paths()
    assert area(wedge) == pytest.approx(np.pi * drawn.get_widths()[0] ** 2 / 16, rel=0.01)
    np.testing.assert_allclose(wedges.get_facecolor()[0, :3], legend_colors(ax)["a"])


@pytest.mark.parametrize("as_images", [False, True])
def test_a_class_of_one_sample_in_a_thousand_can_be_seen(as_images):
    fit, y = fitted(np.array([[0.0, 0], [1, 0], [1, 1]])), np.array(["rare"] + ["common"] * 6999)
    fit.labels_ = np.tile(LABELS, 1000)
    fit.coupling_ = np.eye(3)[fit.labels_]
    ax = (figure := Figure()).subplots()
    if as_images:
        plots.medoids(fit, np.zeros((7000, 2, 2)), y, ax=ax)
    else:
        plots.prototypes(fit, y, ax=ax)
    color = np.rint(255 * legend_colors(ax)["rare"])
    ax.get_legend().remove()
    (canvas := FigureCanvasAgg(figure)).draw()
    assert (abs(np.asarray(canvas.buffer_rgba())[..., :3] - color) < 2).all(axis=2).sum() > 50


@pytest.mark.parametrize("size", [(4, 3), (9, 8)])
def test_names_cover_neither_each_other_nor_the_edge_and_lie_near_their_groups(size):
    rng, groups = np.random.default_rng(0), np.arange(120) // 10
    points = rng.normal(size=(12, 2))[groups] + 0.1 * rng.normal(size=(120, 2))
    fit = fitted(points)
    fit.weights_, fit.labels_, fit.groups_ = np.full(120, 1 / 120), np.arange(120), groups
    names = [rf"$\GENE{g}$, GENE{g}B, GENE{g}C" for g in range(12)]
    ax = plots.prototypes(fit, names=names, ax=Figure(figsize=size).subplots())
    FigureCanvasAgg(ax.figure).draw()
    shown = [g for g, text in enumerate(ax.texts) if text.get_visible()]
    assert len(shown) == 12 if size == (9, 8) else 0 < len(shown) < 12
    boxes = [ax.texts[g].get_window_extent() for g in shown]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert all(ax.bbox.contains(*box.min) and ax.bbox.contains(*box.max) for box in boxes)
    for g in shown:
        own = names.index(ax.texts[g].get_text().replace("\n", " "))
        assert np.abs(points[groups == own] - ax.lines[g].get_xydata()[1]).sum(axis=1).min() < 1e-9
