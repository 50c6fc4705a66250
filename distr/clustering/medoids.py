"""The sample that stands for each prototype."""

import numpy as np
import torch

from distr.kernels import InnerProduct, Kernel, SquaredDistance
from distr.runtime.devices import to_numpy
from distr.runtime.jit import in_place
from distr.runtime.threads import map_blocks
from distr.structures import LowRank, Sparse, SparseFactors, Structure, diagonal
from distr.structures.couplings import Membership


def medoids(C: Structure, kernel: Kernel, groups: Membership) -> np.ndarray:
    """For each prototype k, the member i with the greatest [C_X T]_ik, as in the paper.

    That rule suits similarities. With inner products it would choose the outermost member, so
    there, as with distances, the member nearest to the group's centre is chosen.
    """
    labels = groups.labels.numpy()
    centrality = affinity_to_own_group(C, groups)
    if isinstance(kernel, InnerProduct):
        centrality = 2 * centrality / to_numpy(groups.masses)[labels] - diagonal(C)
    elif isinstance(kernel, SquaredDistance):
        centrality = -centrality
    return most_central(centrality, labels, groups.n_prototypes)


def most_central(centrality: np.ndarray, labels: np.ndarray, n: int) -> np.ndarray:
    """The first member of each group that has its greatest centrality."""
    greatest = np.full(n, -np.inf)
    np.maximum.at(greatest, labels, centrality)
    best = np.flatnonzero(centrality == greatest[labels])
    return best[np.unique(labels[best], return_index=True)[1]]


def affinity_to_own_group(C: Structure, groups: Membership) -> np.ndarray:
    if isinstance(C, LowRank):
        return to_numpy(torch.linalg.vecdot(C.left, groups.pool(C.right)[groups.labels]))
    if isinstance(C, SparseFactors):
        pooled, left = (groups.to_scipy().T @ C.right).toarray(), C.left.tocoo()
        terms = left.data * pooled[groups.labels.numpy()[left.row], left.col]
        return np.bincount(left.row, terms, len(C))
    if not isinstance(C, Sparse):
        return to_numpy(C.apply(groups).gather(1, groups.labels[:, None])[:, 0])
    labels, weights, A = groups.labels.numpy().astype(np.int32), to_numpy(groups.weights), C.matrix
    sums, rows = np.empty(len(C)), (A.indptr, A.indices, A.data)
    map_blocks(lambda i, j: _sum_within(i, j, *rows, labels, weights, sums), len(C), 8192)
    return sums


@in_place
def _sum_within(
    first: int,
    last: int,
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    sums: np.ndarray,
) -> None:
    for i in range(first, last):
        total = 0.0
        for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            j = np.uint32(columns[entry])
            total += (labels[j] == labels[i]) * values[entry] * weights[j]
        sums[i] = total
