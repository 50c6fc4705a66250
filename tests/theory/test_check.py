"""`distr.theory.check` on whole estimators, and the manual's table of models."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.datasets import load_digits
from sklearn.metrics import pairwise_distances

import distr
from distr import DistR, Model, affinities, kernels, losses, models
from distr.baselines import ClusterThenEmbed, COOTClustering
from distr.theory import check
from verification.oracles.spectral import least_centred_eigenvalue

X = load_digits().data[:120]
MANUAL = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
TABLE = MANUAL.split("## Which theorems cover a model")[1].split("\n#")[0]
ROWS = {
    name: cells.split(" | ")
    for names, cells in re.findall(r'^\| (`".*?) \| (.*? \| .*? \| .*?) \|', TABLE, re.MULTILINE)
    for name in re.findall(r'`"(\w+)"`', names)
}


def test_pca_is_covered_by_the_two_quadratic_theorems():
    report = distr.theory.check(DistR(model="pca"), X)
    assert report.applies == {"3.2(i)": True, "3.2(ii)": False, "4.1": True}
    assert "sampled" not in str(report).lower()


def test_no_theorem_covers_the_default():
    report = check(DistR(), X)
    assert not any(report.applies.values())
    assert [report.findings[name].holds for name in ("kl", "log_cpd", "cpd")] == [True, True, False]


# For each condition of the table, distances that meet it and distances that do not.
EUCLIDEAN, CHEBYSHEV = pairwise_distances(X), pairwise_distances(X, metric="chebyshev")
LINE = pairwise_distances(np.arange(40.0)[:, None] ** 1.1)
BRIDGE = pairwise_distances(
    np.outer([1, -1], [0.49, 1.26, *2 + np.arange(12) / 100]).reshape(-1, 1)
)
CONDITIONS = {
    "if the distances are Euclidean": [({}, EUCLIDEAN), ({}, CHEBYSHEV)],
    "if the affinity is CPD": [
        ({"dense": True, "perplexity": 14}, EUCLIDEAN),
        ({"dense": True, "perplexity": 14}, BRIDGE),
    ],
    ("isomap", "if the affinity is CPD"): [({}, LINE), ({}, EUCLIDEAN)],
}


@pytest.mark.filterwarnings("ignore:The graph of each")
@pytest.mark.parametrize("name", models.NAMES)
def test_the_manual_s_table_is_what_the_check_finds(name):
    found = check(DistR(model=name), X).applies
    for cell, (theorem, applies) in zip(ROWS[name], found.items(), strict=True):
        if not cell.startswith("if "):
            assert applies is {"yes": True, "no": False}[cell.strip("*")]
            continue
        cases = CONDITIONS.get((name, cell)) or CONDITIONS[cell]
        for (settings, distances), met in zip(cases, (True, False), strict=True):
            estimator = DistR(model=name, metric="precomputed", **settings)
            assert check(estimator, distances).applies[theorem] is met


@pytest.mark.parametrize(("dense", "covered"), [(True, True), (False, False)])
def test_truncation_can_take_the_sea_out_of_the_theorem(load_dataset, dense, covered):
    data = load_dataset("COIL").X
    report = check(DistR.paper(model="sea", perplexity=20, dense=dense), data)
    assert report.applies["3.2(ii)"] is covered


def test_the_witness_names_the_rows_of_the_input_though_copies_are_pooled():
    data = np.repeat(X[:40], 2, axis=0)
    i, j = check(DistR(5), data).findings["cpd"].witness["rows_of_x"]
    distances = pairwise_distances(data)[i]
    assert 0 < distances[j] <= np.unique(distances)[7]


def test_a_precomputed_affinity_is_judged_as_it_is():
    K = np.exp(-pairwise_distances(X, metric="sqeuclidean") / 1000)
    hollow = K - np.eye(len(K))
    assert least_centred_eigenvalue(hollow) < -0.1
    estimator = DistR(affinity="precomputed")
    assert [check(estimator, C).applies["3.2(ii)"] for C in (K, hollow)] == [True, False]


@pytest.mark.parametrize(("removed", "small"), [(1, False), (0.001, True)])
def test_an_affinity_that_is_not_cpd_gets_the_bound(removed, small):
    Y = X[:, 20:23] + np.random.default_rng(0).random((len(X), 3))
    C = np.exp(-pairwise_distances(Y, metric="sqeuclidean") / 20) - removed * np.eye(len(Y))
    report = check(DistR(affinity="precomputed"), C)
    shift = -least_centred_eigenvalue(C)
    assert report.bound.shift == report.bound.least_shift == pytest.approx(shift)
    assert report.bound.share == pytest.approx(shift * len(C) / C.sum())
    assert report.bound.is_small is small
    assert ("small enough" in " ".join(str(report).split())) is small


def test_only_a_model_that_lacks_nothing_else_gets_the_bound():
    assert check(DistR(), X).bound.is_small is False
    assert [check(DistR(model=name), X).bound for name in ("umap", "pca")] == [None, None]


def test_an_affinity_that_the_loss_refuses_gets_a_witness():
    report = check(DistR(model=Model(affinities.Gram(), kernels.Student(), losses.KL)), X)
    i, j = report.findings["non_negative"].witness["rows"]
    assert (X[i] - X.mean(axis=0)) @ (X[j] - X.mean(axis=0)) < 0
    assert "divergence: does not apply" in str(report)


def test_no_theorem_is_granted_on_a_sample():
    square = losses.Loss("mine", lambda a: a**2, lambda b: b**2, lambda a: 2 * a, lambda b: b)
    model = (lambda X: X @ X.T, lambda Z: Z @ Z.T, square)
    report = check(DistR(model=model, normalization="none"), X)
    assert report.applies == {"3.2(i)": None, "3.2(ii)": False, "4.1": None}
    assert "The loss is L2. Sampled: no exception" in str(report)


def test_a_loss_is_tried_on_the_range_of_the_affinity():
    def clipped(a):
        return a.clamp(max=1000)

    loss = replace(losses.L2, name="clipped", f1=lambda a: clipped(a) ** 2, h1=clipped)
    estimator = DistR(model=Model(affinities.Gram(), kernels.InnerProduct(), loss))
    assert check(estimator, X).findings["l2"].witness["a"] > 1000
    assert check(estimator, X / 10).findings["l2"].holds is None


def test_neither_the_estimator_nor_the_data_are_changed():
    estimator, data = DistR(model="sea", random_state=0), X.copy()
    before = vars(clone(estimator))
    assert str(check(estimator, data)) == str(check(estimator, data))
    assert vars(estimator) == before
    np.testing.assert_array_equal(data, X)


def test_a_baseline_has_a_model_too():
    assert check(ClusterThenEmbed(model="pca"), X).applies["4.1"] is True


def test_a_dask_array_is_left_unread():
    array = pytest.importorskip("dask.array").zeros((10**9, 4))
    assert list(check(DistR(), array).applies.values()) == [False, None, False]


def test_bad_input_is_refused_as_a_fit_would_refuse_it():
    with pytest.raises(ValueError, match="not one of"):
        check(DistR(model="pac"), X)
    with pytest.raises(ValueError, match="NaN"):
        check(DistR(), np.where(X == 16, np.nan, X))
    for other in (KMeans(), distr.MultiViewDistR()):
        with pytest.raises(TypeError, match="one model"):
            check(other, X)
    with pytest.raises(ValueError, match="no use for model"):
        check(COOTClustering(), X)


@pytest.mark.parametrize(
    ("model", "form", "expected"),
    [
        ("pca", np.asarray, [True, False, True]),
        ("sstress", sparse.csr_array, [False, False, True]),
        ("multiscale", np.asarray, [False, False, False]),
        ("kernel_pca", np.asarray, [True, False, None]),
    ],
)
def test_100_000_rows_need_no_square_array(model, form, expected, monkeypatch):
    """One would take 80 GB."""
    monkeypatch.setattr(distr.runtime.memory, "available_bytes", lambda: 8 << 30)
    data = form(np.random.default_rng(0).normal(size=(100_000, 2)))
    report = check(DistR(model=model), data)
    assert list(report.applies.values()) == expected
    assert ("could not be told" in str(report)) == (None in expected)
