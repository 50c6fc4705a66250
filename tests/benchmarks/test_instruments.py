import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import kl_div, softmax

from benchmarks import cases, neighbors, recipe, synthetic
from benchmarks.machine import ROOT
from benchmarks.scalar_loss import scalar_loss


def four_index_loss(C, T, Z):
    K = 1 / (1 + cdist(Z, Z, "sqeuclidean"))
    return np.einsum("ijkl,ik,jl->", kl_div(C[:, :, None, None], K / K.sum()), T, T)


@pytest.fixture
def affinity():
    X = synthetic.clusters(30)[0]
    P = softmax(-cdist(X, X), axis=1)
    return (P + P.T) / 2


def test_the_scalar_loss_puts_empty_prototypes_far_away(affinity):
    rng = np.random.default_rng(0)
    T, Z = rng.dirichlet(np.ones(3), 30) / 30, rng.normal(size=(3, 2))
    padded = np.pad(T, ((0, 0), (0, 2))), np.vstack([Z, [[1e7, 0], [0, 1e7]]])
    assert scalar_loss(affinity, T, Z, 5) == pytest.approx(four_index_loss(affinity, *padded))


def test_the_recipe_reports_the_papers_loss_and_lowers_it(affinity):
    T, Z, loss = recipe.solve(affinity, 4, seed=0)
    np.testing.assert_allclose(T.sum(axis=1), 1 / 30)
    assert loss == pytest.approx(four_index_loss(affinity, T, Z))
    assert loss < four_index_loss(affinity, T, np.random.default_rng(0).normal(size=Z.shape))


def test_synthetic_clusters_are_seeded_unequal_and_alike_at_each_size():
    (X, y), (larger, classes) = synthetic.clusters(5000), synthetic.clusters(20_000)
    np.testing.assert_array_equal(X, synthetic.clusters(5000)[0])
    assert np.bincount(y).max() > 10 * np.bincount(y).min() > 0
    np.testing.assert_allclose(X[y == 0].mean(axis=0), larger[classes == 0].mean(axis=0), atol=0.3)


def test_recall_and_agreement_count_wrong_neighbours():
    X = synthetic.clusters(300)[0]
    ranked = cdist(X, X).argsort(axis=1)
    exact, shifted = ranked[:, :91], ranked[:, 10:101]
    assert (neighbors.recall(X, exact), neighbors.recall(X, shifted)) == (1, pytest.approx(0.9))
    assert (neighbors.agreement(exact, exact[:, ::-1]), neighbors.agreement(exact, shifted)) == (
        1,
        0,
    )


def test_a_case_is_charged_for_its_own_memory_alone():
    ballast = np.ones(100_000_000)
    row = cases.Case("kmeans", "synthetic:300", 5).measure()
    assert 1e7 < row["peak_bytes"] < ballast.nbytes
    assert row["rows"] == 300


def test_the_suite_refuses_to_measure_the_checkout(tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", "import benchmarks.suite"],
        cwd=ROOT,
        env=os.environ | {"DISTR_UNDER_TEST": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert "not the commit under test" in done.stderr
