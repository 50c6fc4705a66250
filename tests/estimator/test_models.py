import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.metrics import adjusted_rand_score

from distr import DistR, Model, affinities, kernels, losses, metrics, models
from tests.instances import blobs, four_index_sum

X, y = blobs(120)


def assert_well_formed(fit, size):
    m = len(fit.weights_)
    assert fit.embedding_.shape == (m, fit.n_components)
    assert np.isfinite(fit.embedding_).all()
    assert np.isfinite(fit.loss_curve_).all()
    assert fit.weights_.min() > 0
    np.testing.assert_allclose(fit.coupling_.sum(axis=1), np.full(size, 1 / size))
    np.testing.assert_allclose(fit.coupling_.sum(axis=0), fit.weights_)
    np.testing.assert_array_equal(fit.coupling_.argmax(axis=1), fit.labels_)
    np.testing.assert_array_equal(fit.labels_[fit.medoids_], np.arange(m))


@pytest.mark.parametrize("solver", ["moves", "cg", "md"])
@pytest.mark.parametrize("model", models.NAMES)
def test_each_model_descends_with_each_solver(model, solver):
    fit = DistR(8, 3, model=model, solver=solver, tol=1e-2, random_state=0).fit(X)
    assert_well_formed(fit, len(X))
    assert (np.diff(fit.loss_curve_) <= 1e-9 * fit.loss_).all()
    assert metrics.homogeneity(y, fit.labels_) > 0.9


@pytest.mark.parametrize("name", ["SNA1", "SNA2", "PBMC"])
@pytest.mark.parametrize("model", models.NAMES)
def test_each_model_runs_on_single_cells(load_dataset, model, name):
    data = load_dataset(name).X
    assert_well_formed(DistR(24, model=model, tol=1e-2, random_state=0).fit(data), len(data))


@pytest.mark.parametrize("model", ["sea", "sne", "umap", "hyperbolic", "pca", "sstress"])
def test_the_papers_recipe_runs(model):
    assert_well_formed(DistR.paper(8, model=model, tol=1e-2, random_state=0).fit(X), len(X))


@pytest.mark.parametrize("solver", ["moves", "cg", "md"])
@pytest.mark.parametrize("normalization", ["mass", "scalar", "row", "sinkhorn"])
@pytest.mark.parametrize("kernel", ["student", "gaussian"])
def test_the_reported_loss_is_the_papers(kernel, normalization, solver):
    # A scale of C_X at which each normalisation keeps all four prototypes.
    P = affinities.SymmetricEntropic(10)(X).dense()
    P = P * {"mass": 1, "scalar": 120 / 16}.get(normalization, 120 / 4)
    settings = {"kernel": kernel, "normalization": normalization, "solver": solver}
    fit = DistR(4, affinity="precomputed", random_state=0, **settings).fit(P)
    D, T, h = cdist(fit.embedding_, fit.embedding_) ** 2, fit.coupling_.toarray(), fit.weights_
    K = 1 / (1 + D) if kernel == "student" else np.exp(-D)
    C_Z = K * P.mean() / (h @ K @ h) if normalization == "mass" else K / K.sum()
    for _ in range({"row": 1, "sinkhorn": 2001}.get(normalization, 0)):
        C_Z = C_Z.T / C_Z.sum(axis=0)[:, None]
    assert len(h) == 4
    assert fit.loss_ == pytest.approx(four_index_sum(losses.KL, P, C_Z, T), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "n", "floors"),
    [("MNIST", 110, (88, 44, 79)), ("PBMC", 108, (93, 44, 70)), ("COIL", 120, (93, 43, 86))],
)
def test_the_default_scores_do_not_regress(load_dataset, name, n, floors):
    data, scores = load_dataset(name), []
    for seed in range(3):
        fit = DistR(n, random_state=seed).fit(data.X)
        assert len(fit.weights_) >= 0.95 * n
        assert (np.diff(fit.loss_curve_) <= 0).all()
        scores.append([*metrics.scores(data.y, fit.labels_, fit.embedding_, 0).values()])
    # Another processor's rounding acts like other seeds, which move these means by up to a point.
    assert (100 * np.mean(scores, axis=0) >= np.subtract(floors, 1)).all(), np.mean(scores, axis=0)


@pytest.mark.parametrize("model", ["sea", "pca"])
def test_the_default_path_holds_no_array_with_a_row_per_sample_and_prototype(model):
    size, n = 6000, 400
    data, estimator = blobs(size)[0], DistR(n, model=model, perplexity=5, tol=0.1, n_jobs=1)
    estimator.fit(data)  # compilation allocates too
    tracemalloc.start()
    estimator.fit(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * size * n


@pytest.mark.parametrize("convert", [np.asarray, sparse.csr_matrix, lambda A: A.astype(bool)])
@pytest.mark.parametrize("model", ["sea", "umap", "pca"])
def test_communities_of_an_integer_adjacency_matrix(model, convert):
    rng = np.random.default_rng(0)
    A = np.triu(rng.uniform(size=(120, 120)) < np.where(y[:, None] == y, 0.6, 0.02), 1)
    A = convert((A | A.T).astype(int))
    fit = DistR(4, 4, model=model, affinity="precomputed", random_state=0).fit(A)
    assert adjusted_rand_score(y, fit.labels_) == 1
    np.testing.assert_array_equal(fit.predict(A[:30]), fit.labels_[:30])


def test_precomputed_distances():
    fit = DistR(8, metric="precomputed", random_state=0).fit(cdist(X, X))
    new, classes = blobs(40, seed=1)
    np.testing.assert_array_equal(y[fit.medoids_][fit.predict(cdist(new, X))], classes)


def test_a_triplet_is_the_model_of_that_name():
    triplet = (affinities.Entropic(10), kernels.Student(), losses.KL)
    by_name = DistR(8, model="tsne", perplexity=10, random_state=0).fit(X)
    assert DistR(8, model=triplet, random_state=0).fit(X).loss_ == by_name.loss_


@pytest.mark.parametrize("solver", ["moves", "cg", "md"])
def test_a_triplet_of_plain_functions(solver):
    def affinity(X):
        return np.exp(-cdist(X, X, "sqeuclidean") / 20)

    def kernel(Z):
        return 1 / (1 + (Z[:, None] - Z).square().sum(dim=-1)) ** 2

    fit = DistR(4, model=Model(affinity, kernel, losses.L2), solver=solver, random_state=0).fit(X)
    assert adjusted_rand_score(y, fit.labels_) == 1


def test_the_examples_in_the_manual():
    text = (Path(__file__).parents[2] / "docs" / "models.md").read_text()
    namespace = {}
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, namespace)
    assert metrics.homogeneity(namespace["y"], namespace["fit"].labels_) > 0.85
    assert all(f'`"{name}"`' in text for name in models.NAMES)


@pytest.mark.parametrize("curvature", [0.25, 4])
def test_hyperbolic_prototypes_lie_in_the_poincare_ball(curvature):
    fit = DistR(8, model="hyperbolic", curvature=curvature, tol=0.01, random_state=0).fit(X)
    assert np.linalg.norm(fit.embedding_, axis=1).max() < curvature**-0.5
    scores = metrics.scores(y, fit.labels_, fit.embedding_, 0, geometry=fit.geometry_)
    assert scores["kmeans_nmi"] == pytest.approx(1)


def test_the_papers_mirror_descent_cannot_leave_its_start_and_ours_can():
    start = np.where(np.arange(len(X)) % 5, y, (y + 1) % 4)
    frozen = DistR.paper(4, solver="md", init=start, random_state=0)
    np.testing.assert_array_equal(frozen.fit(X).labels_, start)
    assert frozen.loss_ > frozen.set_params(smoothing=0.01).fit(X).loss_


def test_the_papers_umap_kernel_has_no_diagonal():
    Z = np.array([[0.0, 0], [1, 0]])
    K = DistR.paper(model="umap").kernel(Z).dense()
    np.testing.assert_allclose(K, (1 - np.eye(2)) / (1 + 1.5769), atol=1e-4)
    assert 0 < K[0, 0] < 1e-10
