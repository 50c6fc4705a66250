"""Merging the cells of a fine partition along the affinity.

Single moves cannot carry a prototype from where there are too many to where there are too few.
Starting with too many everywhere, and merging those that are linked most, does that instead.
"""

from typing import Any

import numpy as np
from scipy import sparse

from distr.runtime.jit import in_place
from distr.samples import as_samples
from distr.structures.sparse import pooled, upper_triangle

# A link is weak if it carries less than this share of either end's affinity.
_WEAK = 0.01
# Links are ranked by their strength over (mass x mass) to this power. Above 1, small go first.
_BALANCE = 1.5


def merge_cells(
    C: sparse.csr_array, weights: np.ndarray, cells: np.ndarray, n: int, X: Any = None
) -> np.ndarray:
    """Labels below n for a non-negative affinity C, from finer labels `cells`.

    Cells are first cut where C falls apart, and no merge follows a weak link. So an isolated group
    keeps a label of its own, as long as small ones take no more than half of the labels.
    Where isolated groups are too many for that, those nearest in the features X merge.
    """
    parts = np.arange(len(cells), dtype=np.int32)
    _join_parts(C.indptr, C.indices, C.data, parts)
    labels = np.unique(cells * (int(parts.max()) + 1) + parts, return_inverse=True)[1]
    masses = np.bincount(labels, weights)
    M, groups = pooled(C, labels, weights, len(masses)), np.arange(len(masses))
    M = (M + M.T).tocsr()
    while len(masses) > n:
        # Slowly near the end, since a cell takes part in one merge a round.
        size = len(masses)
        count = min(size - n, 1 + size // (3 if size > 4 * n else 8))
        heads, tails, alone = _links(M, masses)
        islands, surplus = _surplus_islands(alone, masses, n)
        if surplus and X is None:
            heads, tails = islands[:-1:2][:surplus], islands[1::2][:surplus]
        elif surplus:
            heads, tails = _nearest(X, weights, groups[labels], islands)
            count = min(count, surplus)
        mates = np.arange(size)
        _match(heads.copy(), tails.copy(), count, mates, np.zeros(size, bool))
        merged = (mates == np.arange(size)).cumsum()[mates] - 1
        masses, groups = np.bincount(merged, masses), merged[groups]
        M = pooled(M, merged, np.ones(size), len(masses))
    return groups[labels]


def _links(M: sparse.csr_array, masses: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best firmly linked pairs of cells, in order, and which cells have no firm link."""
    (heads, tails, strengths), size = upper_triangle(M), len(masses)
    heads, tails, floors = heads.astype(np.int64), tails.astype(np.int64), _WEAK * M.sum(axis=1)
    firm = strengths > np.minimum(floors[heads], floors[tails])
    ease, alone = (masses / masses.max()).clip(min=1e-90) ** -_BALANCE, np.ones(size, bool)
    alone[heads[firm]] = alone[tails[firm]] = False
    scores = firm * strengths * ease[heads] * ease[tails]
    least = np.partition(scores, -size)[-size] if len(scores) > size else 0
    best = np.flatnonzero(firm & (scores >= least))
    best = best[np.argsort(-scores[best], kind="stable")[:size]]
    return heads[best], tails[best], alone


def _surplus_islands(alone: np.ndarray, masses: np.ndarray, n: int) -> tuple[np.ndarray, int]:
    """The cells without a link that may merge, lightest first, and how many merges are due."""
    small = alone & (masses < 1 / (4 * n))
    surplus = max(0, int(small.sum()) - max(1, n // 2))
    islands = np.flatnonzero(small if surplus else alone)
    return islands[np.argsort(masses[islands], kind="stable")], surplus or int(alone.all())


def _nearest(
    X: Any, weights: np.ndarray, labels: np.ndarray, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each of `cells` with the one among them whose centre is nearest, closest pairs first."""
    shares = weights / np.bincount(labels, weights)[labels]
    centres = sparse.csr_array((shares, (labels, np.arange(len(labels)))))[cells] @ X
    mates, gaps = as_samples(centres).neighbors(1)
    order = np.argsort(gaps[:, 0], kind="stable")
    return cells[order], cells[mates[order, 0]]


@in_place
def _match(
    heads: np.ndarray, tails: np.ndarray, count: int, mates: np.ndarray, taken: np.ndarray
) -> None:
    """Take up to `count` disjoint pairs, in order, and make each head the mate of its tail."""
    for pair in range(len(heads)):
        a, b = heads[pair], tails[pair]
        if count > 0 and not (taken[a] or taken[b]):
            mates[b], taken[a], taken[b] = a, True, True
            count -= 1


@in_place
def _join_parts(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray, parents: np.ndarray
) -> None:
    """Label the parts that hold together by links of at least _WEAK times their row's largest."""
    for i in range(len(parents)):
        cutoff, root = 0.0, _root(parents, i)
        for entry in range(starts[i], starts[i + 1]):
            if columns[entry] != i and _WEAK * values[entry] > cutoff:
                cutoff = _WEAK * values[entry]
        for entry in range(starts[i], starts[i + 1]):
            if parents[columns[entry]] != root and values[entry] > cutoff:
                other = _root(parents, np.int64(columns[entry]))
                root, other = (root, other) if root < other else (other, root)
                parents[other] = root
    for i in range(len(parents)):
        parents[i] = _root(parents, i)


@in_place
def _root(parents: np.ndarray, i: int) -> int:
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i
