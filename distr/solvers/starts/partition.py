"""Ways to give each sample a first label."""

import numpy as np
from scipy import sparse

from distr.runtime.threads import dense_algebra
from distr.samples import Features
from distr.samples.kmeans import best_kmeans, kmeans, two_level_kmeans
from distr.samples.neighbors.graph import directed_graph
from distr.samples.neighbors.index import Index
from distr.samples.projection import Projection
from distr.solvers.objective import Source
from distr.structures import Sparse, Structure
from distr.structures.dense import row_blocks
from distr.structures.eigen import gram_embedding

CELLS_PER_PROTOTYPE = 3  # where k-means makes cells that then merge
ROUGH_STEPS = 2  # of k-means, for such cells
_MANY_PAIRS = 1 << 26  # of a sample and a cell
_AXES = 50  # that stand for sparse features
_SWAMPING = 1e6  # times the median gap, past which the others' squares are lost in rounding
_STRONGEST = 128  # entries of a dense row that count as links


def kmeans_start(
    features: Features, weights: np.ndarray, n: int, rng: np.random.Generator, steps: int = 20
) -> np.ndarray:
    """Labels below n. With few `steps`, a start from very many cells may have a few more."""
    if steps <= ROUGH_STEPS and n * len(features) > _MANY_PAIRS:
        return two_level_kmeans(compact(features), weights, n, rng)
    return kmeans(compact(features), weights, n, rng, steps)


def compact(features: Features) -> np.ndarray:
    """The features, centred, in single precision. Sparse ones give way to principal axes."""
    if sparse.issparse(features.X):
        features = Features(Projection.fit(features.X, _AXES)(features.X))
    return Index(features.X).standard


def embedding_start(
    source: Source, features: Features | None, n: int, d: int, rng: np.random.Generator
) -> np.ndarray:
    """k-means on the spectral embedding of all samples, unless an outlier swamps that."""
    weights, roots = source.weights, np.sqrt(source.weights)
    with dense_algebra():
        Y = gram_embedding(source.h1, roots, d) / roots[:, None]
    gaps = np.abs(Y[:, 0] - np.median(Y[:, 0]))
    if features is not None and gaps.max() > _SWAMPING * np.median(gaps):
        return kmeans_start(features, weights, n, rng)
    return best_kmeans(Y, weights, n, rng)


def as_graph(C: Structure) -> sparse.csr_array:
    """A sparse C as it is, and of any other the largest entries of each row."""
    if isinstance(C, Sparse):
        return C.matrix
    A, count = C.dense(), min(_STRONGEST, len(C))
    columns = np.empty((len(A), count), np.int64)
    for rows in row_blocks(len(A)):
        columns[rows] = A[rows].argpartition(-count)[:, -count:]
    return directed_graph(columns, np.take_along_axis(A, columns, axis=1))
