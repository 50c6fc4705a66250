import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from distr import DistR
from distr.baselines import COOTClustering
from distr.samples import as_samples


def features(size, width):
    rng = np.random.default_rng(0)
    X = rng.poisson(0.4, (size, width)) * rng.uniform(1, 2, (size, width))
    X[:, 0] = rng.normal(size=size) + 1e6
    return X


@pytest.mark.parametrize("shape", [(60, 12), (30, 70)], ids=str)
@pytest.mark.parametrize("solver", ["moves", "cg", "md"])
@pytest.mark.parametrize("model", ["pca", "sstress"])
def test_sparse_factors_give_the_dense_fit(model, solver, shape):
    X, new = np.split(features(2 * shape[0], shape[1]), 2)
    start, weights = np.arange(len(X)) % 5, np.linspace(1, 2, len(X))
    settings = {"model": model, "solver": solver, "init": start, "max_iter": 500}
    dense, ours = (
        DistR(5, **settings).fit(A, sample_weight=weights) for A in (X, sparse.csr_array(X))
    )
    assert np.array_equal(ours.labels_, dense.labels_)
    assert np.array_equal(ours.medoids_, dense.medoids_)
    assert ours.loss_ == pytest.approx(dense.loss_, rel=1e-4)
    assert np.array_equal(ours.predict(sparse.csr_array(new)), dense.predict(new))
    assert np.array_equal(dense.predict(sparse.csr_array(new)), dense.predict(new))


def test_coot_gives_the_dense_fit():
    X = features(60, 12)[:, 1:]
    dense, ours = (COOTClustering(5, random_state=0).fit(A) for A in (X, sparse.csr_array(X)))
    assert ours.loss_ == pytest.approx(dense.loss_)


def test_sparse_distances_are_those_of_differences():
    X = features(50, 20)[np.arange(60) % 50]
    samples, expected = as_samples(sparse.csr_array(X)), cdist(X, X, "sqeuclidean")
    np.testing.assert_allclose(samples.squared_distances(), expected, rtol=1e-9)
    np.testing.assert_allclose(samples.neighbors(5)[1], np.sort(expected)[:, 1:6], rtol=1e-9)


@pytest.mark.filterwarnings("ignore::distr.FewerPrototypesWarning")
@pytest.mark.parametrize("model", ["sea", "pca", "sstress", "isomap"])
def test_a_fit_never_holds_the_dense_matrix(model):
    X = sparse.random_array((1500, 30_000), density=1e-3, format="csr", rng=0)
    DistR(4, model=model, tol=1).fit(X[:20]).predict(X[:20])  # compiles, which takes memory
    tracemalloc.start()
    try:
        DistR(4, model=model, tol=1).fit(X).predict(X)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 1500 * 30_000 / 3
