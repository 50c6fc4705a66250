import sys
import types

import numpy as np
import pytest
import torch
from scipy import sparse
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.special import kl_div
from sklearn.datasets import load_digits, make_blobs
from sklearn.decomposition import PCA, KernelPCA
from sklearn.manifold import TSNE, Isomap, trustworthiness

from distr import affinities, kernels, losses, models
from distr.baselines import EmbedThenCluster
from distr.problems import embed
from distr.problems.embedding import engines, exact, graph, stochastic
from distr.runtime import memory
from distr.structures import as_structure

DIGITS = load_digits().data[:90] + np.random.default_rng(0).normal(0, 0.01, (90, 64))


@pytest.fixture
def as_if_large(monkeypatch):
    """From the call on, small data takes the engines meant for large data."""

    def switch():
        monkeypatch.setattr(engines, "EXACT_UP_TO", 0)
        monkeypatch.setattr(graph, "_CELLS", 12)
        monkeypatch.setattr(exact, "descend", lambda *_: pytest.fail("took the exact step"))

    return switch


def divergence(P, K, normalization):
    """KL from P to K, normalised by plain loops."""
    if normalization == "mass":
        K = K * P.sum() / K.sum()
    if normalization == "row":
        K = K / K.sum(axis=1, keepdims=True)
    for _ in range(300 * (normalization == "sinkhorn")):
        K = K / K.sum(axis=0)
        K = K / K.sum(axis=1, keepdims=True)
    return kl_div(P, K).sum() / len(P)


def poincare(Z):
    room = 1 - np.square(Z).sum(axis=1)
    return np.arccosh(1 + 2 * cdist(Z, Z, "sqeuclidean") / np.outer(room, room))


@pytest.mark.parametrize(
    ("settings", "peer"),
    [
        ({"model": "pca"}, PCA(3)),
        ({"model": "isomap", "perplexity": 12}, Isomap(n_neighbors=12, n_components=3)),
        (
            {"model": (affinities.GaussianGram(1e-3), kernels.InnerProduct(), losses.L2)},
            KernelPCA(3, kernel="rbf", gamma=1e-3),
        ),
    ],
)
def test_spectral_models_match_scikit_learn(settings, peer):
    np.testing.assert_allclose(
        pdist(embed(DIGITS, 3, **settings)), pdist(peer.fit_transform(DIGITS)), rtol=1e-6
    )


def test_distances_give_classical_scaling():
    Z = embed(squareform(pdist(DIGITS)), model="mds", metric="precomputed")
    np.testing.assert_allclose(pdist(Z), pdist(PCA(2).fit_transform(DIGITS)), rtol=1e-6)


@pytest.mark.parametrize("model", ["pca", "sstress"])
def test_low_rank_models_need_no_square_array(model):
    rng = np.random.default_rng(0)
    plane = rng.normal(size=(60_000, 2))  # all pairs would take 29 GB
    Z = embed(plane @ np.linalg.qr(rng.normal(size=(4, 2)))[0].T, model=model)
    np.testing.assert_allclose(pdist(Z[:50]), pdist(plane[:50]), atol=1e-6)


def test_sstress_improves_on_its_start():
    def stress(Z):
        return np.square(pdist(DIGITS, "sqeuclidean") - pdist(Z, "sqeuclidean")).sum()

    Z = embed(DIGITS, model="sstress")
    assert stress(Z) < 0.7 * stress(PCA(2).fit_transform(DIGITS))
    from_distances = embed(squareform(pdist(DIGITS)), model="sstress", metric="precomputed")
    assert stress(from_distances) == pytest.approx(stress(Z), rel=1e-3)


@pytest.mark.parametrize("engine", ["exact", "openTSNE"])
def test_tsne_is_as_good_as_scikit_learns(engine, as_if_large):
    if engine == "openTSNE":
        pytest.importorskip("openTSNE")
        as_if_large()
    P = affinities.Entropic(10, dense=True)(DIGITS).dense()
    ours = embed(DIGITS, model="tsne", perplexity=10, dense=True, random_state=0)
    theirs = TSNE(perplexity=10, method="exact", random_state=0).fit_transform(DIGITS)
    # The exact step counts the self-pairs, and the two libraries do not.
    counted = 1 - np.eye(len(P)) * (engine == "openTSNE")
    ours, theirs = (
        divergence(P, counted / (1 + cdist(Z, Z, "sqeuclidean")), "mass") for Z in (ours, theirs)
    )
    assert ours < 1.1 * theirs


@pytest.mark.parametrize(
    ("model", "normalization", "kernel"),
    [
        ("sne", "mass", lambda Z: np.exp(-cdist(Z, Z, "sqeuclidean"))),
        ("sne", "row", lambda Z: np.exp(-cdist(Z, Z, "sqeuclidean"))),
        ("sea", "sinkhorn", lambda Z: 1 / (1 + cdist(Z, Z, "sqeuclidean"))),
        ("sea", "none", lambda Z: 1 / (1 + cdist(Z, Z, "sqeuclidean"))),
        ("hyperbolic", "mass", lambda Z: 1 / (1 + (poincare(Z) / kernels.Cauchy().width) ** 2)),
    ],
)
def test_sampled_pairs_come_near_the_loss_of_all_pairs(model, normalization, kernel, as_if_large):
    settings = {"model": model, "normalization": normalization, "perplexity": 15, "random_state": 0}
    P = models.named_model(model, 15).affinity(DIGITS).dense()
    reference = divergence(P, kernel(embed(DIGITS, **settings)), normalization)
    as_if_large()
    assert divergence(P, kernel(embed(DIGITS, **settings)), normalization) < 1.2 * reference


def test_umap_learn_gets_our_graph_and_curve(as_if_large, monkeypatch):
    """A stand-in takes the call, since umap-learn compiles for most of a minute."""
    call = {}

    def simplicial_set_embedding(**arguments):
        call.update(arguments)
        return arguments["init"], {}

    engine = types.SimpleNamespace(simplicial_set_embedding=simplicial_set_embedding)
    monkeypatch.setitem(sys.modules, "umap.umap_", engine)
    as_if_large()
    Z = embed(DIGITS, model="umap", kernel=kernels.Umap(a=2.0, b=0.7), random_state=0)
    expected = affinities.FuzzyUnion()(DIGITS).dense()
    np.testing.assert_allclose(call["graph"].toarray(), expected, atol=1e-6)
    assert (call["a"], call["b"]) == (2.0, 0.7)
    assert trustworthiness(DIGITS, Z) > 0.85


@pytest.mark.parametrize(
    ("model", "module", "package"),
    [("sea", "openTSNE", "openTSNE"), ("umap", "umap.umap_", "umap-learn")],
)
def test_a_missing_engine_says_what_to_install(model, module, package, as_if_large, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    as_if_large()
    with pytest.raises(ModuleNotFoundError, match=f"pip install {package}"):
        embed(DIGITS, model=model)


@pytest.mark.parametrize("model", ["tsne", "sne"])
def test_a_graph_in_pieces_keeps_them_apart(model, as_if_large):
    pytest.importorskip("openTSNE")
    cliques = sparse.block_diag([np.ones((20, 20), int)] * 3)
    as_if_large()
    Z = embed(cliques, model=model, affinity="precomputed", random_state=0)
    D, together = cdist(Z, Z), cliques.toarray() > 0
    assert D[together].max() < D[~together].min()


def test_sampled_links_equal_a_dense_affinity_on_average():
    C = np.random.default_rng(0).exponential(size=(800, 800)) ** 3
    links = graph.links(as_structure(C), np.random.default_rng(1))
    small = C < 1
    assert links.nnz < 256 * 800
    assert links.toarray()[small].sum() == pytest.approx(C[small].sum(), rel=0.05)
    np.testing.assert_array_equal(links.toarray()[C > 100], C[C > 100])


def test_a_users_kernel_is_solved_exactly_or_refused(monkeypatch):
    def laplace(Z):
        return torch.exp(-((Z[:, None] - Z).square().sum(dim=2) + 1e-6).sqrt())

    X = make_blobs(60, n_features=5, random_state=0)[0]
    model = (affinities.Entropic(10), laplace, losses.KL)
    monkeypatch.setattr(engines, "EXACT_UP_TO", 0)
    assert trustworthiness(X, embed(X, model=model, random_state=0)) > 0.95
    monkeypatch.setattr(memory, "available_bytes", lambda: 100_000)
    with pytest.raises(MemoryError, match="60 x 60"):
        embed(X, model=model)


def test_one_seed_gives_one_map(as_if_large, monkeypatch):
    as_if_large()
    monkeypatch.setattr(stochastic, "_EPOCHS", 4)
    first, second = (embed(DIGITS, model="sne", random_state=3) for _ in range(2))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize(("model", "normalization"), [("umap", "none"), ("tsne", "scalar")])
def test_the_sampled_engine_minimises_the_models_own_loss(model, normalization, as_if_large):
    settings = {"model": model, "normalization": normalization, "random_state": 0}
    method = EmbedThenCluster(len(DIGITS), clustering="kmeans", n_init=1, **settings)
    reference = method.fit(DIGITS).loss_
    constant = 0 if model == "umap" else np.log(len(DIGITS)) / len(DIGITS) - 1 / len(DIGITS)
    as_if_large()
    found = method.set_params(engine="sampled").fit(DIGITS).loss_
    assert found - constant < 1.15 * (reference - constant)
