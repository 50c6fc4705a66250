import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from distr import DistR, metrics
from distr.affinities import Multiscale
from tests.instances import blobs

ROOT = Path(__file__).parents[2]
X, y = blobs()

REPEATS = "Weights are h_X alone. A repeated row also changes the affinity, as its own neighbour."
EXCEPTIONS = {
    "check_clustering": "It expects three clusters, but has no way to ask for three prototypes.",
    "check_sample_weight_equivalence_on_dense_data": REPEATS,
    "check_sample_weight_equivalence_on_sparse_data": REPEATS,
}


@parametrize_with_checks([DistR()], expected_failed_checks=lambda _: EXCEPTIONS)
def test_scikit_learn_conventions(estimator, check):
    check(estimator)


@pytest.fixture(scope="module")
def fit():
    return DistR(12, random_state=0).fit(X)


def test_one_seed_gives_one_result(fit):
    again = clone(fit).fit(X)
    np.testing.assert_array_equal(again.labels_, fit.labels_)
    np.testing.assert_array_equal(again.embedding_, fit.embedding_)
    assert not np.array_equal(DistR(12, random_state=1).fit(X).embedding_, fit.embedding_)


@pytest.mark.parametrize("neighbors", ["exact", "approximate"])
def test_threads_do_not_change_the_result(neighbors):
    data, _ = blobs(22_000, n_features=12)
    settings = {"neighbors": neighbors, "random_state": 0}
    one, three = (DistR(60, n_jobs=n_jobs, **settings).fit(data) for n_jobs in (1, 3))
    np.testing.assert_array_equal(one.labels_, three.labels_)
    np.testing.assert_array_equal(one.embedding_, three.embedding_)


@pytest.mark.parametrize(
    "convert",
    [
        pd.DataFrame,
        np.asfortranarray,
        np.ndarray.tolist,
        lambda X: torch.tensor(X).requires_grad_(),
    ],
)
def test_containers_give_the_same_fit(fit, convert):
    np.testing.assert_array_equal(clone(fit).fit(convert(X)).labels_, fit.labels_)


@pytest.mark.parametrize("model", ["sea", "pca", "kernel_pca"])
@pytest.mark.parametrize(
    "convert", [sparse.csr_matrix, sparse.coo_array, lambda X: torch.tensor(X).to_sparse()]
)
def test_sparse_input(convert, model):
    found, expected = (DistR(12, model=model, random_state=0).fit(A) for A in (convert(X), X))
    assert found.loss_ == pytest.approx(expected.loss_, rel=1e-3)
    np.testing.assert_array_equal(found.predict(X + 1e-3), found.predict(convert(X + 1e-3)))


def test_pipeline_with_pandas_output():
    pipeline = make_pipeline(PCA(4), DistR(8, random_state=0)).set_output(transform="pandas")
    table = pipeline.fit_transform(X)
    assert list(table.columns) == ["distr0", "distr1"]
    assert metrics.homogeneity(y, pipeline.predict(X)) == pytest.approx(1)


@pytest.mark.parametrize("model", ["sea", "pca", "umap", "hyperbolic"])
def test_a_pickled_fit_places_new_samples_with_their_class(model):
    fit = DistR(8, 3, model=model, random_state=0, tol=0.01).fit(X)
    loaded, (new, classes) = pickle.loads(pickle.dumps(fit)), blobs(seed=1)
    class_of = y[fit.medoids_]
    np.testing.assert_array_equal(class_of[loaded.predict(new)], classes)
    np.testing.assert_array_equal(loaded.predict(X), fit.labels_)
    np.testing.assert_array_equal(loaded.transform(new), fit.embedding_[fit.predict(new)])


def test_pca_places_new_samples_by_their_projection():
    rng = np.random.default_rng(0)
    data = rng.normal(size=(2000, 40)) * np.r_[3, 3, np.ones(38)]
    fit = DistR(20, model="pca", random_state=0).fit(data)
    nudged = data + 2 * rng.normal(size=data.shape) * np.r_[0, 0, np.ones(38)]
    assert (fit.predict(nudged) == fit.labels_).mean() > 0.9


def test_medoids_are_the_most_central_members(fit):
    pull = Multiscale()(X).dense() @ fit.coupling_.toarray()
    members = fit.coupling_.toarray() > 0
    np.testing.assert_array_equal(fit.medoids_, np.where(members, pull, -1).argmax(axis=0))
    fit = DistR(8, model="pca", random_state=0).fit(X)
    gaps = cdist(X, fit.coupling_.T @ X / fit.weights_[:, None])
    members = fit.coupling_.toarray() > 0
    np.testing.assert_array_equal(fit.medoids_, np.where(members, gaps, np.inf).argmin(axis=0))


def test_the_fit_neither_changes_nor_depends_on_the_users_array():
    data = X.copy()
    fit = DistR(12, random_state=0).fit(data)
    np.testing.assert_array_equal(data, X)
    data[:] = 0
    np.testing.assert_array_equal(fit.predict(X), fit.labels_)


@pytest.mark.parametrize("solver", ["moves", "cg", "md"])
def test_rows_of_the_coupling_sum_to_the_weights(solver):
    weights = np.arange(240) % 3
    fit = DistR(8, solver=solver, random_state=0).fit(X, sample_weight=weights)
    np.testing.assert_allclose(fit.coupling_.sum(axis=1), weights / weights.sum())
    assert metrics.homogeneity(y, fit.labels_) == pytest.approx(1)
    assert weights[fit.medoids_].all()
    alone = clone(fit).fit(X[weights > 0], sample_weight=weights[weights > 0])
    np.testing.assert_array_equal(fit.labels_[weights > 0], alone.labels_)


@pytest.mark.parametrize(("tightness", "change"), [(1, 1e-6), (None, 1e-3)])
def test_a_given_start_is_kept_when_it_is_already_a_minimum(tightness, change):
    """A held scale is found anew by each fit, which moves the loss a little."""
    fit = DistR(12, 3, random_state=0).fit(X)
    start = {"init": fit.labels_, "embedding_init": fit.embedding_, "tol": 1e-7}
    settled = DistR(12, 3, tightness=tightness, **start).fit(X)
    start = {"init": settled.coupling_, "embedding_init": settled.embedding_}
    again = DistR(12, 3, tightness=tightness, **start).fit(X)
    np.testing.assert_array_equal(again.labels_, settled.labels_)
    assert again.loss_curve_[0] == pytest.approx(settled.loss_, rel=change)


def test_the_papers_preset():
    settings = DistR.paper(10, solver="md").get_params()
    expected = {"dense": True, "rare_groups": False, "normalization": "scalar", "solver": "md"}
    expected |= {"init": "spectral", "embedding_init": "random", "optimizer": "adam"}
    assert settings.items() >= expected.items()
    assert DistR.paper(model="sne").normalization == "row"


def test_progress_is_shown_only_on_request(capsys):
    DistR(8, random_state=0).fit(X)
    assert capsys.readouterr() == ("", "")
    DistR(8, random_state=0, verbose=True).fit(X)
    assert "Rounds" in capsys.readouterr().err


def test_a_failed_fit_is_not_a_fit():
    estimator = DistR(500)
    with pytest.raises(ValueError, match="n_prototypes"):
        estimator.fit(X)
    with pytest.raises(NotFittedError):
        estimator.predict(X)


def test_the_run_that_compiles_agrees_with_the_runs_that_load_the_cache(tmp_path):
    script = (
        "from distr import DistR; from sklearn.datasets import load_digits;"
        "print(DistR(random_state=0).fit(load_digits().data).embedding_.tobytes().hex())"
    )
    options = {"env": {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}, "cwd": ROOT}
    cold, warm = (subprocess.check_output([sys.executable, "-c", script], **options) for _ in "12")
    assert any(tmp_path.rglob("*.nbc"))
    assert cold == warm
