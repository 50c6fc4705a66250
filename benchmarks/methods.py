"""DistR and its peers behind one signature, each with its library's defaults.

Each imports what it needs only when called: a process pays for one method, and SEACells runs in an
environment without the others.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

Output = dict[str, Any]  # any of labels, embedding, coupling and loss


@dataclass(frozen=True)
class Settings:
    """`rows` is the size of the real input, even while a method rehearses on a small one."""

    n: int
    seed: int
    threads: int
    rows: int


@dataclass(frozen=True)
class Method:
    """`imports` are the modules that a user would import. The first is the method's library."""

    title: str
    imports: tuple[str, ...]
    run: Callable[[np.ndarray, Settings], Output]
    takes_affinity: bool = False
    commit: str | None = None  # from which distr is taken, if not from the checkout

    @property
    def library(self) -> str:
        return self.imports[0]


def _distr(X: np.ndarray, settings: Settings, **options: Any) -> Output:
    from distr import DistR

    fit = DistR(settings.n, n_jobs=settings.threads, random_state=settings.seed, **options).fit(X)
    return {"labels": fit.labels_, "embedding": fit.embedding_, "loss": fit.loss_}


def _recipe(affinity: np.ndarray, settings: Settings) -> Output:
    from benchmarks.recipe import solve

    T, Z, loss = solve(affinity, settings.n, settings.seed)
    return {"labels": T.argmax(axis=1), "embedding": Z, "coupling": T, "loss": loss}


def _kmeans(X: np.ndarray, settings: Settings) -> Output:
    from sklearn.cluster import KMeans

    fit = KMeans(settings.n, random_state=settings.seed).fit(X)
    return {"labels": fit.labels_, "embedding": fit.cluster_centers_}


def _tsne(X: np.ndarray, settings: Settings) -> np.ndarray:
    from openTSNE import TSNE

    perplexity = min(30, (len(X) - 1) / 3)
    tsne = TSNE(perplexity=perplexity, n_jobs=settings.threads, random_state=settings.seed)
    return np.asarray(tsne.fit(X))


def _tsne_kmeans(X: np.ndarray, settings: Settings) -> Output:
    return _kmeans(_tsne(X, settings), settings)


def _kmeans_tsne(X: np.ndarray, settings: Settings) -> Output:
    clusters = _kmeans(X, settings)
    return clusters | {"embedding": _tsne(clusters["embedding"], settings)}


def _umap(X: np.ndarray, settings: Settings) -> np.ndarray:
    from umap import UMAP

    # The same switch as umap-learn's own, so that a rehearsal compiles what the real input needs.
    approximate = settings.rows >= 4096
    umap = UMAP(force_approximation_algorithm=approximate, random_state=settings.seed, n_jobs=1)
    return umap.fit_transform(X)


def _umap_kmeans(X: np.ndarray, settings: Settings) -> Output:
    return _kmeans(_umap(X, settings), settings)


def _umap_minibatch(X: np.ndarray, settings: Settings) -> Output:
    from sklearn.cluster import MiniBatchKMeans

    fit = MiniBatchKMeans(settings.n, random_state=settings.seed).fit(_umap(X, settings))
    return {"labels": fit.labels_, "embedding": fit.cluster_centers_}


def _pacmap_kmeans(X: np.ndarray, settings: Settings) -> Output:
    from pacmap import PaCMAP

    return _kmeans(PaCMAP(random_state=settings.seed).fit_transform(X), settings)


def _seacells(X: np.ndarray, settings: Settings) -> Output:
    from anndata import AnnData
    from SEACells.core import SEACells

    np.random.seed(settings.seed)  # noqa: NPY002 (SEACells draws from the global generator)
    model = SEACells(AnnData(X, obsm={"X_pca": X}), "X_pca", settings.n, verbose=False)
    model.construct_kernel_matrix()
    model.fit()
    names = model.get_hard_assignments()["SEACell"].to_numpy(str)
    return {"labels": np.unique(names, return_inverse=True)[1]}


def _metacells(counts: np.ndarray, settings: Settings) -> Output:
    """It takes no n, but a size to aim for. Cells that it finds deviant get the label -1."""
    import metacells as mc
    from anndata import AnnData
    from scipy import sparse

    if counts.min() < 0:  # a rehearsal, of which compiled C++ has no need
        return {}
    cells, size = AnnData(sparse.csr_matrix(counts)), round(len(counts) / settings.n)
    mc.ut.set_processors_count(settings.threads)
    mc.pl.mark_lateral_genes(cells, lateral_gene_names=[])
    aims = {"target_metacell_size": size, "target_metacell_umis": size * counts.sum(axis=1).mean()}
    aims["min_metacell_size"] = min(12, size // 2)  # its default must lie below the size
    mc.pl.divide_and_conquer_pipeline(cells, random_seed=settings.seed + 1, **aims)
    return {"labels": cells.obs["metacell"].to_numpy().clip(min=-1)}


def _exact_search(X: np.ndarray, settings: Settings) -> Output:
    from sklearn.neighbors import NearestNeighbors

    NearestNeighbors(n_neighbors=settings.n, algorithm="brute").fit(X).kneighbors()
    return {}


_DISTR = ("distr", "distr.estimator")
VARIANTS = {
    "distr-loose": Method("`tightness=1`", _DISTR, partial(_distr, tightness=1)),
    "distr-no-rare": Method("`rare_groups=False`", _DISTR, partial(_distr, rare_groups=False)),
    "distr-kmeans": Method('`init="kmeans"`', _DISTR, partial(_distr, init="kmeans")),
    "distr-sea": Method('DistR, model="sea"', _DISTR, partial(_distr, model="sea")),
    "distr-dense": Method('"sea", `dense=True`', _DISTR, partial(_distr, dense=True)),
    "distr-paper-scale": Method(
        '"sea", `normalization="scalar"`', _DISTR, partial(_distr, normalization="scalar")
    ),
}
METHODS = {
    **VARIANTS,
    "distr": Method("DistR", _DISTR, _distr),
    "release": Method("Release e219416", ("distr", "distr.estimator"), _distr, commit="e219416"),
    "distr-scalar": Method(
        'DistR, "scalar", affinity given',
        _DISTR,
        partial(_distr, affinity="precomputed", normalization="scalar"),
        takes_affinity=True,
    ),
    "recipe": Method(
        "Paper's recipe on POT, affinity given",
        ("ot", "benchmarks.recipe"),
        _recipe,
        takes_affinity=True,
    ),
    "tsne-kmeans": Method("openTSNE then k-means", ("openTSNE", "sklearn.cluster"), _tsne_kmeans),
    "umap-kmeans": Method("umap-learn then k-means", ("umap", "sklearn.cluster"), _umap_kmeans),
    "umap-minibatch": Method(
        "umap-learn then mini-batch k-means", ("umap", "sklearn.cluster"), _umap_minibatch
    ),
    "pacmap-kmeans": Method("PaCMAP then k-means", ("pacmap", "sklearn.cluster"), _pacmap_kmeans),
    "kmeans-tsne": Method("k-means then t-SNE", ("openTSNE", "sklearn.cluster"), _kmeans_tsne),
    "seacells": Method("SEACells", ("SEACells",), _seacells),
    "metacells": Method("MetaCell-2", ("metacells",), _metacells),
    "search": Method("scikit-learn's search", ("sklearn", "sklearn.neighbors"), _exact_search),
}
