import numpy as np
import pytest
from sklearn.cluster import KMeans, spectral_clustering
from sklearn.metrics import adjusted_rand_score

from distr import affinities
from distr.clustering import spectral
from distr.samples.kmeans import kmeans
from tests.instances import blobs


def test_kmeans_is_about_as_tight_as_scikit_learn():
    X, _ = blobs(2000)
    labels = kmeans(X, np.ones(2000), 40, np.random.default_rng(0))
    inertia = sum(X[labels == k].var(axis=0).sum() * (labels == k).sum() for k in range(40))
    assert inertia < 1.05 * KMeans(40, random_state=0).fit(X).inertia_


def test_kmeans_makes_no_more_groups_than_there_are_distinct_rows():
    X, _ = blobs(5)
    labels = kmeans(
        np.repeat(X, 20, axis=0).astype("f4"), np.ones(100), 30, np.random.default_rng(0)
    )
    assert labels.max() == 4
    assert adjusted_rand_score(labels, np.repeat(range(5), 20)) == 1


@pytest.mark.parametrize("size", [200, 800])
def test_the_spectral_start_is_scikit_learns_spectral_clustering(size):
    X, _ = blobs(size)
    C = affinities.SymmetricEntropic(size / 3, dense=True)(X)
    labels = spectral.spectral_clustering(C, np.full(size, 1 / size), 4, np.random.default_rng(0))
    expected = spectral_clustering(C.dense(), n_clusters=4, random_state=0)
    assert adjusted_rand_score(expected, labels) == 1
