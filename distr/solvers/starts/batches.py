"""A start in which no prototype holds samples of two batches."""

import numpy as np
from scipy import sparse

from distr.clustering.merging import merge_cells
from distr.clustering.spectral import spectral_basis
from distr.samples import Features
from distr.samples.kmeans import kmeans
from distr.solvers.starts.partition import CELLS_PER_PROTOTYPE, kmeans_start
from distr.structures import Sparse, Structure


def batch_start(
    C: Structure,
    weights: np.ndarray,
    features: Features | None,
    batches: np.ndarray,
    n: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Labels below n, without a gap, for `batches` numbered from 0."""
    graph = C.matrix if isinstance(C, Sparse) and C.bounds()[0] >= 0 else None
    basis = spectral_basis(C, min(n + 1, 50), True) if features is None and graph is None else None
    labels, used = np.empty(len(C), np.int64), 0
    for batch, quota in enumerate(quotas(np.bincount(batches), n)):
        rows = np.flatnonzero(batches == batch)
        h = weights[rows] / weights[rows].sum()
        count = quota if graph is None else min(CELLS_PER_PROTOTYPE * quota, len(rows))
        if quota == 1:
            cells = np.zeros(len(rows), np.int64)
        elif features is not None:
            steps = 20 if graph is None or count <= 256 else 2
            cells = kmeans_start(features.subset(rows), h, count, rng, steps)
        elif basis is not None:
            cells = kmeans(basis[rows] - h @ basis[rows], h, count, rng)
        else:
            cells = np.arange(len(rows))
        cells = np.unique(cells, return_inverse=True)[1]
        if graph is not None:
            cells = _merge_by_shared_neighbors(graph[rows], h, cells, quota)
        labels[rows] = used + cells
        used += cells.max() + 1
    return labels


def quotas(sizes: np.ndarray, n: int) -> np.ndarray:
    """n prototypes shared out in proportion to `sizes`, at least one each (Sainte-Laguë)."""
    counts = np.ones(len(sizes), np.int64)
    for _ in range(n - len(sizes)):
        counts[np.argmax(sizes / (counts + 0.5))] += 1
    return counts


def _merge_by_shared_neighbors(
    links: sparse.csr_array, weights: np.ndarray, cells: np.ndarray, n: int
) -> np.ndarray:
    """Among many batches, few of a sample's `links` stay in its own. Shared neighbours do count."""
    masses = np.bincount(cells, weights)
    shares = sparse.csr_array((weights / masses[cells], (cells, np.arange(len(cells)))))
    reach = shares @ links
    return merge_cells((reach @ reach.T).tocsr(), masses, np.arange(len(masses)), n)[cells]
