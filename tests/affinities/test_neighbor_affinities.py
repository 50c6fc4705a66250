import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import entropy

from distr import affinities, kernels
from distr.samples import Distances
from tests.instances import blobs

X, _ = blobs(300)


@pytest.mark.parametrize("dense", [False, True])
def test_tsne_is_opentsnes(dense):
    from openTSNE.affinity import PerplexityBasedNN

    reference = PerplexityBasedNN(X, 20, method="exact", k_neighbors=299 if dense else 60)
    found = affinities.Entropic(20, dense)(X).dense()
    np.testing.assert_allclose(found, len(X) * reference.P.toarray(), atol=1e-5)


def test_sne_rows_have_the_perplexity():
    P = affinities.Entropic(12, symmetric=False)(X).dense()
    np.testing.assert_allclose(P.sum(axis=1), 1)
    np.testing.assert_allclose(np.exp(entropy(P, axis=1)), 12, rtol=1e-5)


def test_umap_is_umap_learns():
    from umap.umap_ import find_ab_params, fuzzy_simplicial_set

    D = cdist(X, X)
    lists = {"knn_indices": D.argsort(axis=1)[:, :15], "knn_dists": np.sort(D, axis=1)[:, :15]}
    reference = fuzzy_simplicial_set(X, 15, np.random.RandomState(0), "euclidean", **lists)[0]
    np.testing.assert_allclose(affinities.FuzzyUnion()(X).dense(), reference.toarray(), atol=1e-4)
    for kernel, shape in [(kernels.Umap(), (1, 0.1)), (kernels.Umap.fitted(0.5, 2), (2, 0.5))]:
        assert (kernel.a, kernel.b) == pytest.approx(find_ab_params(*shape), rel=1e-5)


@pytest.mark.parametrize("name", sorted(set(affinities.__all__) - {"Affinity", "Custom", "Needs"}))
def test_distances_give_the_affinity_that_features_give(name):
    affinity = getattr(affinities, name)()
    expected = affinity(X).dense()
    found = affinity(Distances.checked(cdist(X, X))).dense()
    np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())
