import numpy as np
import pytest
from scipy import sparse

from distr.structures import Sparse
from distr.structures.couplings import Membership


@pytest.mark.parametrize("density", [0.05, 0.9])
def test_products_with_a_membership_are_the_dense_ones(density):
    rng = np.random.default_rng(0)
    C = rng.random((300, 300)) * (rng.random((300, 300)) < density)
    T = Membership(rng.integers(6, size=300), rng.random(300), 7)
    structure, plain = Sparse(sparse.csr_array(C)), T.dense()
    np.testing.assert_allclose(structure.apply(T), C @ plain)
    np.testing.assert_allclose(structure.contract(T).dense(), plain.T @ C @ plain)
