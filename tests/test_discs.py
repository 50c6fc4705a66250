"""The size of the discs, and which of them are hidden, against all pairs."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

from distr import discs


def test_the_discs_cover_a_twentieth_of_the_square():
    radii = discs.radii(np.array([0.2, 0.8]), np.array([[0.0, 1], [3, 11]]))
    np.testing.assert_allclose(np.pi * radii**2, [1, 4])


@pytest.mark.parametrize("seed", range(3))
def test_hidden_discs_are_those_that_all_pairs_give(seed):
    rng = np.random.default_rng(seed)
    Z, weights = rng.standard_t(5, (200, 2)), rng.dirichlet(np.full(200, 0.5))
    radii, gaps = discs.radii(weights, Z), squareform(pdist(Z)) + np.diag(np.full(200, np.inf))
    expected = (gaps < np.maximum.outer(radii, radii)).any(axis=1)
    assert 0 < expected.sum() < 200
    np.testing.assert_array_equal(discs.hidden(weights, Z), expected)


def test_discs_at_one_place_hide_each_other_and_a_lone_one_is_seen():
    assert discs.hidden(np.full(4, 0.25), np.ones((4, 2))).all()
    assert not discs.hidden(np.ones(1), np.zeros((1, 2))).any()
