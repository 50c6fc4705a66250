import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist
from scipy.stats import entropy, spearmanr
from sklearn.metrics import (
    homogeneity_score,
    normalized_mutual_info_score,
    silhouette_samples,
    silhouette_score,
)

from distr import metrics
from distr.geometries import Lorentz
from distr.samples.neighbors import index
from tests.instances import blobs

rng = np.random.default_rng(0)


def poincare_distances(points, curvature):
    room = 1 - curvature * np.square(points).sum(axis=1)
    gaps = np.square(points[:, None] - points).sum(axis=2)
    return np.arccosh(1 + 2 * curvature * gaps / np.outer(room, room)) / np.sqrt(curvature)


def test_homogeneity_counts_every_sample():
    y, labels = np.repeat(["a", "b", "a", "b"], [4, 4, 3, 1]), np.repeat([0, 1, 2], 4)
    assert metrics.homogeneity(y, labels) == pytest.approx(
        1 - entropy([3, 1]) / 3 / entropy([7, 5])
    )


@pytest.mark.parametrize("n", [40, 1500])  # the second takes several blocks of rows
def test_with_a_prototype_per_sample_the_silhouette_is_scikit_learns(n):
    Z, y = rng.normal(size=(n, 2)), np.r_[rng.integers(3, size=n - 1), 3]  # the last is alone
    assert metrics.silhouette(y, np.arange(n), Z) == pytest.approx(silhouette_score(Z, y))


def test_the_silhouette_weighs_prototypes_and_labels_them_by_majority():
    Z = np.array([[0.0], [1], [3], [10], [99]])  # the last has no samples
    y, labels = [*"aab", *"a", *"aa", *"bbba"], np.repeat([0, 1, 2, 3], [3, 1, 2, 4])
    a, b = np.array([7 / 3, 7 / 5, 11 / 4]), np.array([10, 9, 7])
    assert metrics.silhouette(y, labels, Z) == pytest.approx([0.3, 0.1, 0.2] @ (1 - a / b))
    assert metrics.silhouette(["a"] * 10, labels, Z) == 0


@pytest.mark.parametrize("curvature", [0.5, 1.0, 3.0])
def test_the_hyperbolic_silhouette_uses_distances_in_the_ball(curvature):
    Z, y = rng.uniform(-0.7, 0.7, (30, 2)) / curvature**0.5, np.arange(30) % 3
    expected = silhouette_samples(poincare_distances(Z, curvature), y, metric="precomputed").mean()
    found = metrics.silhouette(y, np.arange(30), Z, geometry=Lorentz(curvature))
    assert found == pytest.approx(expected, abs=1e-6)


def test_hyperbolic_means_minimise_squared_distances():
    Z, weights, geometry = rng.uniform(-0.49, 0.49, (9, 2)), rng.uniform(size=9), Lorentz(2.0)
    points, labels = geometry.points(Z), np.zeros(9, dtype=int)
    found = geometry.coordinates(geometry.means(points, labels, weights))[0]
    expected = minimize(
        lambda c: weights @ poincare_distances(np.vstack([c, Z]), 2.0)[0, 1:] ** 2,
        [0.01, 0.01],
        method="Nelder-Mead",
        tol=1e-8,
    )
    np.testing.assert_allclose(found, expected.x, atol=1e-5)


def test_hyperbolic_kmeans_separates_what_is_close_only_in_the_picture():
    # Two knots at the rim, 0.02 apart on paper, and a wide cloud at the centre.
    angles = np.repeat([0, 0.02], 10) + 1e-5 * rng.normal(size=20)
    rim = 0.9999 * np.column_stack([np.cos(angles), np.sin(angles)])
    Z, y = np.vstack([rim, rng.uniform(-0.3, 0.3, (10, 2))]), np.repeat([0, 1, 2], 10)
    assert metrics.kmeans_nmi(y, np.arange(30), Z, 0, geometry=Lorentz()) == pytest.approx(1)
    assert metrics.kmeans_nmi(y, np.arange(30), Z, 0) < 0.9
    found = metrics.scores(y, np.arange(30), Z, 0, geometry=Lorentz())
    assert found["kmeans_nmi"] == pytest.approx(1)
    assert found["silhouette"] == metrics.silhouette(y, np.arange(30), Z, geometry=Lorentz())


def test_kmeans_nmi_with_fewer_prototypes_than_classes():
    _, y = blobs(40)
    found = metrics.kmeans_nmi(y, y // 2, [[0.0], [1.0]], random_state=0)
    assert found == pytest.approx(2 * np.log(2) / (np.log(2) + np.log(4)))


@pytest.mark.parametrize("seed", range(5))
def test_the_scores_of_partitions_are_scikit_learns(seed):
    y, labels = np.random.default_rng(seed).integers([[5], [3]], size=(2, 60))
    found = metrics.scores(y, labels, np.eye(3))
    assert found["homogeneity"] == pytest.approx(homogeneity_score(y, labels))
    assert found["kmeans_nmi"] == pytest.approx(normalized_mutual_info_score(y, labels))
    assert metrics.homogeneity(y, 2 * y + labels % 2) == 1


def test_a_single_class_is_pure():
    expected = {"homogeneity": 1, "silhouette": 0, "kmeans_nmi": 1}
    assert metrics.scores([7] * 4, [0, 0, 1, 1], np.eye(2)) == expected


def test_a_sample_weight_counts_like_copies():
    Z, y, labels = rng.normal(size=(9, 2)), rng.integers(3, size=40), np.arange(40) % 9
    counts = rng.integers(1, 30, size=40)
    expected = metrics.silhouette(y.repeat(counts), labels.repeat(counts), Z)
    assert metrics.silhouette(y, labels, Z, sample_weight=counts) == pytest.approx(expected)
    assert metrics.silhouette(y, labels, Z) != pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "precomputed"])
@pytest.mark.parametrize("curved", [False, True])
def test_the_scores_without_classes_follow_their_definitions(metric, curved):
    X, Z = rng.normal(size=(200, 4)), rng.uniform(-0.7, 0.7, (40, 2))
    labels = np.r_[:40, np.zeros(12, int), rng.integers(40, size=148)]
    options = {"metric": metric, **({"geometry": Lorentz()} if curved else {})}
    data = cdist(X, X) if metric == "precomputed" else X.copy()
    X /= np.linalg.norm(X, axis=1, keepdims=True) if metric == "cosine" else 1
    on_map, sizes = poincare_distances(Z, 1.0) if curved else cdist(Z, Z), np.bincount(labels)

    def inside(home, other):
        closer = sizes[on_map[home] < on_map[home, other]].sum()
        return np.clip((10 - closer) / sizes[other], 0, 1)

    neighbors = cdist(X, X).argsort(axis=1)[:, 1:16]
    local = np.mean([inside(labels[i], labels[j]) for i in range(200) for j in neighbors[i]])
    assert metrics.local_score(data, labels, Z, **options) == pytest.approx(local)
    means = [X[labels == k].mean(axis=0) for k in range(40)]
    expected = spearmanr(pdist(means), on_map[np.triu_indices(40, 1)]).statistic
    assert metrics.prototype_global_score(data, labels, Z, **options) == pytest.approx(expected)
    on_map = np.triu(on_map, 1) + np.triu(on_map, 1).T
    expected = spearmanr(pdist(X), on_map[labels][:, labels][np.triu_indices(200, 1)]).statistic
    assert metrics.global_score(data, labels, Z, **options) == pytest.approx(expected)
    explained = 1 - np.sum((X - np.array(means)[labels]) ** 2) / np.sum((X - X.mean(axis=0)) ** 2)
    assert metrics.compactness(data, labels, metric=metric) == pytest.approx(explained)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_scores_over_samples_need_no_dense_rows_and_ignore_an_offset(form, monkeypatch):
    monkeypatch.setattr(metrics, "_BLOCK_ENTRIES", 30)
    X, y = blobs(81)
    Z, far = X[:4, :2], form(X + 1e9)
    assert metrics.compactness(far, y) == pytest.approx(metrics.compactness(X, y))
    expected = spearmanr(pdist(X), pdist(Z[y])).statistic
    assert metrics.global_score(far, y, Z) == pytest.approx(expected, abs=1e-5)
    assert metrics.compactness(form(np.ones((81, 2))), y) == 1


def test_the_global_score_of_a_graph_follows_paths_through_all_samples(monkeypatch):
    monkeypatch.setattr(metrics, "_PAIRED", 10)
    chain = sparse.diags_array(np.ones(59), offsets=1, format="csr")
    line = np.arange(60.0)[:, None]
    assert metrics.global_score(chain, np.arange(60), line, metric="precomputed") == pytest.approx(
        1
    )


def test_the_global_score_of_some_pairs_is_near_that_of_all():
    X = np.random.default_rng(2).normal(size=(1500, 4))
    expected = spearmanr(pdist(X), pdist(X[:, :2])).statistic
    assert metrics.global_score(X, np.arange(1500), X[:, :2]) == pytest.approx(expected, abs=0.005)


def test_visible_counts_the_samples_of_discs_that_stand_clear():
    labels, Z = np.repeat([0, 1, 3], [6, 1, 3]), [[0, 0], [0, 0.09], [5, 5], [1, 0]]
    assert metrics.visible(labels, Z) == pytest.approx(0.3)  # the first disc's radius is 0.098
    assert metrics.visible(labels, np.multiply(Z, [1, 1.2])) == 1
    assert metrics.visible(labels, np.zeros((4, 2))) == 0


def test_a_map_without_two_different_distances_has_no_global_structure():
    X, y = blobs(40)
    assert metrics.global_score(X, y, np.zeros((4, 2))) == 0
    assert metrics.global_score(X[:2], [0, 1], np.eye(2)) == 0
    assert metrics.prototype_global_score(X, y % 2, np.eye(2)) == 0
    assert metrics.prototype_global_score(X, y, np.eye(4)) == 0


@pytest.mark.parametrize(
    ("y", "labels", "message"),
    [
        ([0, 1], [0], "one entry for each"),
        ([0, None], [0, 1], "no class"),
        (["a", " "], [0, 1], "no class for 1 of its 2"),
        ([0, 1], [-1, 1], "from -1 to 1"),
        ([], [], "one entry for each"),
        ([0, 1], [0, 2], "0 to 1"),
    ],
)
def test_refusals(y, labels, message):
    with pytest.raises(ValueError, match=message):
        metrics.silhouette(y, labels, [[0.0], [1.0]])


@pytest.mark.parametrize("size", [2, 300])
def test_foscttm_counts_closer_samples_both_ways_and_ties_as_half(size):
    A, B = np.random.default_rng(1).integers(6, size=(2, size, 2))
    D, off = cdist(A, B), ~np.eye(size, dtype=bool)
    shares = [(1 + np.sign(D.diagonal()[:, None] - side))[off] / 2 for side in (D, D.T)]
    assert metrics.foscttm(A.astype(object), B.astype(object)) == pytest.approx(np.mean(shares))


@pytest.mark.parametrize(
    ("A", "B"),
    [
        ([0, 1], [0, 1]),
        ([[0], [1]], [[0, 1], [1, 1]]),
        ([[0]], [[0]]),
        ([[0], [np.nan]], [[0], [1]]),
    ],
)
def test_foscttm_refuses_what_is_not_pairs(A, B):
    with pytest.raises(ValueError, match="two finite arrays of one shape"):
        metrics.foscttm(A, B)


def test_large_data_is_scored_on_a_fixed_part(monkeypatch):
    monkeypatch.setattr(metrics, "_PROBES", 20)
    X, Z = np.random.default_rng(1).normal(size=(2, 300, 3))
    some, probes = (np.random.default_rng(0).choice(300, k, replace=False) for k in (10, 20))
    expected = spearmanr(pdist(X[some]), pdist(Z[some])).statistic
    assert metrics.prototype_global_score(X, np.arange(300), Z) == pytest.approx(expected)
    ranks = cdist(Z, Z).argsort(axis=1).argsort(axis=1)
    near = np.take_along_axis(ranks, cdist(X, X).argsort(axis=1)[:, 1:16], axis=1) < 15
    assert metrics.local_score(X, np.arange(300), Z) == pytest.approx(near[probes].mean())


def test_a_sample_is_nearest_to_its_own_prototype_though_others_coincide():
    X, y = blobs(80)
    assert metrics.local_score(X, y, np.zeros((4, 2))) == pytest.approx(0.05 / 0.25)
    assert metrics.local_score(X[:4], np.zeros(4, int), [[0.0]]) == pytest.approx(0.05)
    assert metrics.local_score(np.eye(2), [0, 1], np.eye(2)) == 0
    assert metrics.local_score([[0.0], [1], [9]], [0, 0, 1], np.eye(2)) == pytest.approx(0.025)


def test_the_seed_decides_between_equally_good_clusterings():
    square, y, labels = [[0.0, 0], [0, 1], [1, 0], [1, 1]], [0, 0, 1, 1], np.arange(4)
    found = [metrics.kmeans_nmi(y, labels, square, seed) for seed in range(8)]
    assert set(np.round(found, 9)) == {0, 1}
    assert [metrics.scores(y, labels, square, seed)["kmeans_nmi"] for seed in range(8)] == found


def test_a_tied_majority_goes_to_the_first_class_in_order():
    Z, labels = [[0.0], [1], [10]], [0, 0, 1, 1, 2, 2]
    assert metrics.silhouette([*"baaabb"], labels, Z) == metrics.silhouette([*"aaaabb"], labels, Z)


def test_prototypes_at_one_point_have_no_silhouette():
    assert metrics.silhouette([0, 0, 1, 1], np.arange(4), np.zeros((4, 2))) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.eye(3), [0, 1], np.eye(2)), "X has 3 rows, but there are 2"),
        ((np.eye(2), [0, 1], [0.0, 1.0]), "finite array"),
        ((np.eye(2), [0, 1], [[0.0], [np.inf]]), "finite array"),
        ((np.eye(2), [0.0, 1.0], np.eye(2)), "must be integers"),
    ],
)
def test_refusals_without_classes(arguments, message):
    with pytest.raises(ValueError, match=message):
        metrics.global_score(*arguments)


def test_more_prototypes_than_classes_and_a_single_one():
    y, labels = np.random.default_rng(0).integers([[2], [9]], size=(2, 60))
    assert metrics.homogeneity(y, labels) == pytest.approx(homogeneity_score(y, labels))
    assert metrics.kmeans_nmi(y, 0 * labels, [[0.0]]) == 0


def test_prototypes_that_are_equally_near_count_in_order():
    X, Z = rng.normal(size=(100, 3)), np.arange(100.0)[:, None] % 2
    order = (cdist(Z, Z) - np.eye(100)).argsort(axis=1, kind="stable")
    near = np.take_along_axis(order.argsort(axis=1), cdist(X, X).argsort(axis=1)[:, 1:16], 1) < 5
    assert metrics.local_score(X, np.arange(100), Z) == pytest.approx(near.mean())


def test_the_local_score_searches_exactly(monkeypatch):
    monkeypatch.setattr(index, "_APPROXIMATE_ABOVE", 0)
    X = rng.normal(size=(30, 3))
    assert not index.is_approximate(metrics._samples(X, X[:, 0], "euclidean").search, 30)


def test_a_class_without_weight_is_no_neighbour_in_the_silhouette():
    y, Z = np.array([0, 0, 1, 1, 2]), np.array([[0.0], [1], [5], [7], [2]])
    found = metrics.silhouette(y, np.arange(5), Z.astype(object), sample_weight=[1, 1, 1, 1, 0])
    assert found == pytest.approx(metrics.silhouette(y[:4], np.arange(4), Z[:4]))
    assert found > 0.5


def test_a_list_of_classes_keeps_its_types():
    assert metrics.homogeneity([1, "1"], [0, 0]) == 0
    with pytest.raises(ValueError, match="no class for 1 of its 3"):
        metrics.homogeneity(["a", np.nan, "b"], [0, 1, 2])
