"""Where the coupling starts: a first label for each sample."""

from typing import Any

import numpy as np
from scipy import sparse

from distr.clustering.lloyd import lloyd
from distr.clustering.merging import merge_cells
from distr.clustering.spectral import spectral_basis
from distr.kernels import InnerProduct
from distr.runtime.devices import to_numpy
from distr.runtime.threads import dense_algebra
from distr.samples import Features
from distr.samples.duplicates import first_copies
from distr.samples.kmeans import centroids, kmeans, two_level_kmeans
from distr.samples.neighbors.graph import directed_graph
from distr.samples.neighbors.index import Index
from distr.samples.projection import Projection
from distr.solvers.criterion import Criterion
from distr.solvers.objective import Source
from distr.structures import Dense, Sparse, Structure
from distr.structures.eigen import gram_embedding

STARTS = ("auto", "kmeans", "spectral")
CELLS_PER_PROTOTYPE = 3
_MANY_PAIRS = 1 << 26  # of a sample and a cell


def kmeans_start(
    features: Features, weights: np.ndarray, n: int, rng: np.random.Generator, steps: int = 20
) -> np.ndarray:
    """Labels below n. With few `steps`, a start from very many cells may have a few more."""
    if steps <= 2 and n * len(features) > _MANY_PAIRS:
        return two_level_kmeans(compact(features), weights, n, rng)
    return kmeans(compact(features), weights, n, rng, steps)


def compact(features: Features) -> np.ndarray:
    """The features, centred, in single precision. Sparse ones give way to 50 principal axes."""
    if sparse.issparse(features.X):
        features = Features(Projection.fit(features.X, 50)(features.X))
    return Index(features.X).standard


def spectral_start(
    C: Structure, weights: np.ndarray, n: int, rng: np.random.Generator, within_rank: bool = True
) -> np.ndarray:
    """Spectral clustering of the affinity. The paper's start is not `within_rank`."""
    with dense_algebra():
        basis = spectral_basis(C, n, within_rank)
    return lloyd(basis, n, int(rng.integers(2**31)), weights=weights)


def informed_start(
    source: Source,
    criterion: Criterion,
    features: Features | None,
    n: int,
    d: int,
    rng: np.random.Generator,
    singly: bool = False,
) -> np.ndarray:
    """The start that suits the model.

    A spectral model gets k-means on its own embedding of all samples. A neighbour model gets
    k-means with too many cells, which then merge along the affinity. Merging the samples `singly`
    is slower, but finds the same start for every seed.
    """
    C, weights = source.h1, to_numpy(source.weights)
    if n == len(C):
        return np.arange(n)
    if features is not None and (distinct := _few_distinct_rows(features.X, n)) is not None:
        return distinct
    if isinstance(criterion.kernel, InnerProduct):
        roots = source.weights.sqrt()
        with dense_algebra():
            Y = to_numpy(gram_embedding(C, roots, d) / roots[:, None])
        if features is not None and _swamped(Y[:, 0]):
            return kmeans_start(features, weights, n, rng)
        return _best_kmeans(Y - weights @ Y, weights, n, rng)
    if criterion.homogeneous or not isinstance(C, Dense | Sparse) or C.bounds()[0] < 0:
        if features is None:
            return spectral_start(C, weights, n, rng)
        return kmeans_start(features, weights, n, rng)

    graph = C.matrix if isinstance(C, Sparse) else strongest_links(C)
    if features is None or singly:
        return merge_cells(graph, weights, np.arange(len(C)), n, features and features.X)
    cells = kmeans_start(features, weights, min(CELLS_PER_PROTOTYPE * n, len(C)), rng, steps=2)
    return merge_cells(graph, weights, cells, n, features.X)


def _best_kmeans(
    Y: np.ndarray, weights: np.ndarray, n: int, rng: np.random.Generator
) -> np.ndarray:
    """With few centres one bad draw spoils a run, and runs are cheap."""
    runs = [kmeans(Y, weights, n, rng, steps=50) for _ in range(np.clip(80 // n, 1, 12))]
    return max(
        runs, key=lambda run: weights @ (centroids(Y, weights, run, n) ** 2).sum(axis=1)[run]
    )


def _swamped(axis: np.ndarray) -> bool:
    """Whether an outlier lies so far along an axis that the others' squares are lost beside it."""
    gaps = np.abs(axis - np.median(axis))
    return bool(gaps.max() > 1e6 * np.median(gaps))


def _few_distinct_rows(X: Any, n: int) -> np.ndarray | None:
    """A label for each distinct row, if there are at most n of them."""
    if len(np.unique(first_copies(X[: 4 * n]))) > n:
        return None
    firsts, labels = np.unique(first_copies(X), return_inverse=True)
    return labels if len(firsts) <= n else None


def strongest_links(C: Dense, k: int = 128) -> sparse.csr_array:
    """The k largest entries of each row."""
    values, columns = C.matrix.topk(min(k, len(C)), dim=1)
    return directed_graph(columns.numpy(), values.numpy())
