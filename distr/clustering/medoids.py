"""The sample that stands for each prototype."""

import numpy as np

from distr.kernels import InnerProduct, Kernel, SquaredDistance
from distr.structures import LowRank, Sparse, SparseFactors, Structure, diagonal
from distr.structures.couplings import Membership
from distr.structures.sparse import sums_within


def medoids(C: Structure, kernel: Kernel, groups: Membership) -> np.ndarray:
    """For each prototype k, the member i with the greatest [C_X T]_ik, as in the paper.

    That rule suits similarities. With inner products it would choose the outermost member, so
    there, as with distances, the member nearest to the group's centre is chosen.
    """
    labels, centrality = groups.labels, affinity_to_own_group(C, groups)
    if isinstance(kernel, InnerProduct):
        centrality = 2 * centrality / groups.masses[labels] - diagonal(C)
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
        return np.vecdot(C.left, groups.pool(C.right)[groups.labels])
    if isinstance(C, SparseFactors):
        pooled, left = (groups.to_scipy().T @ C.right).toarray(), C.left.tocoo()
        terms = left.data * pooled[groups.labels[left.row], left.col]
        return np.bincount(left.row, terms, len(C))
    if not isinstance(C, Sparse):
        return C.apply(groups)[np.arange(len(C)), groups.labels]
    return sums_within(C.matrix, groups.labels, groups.weights)
