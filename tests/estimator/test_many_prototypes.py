"""Past 1,024 prototypes, against the formulas and against the dense solver."""

import tracemalloc

import numpy as np
import pytest
from scipy import special
from scipy.spatial.distance import cdist

from benchmarks.synthetic import clusters
from distr import DistR, affinities, metrics
from distr.runtime import memory
from distr.samples.duplicates import first_copies
from distr.samples.kmeans import two_level_kmeans
from distr.solvers import criterion
from distr.solvers.embedding import student
from distr.structures.sparse import Sparse

X, Y = clusters(4000)


@pytest.fixture(scope="module")
def fit():
    return DistR(1100, random_state=0, n_jobs=1).fit(X)


def test_the_loss_is_exact_and_never_rises(fit):
    C_X, Z = (
        affinities.Multiscale(affinities.Nearest(None, True))(X).matrix.toarray(),
        fit.embedding_,
    )
    C_Z = (fit.scale_ / (1 + cdist(Z, Z, "sqeuclidean")))[np.ix_(fit.labels_, fit.labels_)]
    assert fit.loss_ == pytest.approx(special.kl_div(C_X, C_Z).mean(), rel=1e-9)
    assert (np.diff(fit.loss_curve_) <= 0).all()
    assert fit.loss_ < fit.loss_curve_[0]
    assert len(Z) == 1100


def test_threads_change_nothing(fit):
    again = DistR(1100, random_state=0, n_jobs=2).fit(X)
    np.testing.assert_array_equal(again.labels_, fit.labels_)
    np.testing.assert_array_equal(again.embedding_, fit.embedding_)


@pytest.mark.filterwarnings("ignore::distr.FewerPrototypesWarning")
def test_the_dense_solver_gains_little_from_there(fit, monkeypatch):
    """It starts from the result, and weighs more prototypes with exact forces."""
    for module in (criterion, student):
        monkeypatch.setattr(module, "MANY", 10**9)
    starts = {"init": fit.labels_, "embedding_init": fit.embedding_, "tightness": 2.25}
    exact = DistR(1100, max_iter=1, tol=1, **starts).fit(X)
    assert exact.loss_ > 0.98 * exact.loss_curve_[0]
    assert metrics.homogeneity(Y, exact.labels_) < metrics.homogeneity(Y, fit.labels_) + 0.01


@pytest.mark.usefixtures("fit")  # which compiles
def test_no_array_has_an_entry_for_each_pair():
    tracemalloc.start()
    DistR(3500, random_state=0, max_iter=1, tol=1).fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 3500**2 / 3


@pytest.mark.parametrize("settings", [{"model": "sea"}, {"n_components": 3}], ids=str)
def test_other_settings_score_as_with_dense_arrays(settings, monkeypatch):
    def silhouette():
        fit = DistR(300, random_state=0, **settings).fit(X[:1500])
        return metrics.silhouette(Y[:1500], fit.labels_, fit.embedding_)

    dense = silhouette()
    for module in (criterion, student):
        monkeypatch.setattr(module, "MANY", 100)
    assert silhouette() > dense - 0.05


def test_thinning_keeps_the_sum_of_the_links():
    M = affinities.Multiscale()(X)
    forces = student.Forces.of(Sparse(M.matrix, True), np.full(len(X), 1 / len(X)), False)
    thinned = forces.thinned()
    assert len(thinned.strengths) < 0.9 * len(forces.strengths)
    assert thinned.strengths.sum() == pytest.approx(forces.strengths.sum(), rel=1e-3)


def test_two_level_kmeans_is_nearly_as_tight_as_scikit_learns():
    from sklearn.cluster import KMeans

    labels = two_level_kmeans(X, np.ones(len(X)), 200, np.random.default_rng(0))
    inertia = sum(
        X[labels == k].var(axis=0).sum() * np.sum(labels == k) for k in range(labels.max() + 1)
    )
    assert 200 <= labels.max() + 1 <= 215
    assert inertia < 1.15 * KMeans(200, random_state=0).fit(X).inertia_


def test_sorting_large_data_for_the_cache_keeps_each_row_its_label():
    rng = np.random.default_rng(0)
    y = rng.integers(4, size=100_500)
    large = 30 * np.eye(4)[y][:, :3] + rng.normal(size=(len(y), 3))
    large[-1], y[-1] = large[0], y[0]
    found = DistR(8, perplexity=4, random_state=0, max_iter=1, tol=1).fit(large)
    assert metrics.homogeneity(y, found.labels_) == 1
    np.testing.assert_array_equal(found.labels_[found.medoids_], np.arange(len(found.weights_)))
    np.testing.assert_array_equal(found.predict(large[-300:]), found.labels_[-300:])


def test_rows_of_one_sum_are_told_apart():
    rows = np.array([[1.0, -1], [-1, 1], [0, 0], [1, -1], [-0.0, 0]])
    np.testing.assert_array_equal(first_copies(rows), [0, 1, 2, 0, 2])


def test_a_fit_too_large_for_memory_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 8e9)
    huge = np.broadcast_to(np.float32(np.nan), (10_000_000, 50))
    with pytest.raises(MemoryError, match=r"10,000,000 rows needs about 1\d\.\d GB.*Dask"):
        DistR().fit(huge)
