import numpy as np
import pytest
from scipy.linalg import subspace_angles
from scipy.spatial.distance import cdist
from sklearn.manifold import spectral_embedding

from distr import affinities
from distr.clustering.lloyd import lloyd
from distr.clustering.spectral import extended_basis, spectral_basis

X = np.random.default_rng(0).normal(size=(600, 4)) * [4, 3, 2, 1]


@pytest.mark.parametrize("affinity", [affinities.Gram(), affinities.SymmetricEntropic(20)])
def test_the_basis_is_scikit_learns_also_past_the_rank(affinity):
    C = affinity(X)
    matrix = C.dense()
    theirs = spectral_embedding(matrix - matrix.min(), n_components=20, drop_first=False)
    ours = spectral_basis(C, 20)
    np.testing.assert_allclose(
        ours @ ours.T * np.abs(theirs).max() ** 2,
        theirs @ theirs.T,
        atol=2e-3 * np.abs(theirs).max() ** 2,
    )


def test_within_the_rank_a_gram_matrix_gives_one_column_for_each_feature_and_the_shift():
    assert spectral_basis(affinities.Gram()(X), 20, within_rank=True).shape == (600, 5)


def test_cells_give_nearly_the_basis_of_all_pairs():
    Z = X[:, :2]
    cells = np.unique(lloyd(Z, 120, 0), return_inverse=True)[1]
    centres = np.array([Z[cells == cell].mean(axis=0) for cell in range(120)])
    K = 1 / (1 + cdist(Z, Z, "sqeuclidean"))
    exact = spectral_embedding(K, n_components=12, drop_first=False)
    found = extended_basis(1 / (1 + cdist(Z, centres, "sqeuclidean")), cells, 8)
    assert subspace_angles(exact, found).max() < 0.1
