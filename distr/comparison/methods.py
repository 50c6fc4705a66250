"""DistR, its peers and some controls behind one signature, each with its library's defaults.

Each imports its library only when called, so that a process pays for one method alone.
"""

import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from igraph import Graph

Output = tuple[np.ndarray, np.ndarray | None]  # labels (N,), and an embedding (m, d) or None

# The optional libraries, all in the extra "baselines": from the module to the name that pip knows.
PEERS = {"umap": "umap-learn", "openTSNE": "openTSNE", "pacmap": "pacmap", "igraph": "igraph"}
_LEIDEN_NEIGHBORS = 15  # as in scanpy
_WALKTRAP_NEIGHBORS = 5  # as in SuperCell
_BISECTIONS = 20


@dataclass(frozen=True)
class Method:
    """`run(X, n_prototypes, seed)` gives an `Output`.

    `library` is the module whose version a run records. A `control` only shows the range of the
    scores. A method that `sees_classes` is given them as a fourth argument. A stored run stands
    for a new one only if it has the same `fingerprint`.
    """

    title: str
    library: str
    run: Callable[..., Any]
    control: bool = False
    sees_classes: bool = False
    fingerprint: str = ""


def default(X: Any, n: int, seed: int, **options: Any) -> Output:
    from distr import DistR

    fit = DistR(n, random_state=seed, **options).fit(X)
    return fit.labels_, fit.embedding_


def paper(X: Any, n: int, seed: int) -> Output:
    from distr import DistR

    fit = DistR.paper(n, random_state=seed).fit(X)
    return fit.labels_, fit.embedding_


def baseline(estimator: str, X: Any, n: int, seed: int, **options: Any) -> Output:
    from distr import baselines

    fit = getattr(baselines, estimator)(n, random_state=seed, **options).fit(X)
    return fit.labels_, fit.embedding_


def kmeans(X: Any, n: int, seed: int) -> Output:
    return _clusters(X, n, seed)[0], None


def kmeans_tsne(X: Any, n: int, seed: int) -> Output:
    labels, centres = _clusters(X, n, seed)
    return labels, _tsne(centres, seed)


def kmeans_pca(X: Any, n: int, seed: int) -> Output:
    labels, centres = _clusters(X, n, seed)
    return labels, principal_plane(centres, np.bincount(labels, minlength=n))


def tsne_kmeans(X: Any, n: int, seed: int) -> Output:
    return _clusters(_tsne(X, seed), n, seed)


def umap_kmeans(X: Any, n: int, seed: int, **options: Any) -> Output:
    return _clusters(umap_layout(X, seed, **options), n, seed)


def pacmap_kmeans(X: Any, n: int, seed: int) -> Output:
    from pacmap import PaCMAP

    return _clusters(PaCMAP(random_state=seed).fit_transform(_dense(X)), n, seed)


def walktrap(X: Any, n: int, seed: int) -> Output:
    """Random walks merge the neighbour graph down to n groups."""
    graph = _neighbor_graph(X, _WALKTRAP_NEIGHBORS)
    count = max(n, len(graph.connected_components()))
    return within(X, graph.community_walktrap().as_clustering(count).membership, n), None


def leiden(X: Any, n: int, seed: int) -> Output:
    """Leiden takes a resolution, which is bisected for the most groups that are at most n."""
    import igraph

    graph, found = _neighbor_graph(X, _LEIDEN_NEIGHBORS), []
    low, high = 1e-3, 10.0 * graph.vcount()  # from the graph's pieces to single samples
    igraph.set_random_number_generator(random.Random(seed))
    try:
        for _ in range(_BISECTIONS):
            resolution = (low * high) ** 0.5
            found.append(graph.community_leiden("modularity", resolution=resolution))
            if len(found[-1]) == n:
                break
            low, high = (resolution, high) if len(found[-1]) < n else (low, resolution)
    finally:
        igraph.set_random_number_generator(random)
    best = min(found, key=lambda groups: (len(groups) > n, abs(len(groups) - n)))
    return within(X, best.membership, n), None


def random_groups(X: Any, n: int, seed: int) -> Output:
    """The floor of every score: groups of equal size, at random places."""
    rng = np.random.default_rng(seed)
    return rng.permutation(X.shape[0]) % n, rng.normal(size=(n, 2))


def few_groups(X: Any, n: int, seed: int) -> Output:
    """A game: three random groups, whose means keep their distances exactly on a plane."""
    labels = np.random.default_rng(seed).permutation(X.shape[0]) % min(n, 3)
    return labels, principal_plane(group_means(X, labels), np.bincount(labels))


def lone_samples(X: Any, n: int, seed: int) -> Output:
    """A game: one prototype holds nearly everything, and each other one a random sample."""
    labels = np.random.default_rng(seed).permutation(X.shape[0]).clip(max=n - 1)
    return labels, principal_plane(group_means(X, labels), np.ones(n))


def true_classes(X: Any, n: int, seed: int, y: np.ndarray) -> Output:
    """The ceiling of the scores that use classes: each class at its mean, on two principal axes.

    A class is two prototypes at one place, since the silhouette of a lone prototype is 0.
    """
    classes = np.unique(y, return_inverse=True)[1]
    order = np.lexsort([np.random.default_rng(seed).random(len(y)), classes])
    places = principal_plane(group_means(X, classes), np.bincount(classes))
    return 2 * classes + order.argsort() % 2, np.repeat(places, 2, axis=0)


def within(X: Any, labels: ArrayLike, n: int) -> np.ndarray:
    """Keep the n largest groups. Every other sample, or one labelled -1, joins the nearest mean."""
    from sklearn.metrics import pairwise_distances_argmin

    labels = np.asarray(labels)
    groups, sizes = np.unique(labels[labels >= 0], return_counts=True)
    stays = np.isin(labels, groups[np.argsort(-sizes, kind="stable")[:n]])
    kept = np.empty(len(labels), np.int64)
    kept[stays] = np.unique(labels[stays], return_inverse=True)[1]
    if not stays.all():
        kept[~stays] = pairwise_distances_argmin(X[~stays], group_means(X[stays], kept[stays]))
    return kept


def group_means(X: Any, labels: np.ndarray) -> np.ndarray:
    return np.vstack([X[labels == k].mean(axis=0) for k in range(labels.max() + 1)])


def principal_plane(points: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """The points on the first two principal axes of the distribution that has those masses."""
    centred = points - np.average(points, axis=0, weights=masses)
    axes = np.linalg.svd(np.sqrt(masses)[:, None] * centred, full_matrices=False)[2]
    return centred @ axes[:2].T


def umap_layout(X: Any, seed: int, new: bool = False, **options: Any) -> np.ndarray:
    """The `new` layout is the one that umap-learn 0.6 announces as its next default."""
    from umap import UMAP

    fit = UMAP(random_state=seed, n_jobs=1, compatibility_layout=not new, **options)
    return fit.fit_transform(X)


def _tsne(X: Any, seed: int) -> np.ndarray:
    from openTSNE import TSNE

    perplexity = min(30, (X.shape[0] - 1) / 3)
    return np.asarray(TSNE(perplexity=perplexity, random_state=seed).fit(_dense(X)))


def _clusters(X: Any, n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    from sklearn.cluster import KMeans

    fit = KMeans(n, random_state=seed).fit(X)
    return fit.labels_, fit.cluster_centers_


def _neighbor_graph(X: Any, k: int) -> "Graph":
    """Undirected and unweighted: two samples are linked if either is among the other's nearest."""
    from igraph import Graph
    from sklearn.neighbors import kneighbors_graph

    links = kneighbors_graph(X, min(k, X.shape[0] - 1)).nonzero()
    return Graph(X.shape[0], np.column_stack(links).tolist()).simplify()


def _dense(X: Any) -> np.ndarray:
    return X if isinstance(X, np.ndarray) else X.toarray()


METHODS = {
    "distr": Method("DistR", "distr", default),
    "distr-sea": Method('DistR (model="sea")', "distr", partial(default, model="sea")),
    "paper": Method("The paper's recipe", "distr", paper),
    "cdr": Method("The paper's C→DR", "distr", partial(baseline, "ClusterThenEmbed", model="sea")),
    "drc": Method("The paper's DR→C", "distr", partial(baseline, "EmbedThenCluster", model="sea")),
    "coot": Method("COOT", "distr", partial(baseline, "COOTClustering")),
    "umap-kmeans": Method("umap-learn then k-means", "umap", umap_kmeans),
    "new-umap-kmeans": Method(
        "New umap-learn then k-means", "umap", partial(umap_kmeans, new=True)
    ),
    "tsne-kmeans": Method("openTSNE then k-means", "openTSNE", tsne_kmeans),
    "pacmap-kmeans": Method("PaCMAP then k-means", "pacmap", pacmap_kmeans),
    "kmeans-tsne": Method("k-means then t-SNE", "openTSNE", kmeans_tsne),
    "kmeans-pca": Method("k-means then PCA", "sklearn", kmeans_pca),
    "kmeans": Method("k-means", "sklearn", kmeans),
    "leiden": Method("Leiden", "igraph", leiden),
    "walktrap": Method("Walktrap", "igraph", walktrap),
    "random": Method("Random groups", "numpy", random_groups, control=True),
    "few-groups": Method("Three random groups", "numpy", few_groups, control=True),
    "lone-samples": Method("Lone samples", "numpy", lone_samples, control=True),
    "classes": Method("The true classes", "numpy", true_classes, control=True, sees_classes=True),
}
