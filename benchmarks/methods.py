"""The methods of `distr.compare`, and those that only the project's studies use.

Each imports what it needs only when called, since SEACells runs in an environment without the rest.
"""

from typing import Any

import numpy as np

from distr.comparison.methods import METHODS, Method, Output, umap_layout

Solution = tuple[np.ndarray, np.ndarray, dict[str, Any]]  # an Output, then the loss and the like

GIVEN_AFFINITY = ("distr-scalar", "recipe")


def _scalar(affinity: np.ndarray, n: int, seed: int) -> Solution:
    from distr import DistR

    fit = DistR(n, affinity="precomputed", normalization="scalar", random_state=seed).fit(affinity)
    return fit.labels_, fit.embedding_, {"loss": fit.loss_}


def _recipe(affinity: np.ndarray, n: int, seed: int) -> Solution:
    from benchmarks.recipe import solve

    T, Z, loss = solve(affinity, n, seed)
    return T.argmax(axis=1), Z, {"coupling": T, "loss": loss}


def _umap_minibatch(X: np.ndarray, n: int, seed: int, **options: Any) -> Output:
    from sklearn.cluster import MiniBatchKMeans

    fit = MiniBatchKMeans(n, random_state=seed).fit(umap_layout(X, seed, **options))
    return fit.labels_, fit.cluster_centers_


def _seacells(X: np.ndarray, n: int, seed: int) -> Output:
    from anndata import AnnData
    from SEACells.core import SEACells

    np.random.seed(seed)  # noqa: NPY002 (SEACells draws from the global generator)
    model = SEACells(AnnData(X, obsm={"X_pca": X}), "X_pca", n, verbose=False)
    model.construct_kernel_matrix()
    model.fit()
    names = model.get_hard_assignments()["SEACell"].to_numpy(str)
    return np.unique(names, return_inverse=True)[1], None


def _metacells(counts: np.ndarray, n: int, seed: int) -> tuple[np.ndarray | None, None]:
    """It takes no n, but a size to aim for. Cells that it finds deviant get the label -1."""
    import metacells as mc
    from anndata import AnnData
    from scipy import sparse

    if counts.min() < 0:  # a rehearsal, of which compiled C++ has no need
        return None, None
    cells, size = AnnData(sparse.csr_matrix(counts)), round(len(counts) / n)
    mc.ut.set_processors_count(1)
    mc.pl.mark_lateral_genes(cells, lateral_gene_names=[])
    aims = {"target_metacell_size": size, "target_metacell_umis": size * counts.sum(axis=1).mean()}
    aims["min_metacell_size"] = min(12, size // 2)  # its default must lie below the size
    mc.pl.divide_and_conquer_pipeline(cells, random_seed=seed + 1, **aims)
    return cells.obs["metacell"].to_numpy().clip(min=-1), None


ALL_METHODS = {
    **METHODS,
    "distr-scalar": Method('DistR, "scalar", affinity given', "distr", _scalar),
    "recipe": Method("Paper's recipe on POT, affinity given", "ot", _recipe),
    "umap-minibatch": Method("umap-learn then mini-batch k-means", "umap", _umap_minibatch),
    "seacells": Method("SEACells", "SEACells", _seacells),
    "metacells": Method("MetaCell-2", "metacells", _metacells),
}
