import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

from verification import strategies as some
from verification.oracles.isomorphism import weakly_isomorphic
from verification.oracles.spectral import least_centred_eigenvalue


@given(some.cpd(5) | some.positive_cpd(5) | some.psd(5) | some.cnd(5).map(np.negative))
def test_cpd_matrices_are_cpd(C):
    np.testing.assert_allclose(C, C.T)
    assert least_centred_eigenvalue(C) >= -1e-12 * np.abs(C).max()


@given(some.doubly_stochastic(4))
def test_doubly_stochastic_matrices_are(T):
    assert T.min() >= 0
    np.testing.assert_allclose([T.sum(axis=0), T.sum(axis=1)], 1)


@given(st.data(), some.entries(2, 2), some.weights(2))
def test_blow_ups_are_weakly_isomorphic(data, C, h):
    assert weakly_isomorphic(C, h, *data.draw(some.blow_ups(C, h, 5)))


@pytest.mark.parametrize(
    ("strategy", "condition"),
    [
        (some.weights(4), lambda h: np.count_nonzero(h) == 3),
        (some.psd(4), lambda C: np.linalg.matrix_rank(C) == 1),
        (some.psd(4), lambda C: np.linalg.matrix_rank(C) == 4),
        (some.points(4, 2), lambda Z: len(np.unique(Z, axis=0)) == 2),
        (some.cpd(4), lambda C: np.linalg.eigvalsh(C)[0] < -0.1),
        (some.couplings(np.ones(2), 3), lambda T: T.any(axis=0).sum() == 2),
        (some.doubly_stochastic(3), lambda T: T.min() > 0),
    ],
    ids=["zero weight", "rank one", "full rank", "repeats", "not PSD", "empty column", "interior"],
)
def test_a_quick_run_meets_degenerate_and_generic_cases(strategy, condition):
    budget = settings(max_examples=100, derandomize=True, database=None, phases=[Phase.generate])
    assert condition(find(strategy, condition, settings=budget))
