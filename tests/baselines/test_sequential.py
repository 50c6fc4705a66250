import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist, squareform
from scipy.special import kl_div
from sklearn.cluster import KMeans, SpectralClustering
from sklearn.datasets import make_blobs, make_circles
from sklearn.decomposition import PCA
from sklearn.metrics import adjusted_rand_score

from distr import DistR, affinities, kernels, losses, models
from distr.baselines import ClusterThenEmbed, COOTClustering, EmbedThenCluster
from distr.baselines import embed_then_cluster as dr_c
from distr.problems import embed
from distr.runtime import memory

X, Y = make_blobs(48, n_features=5, centers=4, random_state=1)
BOTH = pytest.mark.parametrize("method", [EmbedThenCluster, ClusterThenEmbed])


def means(points, labels, weights=None):
    weights = np.ones(len(labels)) if weights is None else weights
    groups = (labels == k for k in range(labels.max() + 1))
    return np.array([np.average(points[g], axis=0, weights=weights[g]) for g in groups])


@BOTH
@pytest.mark.parametrize("model", models.NAMES)
def test_every_model_gives_a_complete_summary(method, model):
    for fit in method(model=model, n_init=2, random_state=0).sweep(
        X, [8], clustering=["spectral", "kmeans"]
    ):
        m = len(fit.weights_)
        assert fit.embedding_.shape == (m, 2)
        assert np.isfinite([*fit.embedding_.flat, fit.loss_]).all()
        np.testing.assert_allclose(fit.weights_, np.bincount(fit.labels_) / len(X))
        np.testing.assert_array_equal(fit.labels_[fit.medoids_], np.arange(m))
        np.testing.assert_array_equal(fit.predict(X), fit.labels_)


@pytest.mark.parametrize("method", [EmbedThenCluster, ClusterThenEmbed, COOTClustering])
def test_the_attributes_are_those_of_distr(method):
    fitted = {name for name in vars(DistR(4).fit(X)) if name.endswith("_")}
    assert fitted <= vars(pickle.loads(pickle.dumps(method(4).fit(X)))).keys()


@BOTH
def test_the_loss_is_the_four_index_sum(method):
    fit = method(5, perplexity=8, normalization="scalar", random_state=0).fit(X)
    C_X = models.named_model("sea", 8).affinity(X).dense()
    K = 1 / (1 + cdist(fit.embedding_, fit.embedding_, "sqeuclidean"))
    T, terms = fit.coupling_.toarray(), kl_div(C_X[:, :, None, None], K / K.sum())
    assert fit.loss_ == pytest.approx(np.einsum("ijkl,ik,jl", terms, T, T))


def test_pca_then_kmeans_matches_scikit_learn():
    fit = EmbedThenCluster(4, model="pca", clustering="kmeans", random_state=0).fit(X)
    Z = PCA(2).fit_transform(X)
    assert (
        adjusted_rand_score(fit.labels_, KMeans(4, n_init=10, random_state=0).fit_predict(Z)) == 1
    )
    np.testing.assert_allclose(pdist(fit.embedding_), pdist(means(Z, fit.labels_)))


def test_kmeans_then_pca_matches_scikit_learn():
    fit = ClusterThenEmbed(4, model="pca", clustering="kmeans", random_state=0).fit(X)
    assert (
        adjusted_rand_score(fit.labels_, KMeans(4, n_init=10, random_state=0).fit_predict(X)) == 1
    )
    Z = PCA(2).fit_transform(means(X, fit.labels_))
    np.testing.assert_allclose(pdist(fit.embedding_), pdist(Z))


def test_the_map_is_clustered_by_its_kernel():
    fit, Z = EmbedThenCluster(4, random_state=0).fit(X), embed(X, random_state=0)
    peer = SpectralClustering(4, affinity="precomputed", random_state=0)
    assert adjusted_rand_score(fit.labels_, peer.fit_predict(1 / (1 + cdist(Z, Z) ** 2))) == 1
    np.testing.assert_allclose(fit.embedding_, means(Z, fit.labels_))


def test_spectral_clustering_follows_the_affinity_where_kmeans_cannot():
    rings, ring = make_circles(120, factor=0.3, noise=0.02, random_state=0)
    spectral, kmeans = ClusterThenEmbed(model="tsne", perplexity=5, random_state=0).sweep(
        rings, [2], clustering=["spectral", "kmeans"]
    )
    assert adjusted_rand_score(ring, spectral.labels_) == 1
    assert adjusted_rand_score(ring, kmeans.labels_) < 0.2


def test_hyperbolic_prototypes_are_frechet_means():
    settings = {"model": "hyperbolic", "kernel": "gaussian", "random_state": 0}
    fit = EmbedThenCluster(2, clustering="kmeans", n_init=2, **settings).fit(X)
    members = embed(X, **settings)[fit.labels_ == 0]

    def spread(z):
        room = (1 - np.square(members).sum(axis=1)) * max(1 - z @ z, 1e-12)
        return np.square(np.arccosh(1 + 2 * np.square(members - z).sum(axis=1) / room)).sum()

    best = minimize(spread, members.mean(axis=0), method="Nelder-Mead", tol=1e-9).x
    np.testing.assert_allclose(fit.embedding_[0], best, atol=1e-5)


@BOTH
@pytest.mark.parametrize("clustering", ["spectral", "kmeans"])
@pytest.mark.parametrize("form", ["distances", "sparse"])
def test_other_forms_of_the_data_give_the_same_result(method, clustering, form):
    settings = {"model": "mds", "clustering": clustering, "random_state": 0}
    expected = method(4, **settings).fit(X)
    if form == "sparse":
        fit = method(4, **settings).fit(sparse.csr_array(X))
    else:
        fit = method(4, metric="precomputed", **settings).fit(squareform(pdist(X)))
    np.testing.assert_allclose(
        pdist(fit.embedding_[fit.labels_]), pdist(expected.embedding_[expected.labels_])
    )


@BOTH
@pytest.mark.parametrize("model", ["sea", "umap", "pca"])
def test_an_integer_graph_is_cut_into_its_cliques(method, model):
    graph = sparse.csr_array((Y[:, None] == Y).astype(int))
    fit = method(4, 4, model=model, affinity="precomputed", random_state=0).fit(graph)
    assert adjusted_rand_score(Y, fit.labels_) == 1


def test_weights_move_the_centres_and_weightless_samples_do_not():
    weights = np.random.default_rng(0).integers(0, 4, len(X))
    estimator = ClusterThenEmbed(4, model="pca", clustering="kmeans", random_state=0)
    fit = estimator.fit(X, sample_weight=weights)
    Z = PCA(2).fit_transform(means(X, fit.labels_, weights))
    np.testing.assert_allclose(pdist(fit.embedding_), pdist(Z))


@pytest.mark.parametrize(
    ("settings", "n", "expected"),
    [
        ({"perplexity": 20}, 24, 23 / 3),  # the same share would be 10
        ({"perplexity": 10}, 24, 5),
        ({"perplexity": 4}, 24, 3),
        ({"perplexity": 30}, 3, 2),
        ({"centroid_perplexity": 6}, 24, 6),
    ],
)
def test_the_perplexity_among_centroids(settings, n, expected, monkeypatch):
    seen, build = {}, affinities.Entropic.build

    def spy(self, samples):
        seen[len(samples)] = self.perplexity
        return build(self, samples)

    monkeypatch.setattr(affinities.Entropic, "build", spy)
    ClusterThenEmbed(n, model="tsne", n_init=1, random_state=0, **settings).fit(X)
    assert seen[n] == pytest.approx(expected)


@pytest.mark.parametrize("method", [EmbedThenCluster, ClusterThenEmbed, COOTClustering])
@pytest.mark.parametrize("n", [1, 2, 12])
@pytest.mark.filterwarnings("ignore:The symmetric entropic affinity has not converged")
def test_extreme_numbers_of_prototypes_on_duplicates(method, n):
    fit = method(n, n_init=1, random_state=0).fit(np.repeat(X[:4], 3, axis=0))
    assert 1 <= len(fit.weights_) <= n
    assert fit.weights_.sum() == pytest.approx(1)
    assert np.isfinite([*fit.embedding_.flat, fit.loss_]).all()


@BOTH
def test_a_sweep_gives_the_separate_fits(method):
    fits = method().sweep(X, [4, 9], clustering=["kmeans", "spectral"], random_state=[0, 1])
    for fit in fits:
        alone = method(**fit.get_params()).fit(X)
        np.testing.assert_array_equal(fit.labels_, alone.labels_)
        np.testing.assert_allclose(fit.embedding_, alone.embedding_)
    assert len(fit.fit(X[:20]).labels_) == 20  # nothing shared stays behind


def test_a_sweep_does_the_shared_work_once(monkeypatch):
    calls = []

    def counted(name, function):
        return lambda *arguments: calls.append(name) or function(*arguments)

    monkeypatch.setattr(dr_c, "lay_out", counted("layout", dr_c.lay_out))
    monkeypatch.setattr(dr_c, "spectral_basis", counted("basis", dr_c.spectral_basis))
    model = (counted("affinity", affinities.Entropic(3)), kernels.Student(), losses.KL)
    fits = EmbedThenCluster(model=model, random_state=0).sweep(
        X, [3, 6, 9], clustering=["kmeans", "spectral"]
    )
    assert [len(fit.weights_) for fit in fits] == [3, 6, 9, 3, 6, 9]
    assert calls == ["affinity", "layout", "basis"]


def test_a_kernel_too_large_is_refused_before_the_embedding(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 20_000)
    monkeypatch.setattr(dr_c, "lay_out", lambda *_: pytest.fail("embedded first"))
    with pytest.raises(MemoryError, match=r'48 x 48.*clustering="kmeans"'):
        EmbedThenCluster(3).fit(X)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"clustering": "ward"}, "clustering='ward' is not one of"),
        ({"n_init": 0}, "n_init=0"),
        ({"centroid_perplexity": 0.5}, "centroid_perplexity=0.5"),
        ({"clustering": "kmeans", "affinity": "precomputed"}, "needs features or distances"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        ClusterThenEmbed(3, **settings).fit(X)
