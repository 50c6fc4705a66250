"""The default model: what it keeps in one piece, and what `tightness` trades."""

import numpy as np
import pytest
from scipy import stats
from scipy.sparse.csgraph import minimum_spanning_tree, shortest_path
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import load_digits
from sklearn.manifold import trustworthiness
from sklearn.neighbors import kneighbors_graph

from distr import DistR, affinities, metrics
from tests.instances import blobs


def in_many_dimensions(points, noise=0.02):
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.normal(size=(20, points.shape[1])))[0]
    return points @ axes.T + noise * rng.normal(size=(len(points), 20))


def means(fit, values):
    return np.array([values[fit.labels_ == k].mean(axis=0) for k in range(len(fit.weights_))])


def widest_gap(Z):
    """The longest link that it takes to join the map, over the median one."""
    links = minimum_spanning_tree(squareform(pdist(Z))).data
    return links.max() / np.median(links)


@pytest.mark.parametrize("tightness", [1, None, 4])
def test_a_curve_stays_in_one_piece_and_in_order(tightness):
    t = np.random.default_rng(0).uniform(0, 1, 2000)
    X = in_many_dimensions(np.column_stack([np.cos(5 * t), np.sin(5 * t), 3 * t]))
    fit = DistR(50, tightness=tightness, random_state=0).fit(X)
    times = means(fit, t)
    tree = minimum_spanning_tree(squareform(pdist(fit.embedding_)))
    along = shortest_path(tree, directed=False, indices=times.argmin())
    assert stats.spearmanr(along, times).statistic > 0.99
    assert widest_gap(fit.embedding_) < 4


def test_a_sheet_is_neither_torn_nor_folded():
    u = np.random.default_rng(0).uniform(0, 1, (3000, 2))
    X = in_many_dimensions(np.column_stack([2 * u, 0.5 * np.sin(3 * u[:, 0])]), noise=0.01)
    fit = DistR(80, random_state=0).fit(X)
    assert stats.spearmanr(pdist(means(fit, u)), pdist(fit.embedding_)).statistic > 0.95
    assert trustworthiness(means(fit, u), fit.embedding_) > 0.98
    assert widest_gap(fit.embedding_) < 2.5


def test_a_ring_stays_a_ring():
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, 1500)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    fit = DistR(30, random_state=0).fit(in_many_dimensions(circle))
    order = np.argsort(np.arctan2(*means(fit, circle).T))
    points = (fit.embedding_ - fit.embedding_.mean(axis=0))[order] @ [1, 1j]
    turns = np.angle(points / np.roll(points, 1))
    assert abs(np.sign(turns).sum()) == 30
    assert abs(turns.sum()) == pytest.approx(2 * np.pi)


def test_unlinked_groups_keep_their_order():
    rng, places = np.random.default_rng(0), np.array([0, 1, 2, 5, 6, 10]) * 12.0
    y = np.arange(1200) % 6
    fit = DistR(6, random_state=0).fit(rng.normal(size=(1200, 5)) + np.eye(5)[0] * places[y, None])
    assert stats.spearmanr(pdist(means(fit, places[y, None])), pdist(fit.embedding_))[0] > 0.8


def test_tightness_raises_the_silhouette():
    X, y = load_digits(return_X_y=True)
    fits = [DistR(60, tightness=value, random_state=0).fit(X) for value in (1, 2, 4)]
    assert (np.diff([metrics.silhouette(y, fit.labels_, fit.embedding_) for fit in fits]) > 0).all()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"tightness": 0.5}, "at least 1"),
        ({"tightness": 2, "model": "pca"}, "default model"),
        ({"tightness": 2, "kernel": "gaussian"}, "default model"),
    ],
)
def test_a_tightness_that_cannot_apply_is_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        DistR(4, **settings).fit(blobs()[0])


@pytest.mark.parametrize("settings", [{"dense": True}, {"normalization": "scalar"}])
def test_the_papers_options_keep_the_papers_model(settings):
    X = blobs()[0]
    left, named = (DistR(8, model=m, random_state=0, **settings).fit(X) for m in ("auto", "sea"))
    assert left.loss_ == named.loss_


def test_the_near_links_are_scikit_learns_neighbours():
    X = blobs(400)[0]
    graph, P = kneighbors_graph(X, 15).toarray(), affinities.Nearest()(X).dense()
    np.testing.assert_array_equal(P > 0, graph + graph.T > 0)
    assert P.sum() == pytest.approx(400)


def test_sampled_far_links_agree_with_all_pairs_between_groups():
    X, y = blobs(2000)
    X[y == 3] *= 2
    far = affinities.Multiscale()(X).dense() - affinities.Nearest()(X).dense()
    exact = squareform((0.05 + (d := pdist(X, "sqeuclidean")) / np.median(d)) ** -2)
    T = np.eye(4)[y]
    np.testing.assert_allclose(T.T @ far @ T, T.T @ exact @ T * 120 / exact.sum(), rtol=0.2)


@pytest.mark.parametrize("centres", [1, 3])
def test_noise_neither_collapses_nor_loses_prototypes(centres):
    fit = DistR(60, random_state=0).fit(blobs(1500, 50, centres)[0])
    assert len(fit.weights_) == 60
    assert fit.weights_.max() < 4 / 60
    assert np.median(minimum_spanning_tree(squareform(pdist(fit.embedding_))).data) > 0.05


def test_the_pancreas_runs_in_one_piece_from_ductal_to_endocrine_cells(load_dataset):
    data = load_dataset("PANCREAS")
    fit = DistR(80, random_state=0).fit(data.X)
    names, Z = np.array(data.class_names)[data.y], fit.embedding_[fit.labels_]
    stages = ["Ductal", "Ngn3 low EP", "Ngn3 high EP", "Pre-endocrine", "Beta"]
    centres = np.array([np.median(Z[names == stage], axis=0) for stage in stages])
    assert (np.diff(np.linalg.norm(centres - centres[0], axis=1)) > 0).all()
    longest = minimum_spanning_tree(squareform(pdist(fit.embedding_))).data.max()
    assert longest < 0.1 * pdist(fit.embedding_).max()
