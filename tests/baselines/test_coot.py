import numpy as np
import pytest
from ot.coot import co_optimal_transport
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import adjusted_rand_score

from distr.baselines import COOTClustering, coot

X = np.random.default_rng(0).normal(3, 1, size=(41, 7))


def test_the_loss_is_the_four_index_sum_over_feasible_couplings():
    weights = np.random.default_rng(1).uniform(1, 2, len(X))
    fit = COOTClustering(5, 3, random_state=0).fit(X, sample_weight=weights)
    T, S = fit.coupling_.toarray(), fit.feature_coupling_
    np.testing.assert_allclose(T.sum(axis=1), weights / weights.sum())
    np.testing.assert_allclose(fit.weights_, 1 / 5)
    np.testing.assert_allclose(S.sum(axis=1), 1 / 7)
    np.testing.assert_allclose(S.sum(axis=0), 1 / 3)
    terms = np.square(X[:, :, None, None] - fit.embedding_)
    assert fit.loss_ == pytest.approx(np.einsum("ikjl,ij,kl", terms, T, S))


def test_pot_cannot_improve_the_couplings():
    fit = COOTClustering(5, 3, tol=0, random_state=0).fit(X)
    start = {
        "pi_sample": fit.coupling_.toarray(),
        "pi_feature": fit.feature_coupling_,
        "duals_sample": None,
        "duals_feature": None,
    }
    *_, log = co_optimal_transport(X, fit.embedding_, warmstart=start, nits_ot=10**6, log=True)
    assert log["distances"][-1] == pytest.approx(fit.loss_)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_planted_blocks_are_recovered(form):
    rng = np.random.default_rng(0)
    rows, columns = rng.permutation(600) % 4, rng.permutation(12) % 3
    blocks = rng.normal(0, 3, size=(4, 3))
    data = blocks[rows][:, columns] + rng.normal(0, 0.1, size=(600, 12))
    fit = COOTClustering(4, 3, random_state=0).fit(form(data))
    assert adjusted_rand_score(rows, fit.labels_) == 1
    assert adjusted_rand_score(columns, fit.feature_coupling_.argmax(axis=1)) == 1
    np.testing.assert_allclose(np.sort(fit.embedding_, None), np.sort(blocks, None), atol=0.02)


def test_the_loss_falls_and_an_early_stop_warns(monkeypatch):
    monkeypatch.setattr(coot, "_TRIAL_ROWS", 20)
    data = np.random.default_rng(0).normal(size=(300, 12))
    with pytest.warns(ConvergenceWarning, match="max_iter=3"):
        fit = COOTClustering(5, max_iter=3, tol=0, random_state=0).fit(data)
    assert (fit.n_iter_, fit.converged_) == (3, False)
    assert (np.diff(fit.loss_curve_) < 0).all()


@pytest.mark.parametrize("settings", [{"model": "sea"}, {"metric": "precomputed"}])
def test_settings_without_meaning_are_refused(settings):
    with pytest.raises(ValueError, match="no use for"):
        COOTClustering(3, **settings).fit(X)
