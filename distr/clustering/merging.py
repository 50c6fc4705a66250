"""Merging the cells of a fine partition along the affinity.

Single moves cannot carry a prototype from where there are too many to where there are too few.
Starting with too many everywhere, and merging those that are linked most, does that instead.
"""

from functools import partial

import numpy as np
from scipy import sparse

from distr.runtime.jit import in_place
from distr.samples import Features, Matrix
from distr.structures.sparse import map_rows, pooled

# A link is weak if it carries less than this share of either end's affinity.
_WEAK = 0.01
# Links are ranked by their strength over (mass x mass) to this power. Above 1, small go first.
_BALANCE = 1.5
# No link builds a cell of more than this many mean shares. In many dimensions all links can lead
# to a few hubs, whose cell would then take every other.
_MOST_SHARES = 3
_ENTRIES_AT_ONCE, _MOST_RUNS = 1 << 21, 12  # in which the rows are searched for their best links
# Entries. A larger graph of cells is dropped before the next is made, which costs a pass over C.
_MOST_HELD_TWICE = 1 << 23


def merge_cells(
    C: sparse.csr_array,
    weights: np.ndarray,
    cells: np.ndarray,
    n: int,
    X: Matrix | None = None,
    apart: np.ndarray | None = None,
    symmetric: bool = False,
) -> np.ndarray:
    """Labels below n for a non-negative affinity C, from finer labels `cells`.

    Cells are first cut where C falls apart, and no merge follows a weak link. So an isolated group
    keeps a label of its own, as long as small ones take no more than half of the labels.
    Where isolated groups are too many for that, some join others by Ward's cost in X.
    `apart` numbers, from 1, fewer than n groups that each keep a label to themselves. Saying that
    C is `symmetric` saves time.
    """
    parts = np.arange(len(cells), dtype=np.int32)
    _join_parts(C.indptr, C.indices, C.data, parts)
    apart = np.zeros(len(cells), np.int64) if apart is None else apart
    pieces = cells * (int(parts.max()) + 1) + parts
    names, labels = np.unique(np.where(apart > 0, -apart, pieces), return_inverse=True)
    masses, sealed = np.bincount(labels, weights), int((names < 0).sum())  # which stay the first
    counts: np.ndarray = np.bincount(labels) / len(labels)
    groups, M = np.arange(len(masses)), _between(C, labels, weights, symmetric)
    while len(masses) > n:
        # Slowly near the end, since a cell takes part in one merge a round.
        size = len(masses)
        count = min(size - n, 1 + size // (3 if size > 4 * n else 8))
        # Under uneven weights, a cell is large or small only if it is so by mass and by count.
        loads = np.minimum(masses, counts) * (n - sealed) / _MOST_SHARES
        heads, tails, alone = _links(M, masses, loads, sealed)
        small = np.maximum(masses, counts) < 1 / (4 * (n - sealed))
        islands = np.flatnonzero(alone & small if len(heads) else alone)
        islands = islands[np.argsort(masses[islands], kind="stable")]
        surplus = len(islands) - max(1, (n - sealed) // 2) if len(heads) else size - n
        if surplus > 0:
            count = min(count, surplus)
            if X is None:
                heads, tails = islands[:-1:2], islands[1::2]
            else:
                heads, tails = _cheapest(X, weights, groups[labels], islands, count, sealed)
        mates = np.arange(size)
        _match(heads.copy(), tails.copy(), count, mates, np.zeros(size, bool))
        merged = (mates == np.arange(size)).cumsum()[mates] - 1
        masses, counts = np.bincount(merged, masses), np.bincount(merged, counts)
        groups = merged[groups]
        if M.nnz > max(_MOST_HELD_TWICE, C.nnz // 2):
            del M
            M = _between(C, groups[labels], weights, symmetric)
        else:
            M = pooled(M, merged, np.ones(size), len(masses))
    return groups[labels]


def _between(
    C: sparse.csr_array, labels: np.ndarray, weights: np.ndarray, symmetric: bool
) -> sparse.csr_array:
    """The affinity between the groups that `labels` number, made symmetric."""
    M = pooled(C, labels, weights, int(labels.max()) + 1)
    return M if symmetric else (M + M.T).tocsr()


def _links(
    M: sparse.csr_array, masses: np.ndarray, loads: np.ndarray, sealed: int = 0
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The best firmly linked pairs of cells, in order, and which cells have no firm link.

    The `loads` of a pair may sum to at most 1. The first `sealed` cells are left out of both.
    """
    size = len(masses)
    ease, alone = (masses / masses.max()).clip(min=1e-90) ** -_BALANCE, np.arange(size) >= sealed
    floors = _WEAK * M.sum(axis=1)

    def firm(least: float, start: int, stop: int) -> tuple[np.ndarray, ...]:
        room, rows = M.indptr[stop] - M.indptr[start], (max(start, sealed), stop)
        found = np.empty(room, np.int32), np.empty(room, np.int32), np.empty(room)
        count = _firm_links(*rows, M.indptr, M.indices, M.data, floors, ease, loads, *found, alone)
        kept = np.flatnonzero(found[-1][:count] >= least)
        return tuple(column[kept] for column in found)

    # The links of a large M would take as much memory as M, so only the best so far are kept.
    best: list[tuple[np.ndarray, ...]] = []
    least, step = 0.0, -(-size // min(1 + M.nnz // _ENTRIES_AT_ONCE, _MOST_RUNS))
    for first in range(0, size, step):
        best += map_rows(partial(firm, least), M, range(first, min(first + step, size)))
        heads, tails, scores = map(np.concatenate, zip(*best, strict=True))
        least = np.partition(scores, -size)[-size] if len(scores) >= size else 0.0
        kept = np.flatnonzero(scores >= least)
        best = [(heads[kept], tails[kept], scores[kept])]
    order = kept[np.argsort(-scores[kept], kind="stable")[:size]]
    return heads[order].astype(np.int64), tails[order].astype(np.int64), alone


def _cheapest(
    X: Matrix, weights: np.ndarray, labels: np.ndarray, islands: np.ndarray, count: int, sealed: int
) -> tuple[np.ndarray, np.ndarray]:
    """The `count` merges of `islands`, which come lightest first, that add the least variance.

    Distance alone would not do: a merged centre lies nearer to all others, and would take them
    all. So an island is offered its nearest among the other cells that are not `sealed`, among
    the islands, among the lighter half of those, the lightest quarter, and so on.
    """
    h = np.bincount(labels, weights)
    centres = sparse.csr_array((weights / h[labels], (labels, np.arange(len(labels))))) @ X
    mates, costs = np.zeros(len(islands), np.int64), np.full(len(islands), np.inf)

    def offer(near: np.ndarray, squares: np.ndarray) -> None:
        own = h[islands[: len(near)]]
        ward = squares * own * (h[near] / (own + h[near]))
        better = np.flatnonzero(ward < costs[: len(near)])
        mates[better], costs[better] = near[better], ward[better]

    if len(others := np.setdiff1d(np.arange(sealed, len(h)), islands)):
        near, squares = Features(centres[others], "exact").query(centres[islands], 1)
        offer(others[near[:, 0]], squares[:, 0])
    some = islands
    while len(some) >= 2:
        near, squares = Features(centres[some]).neighbors(1)
        offer(some[near[:, 0]], squares[:, 0])
        some = some[: len(some) // 2]
    order = np.argsort(costs, kind="stable")[:count]
    return islands[order], mates[order]


@in_place
def _firm_links(
    first: int,
    last: int,
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    floors: np.ndarray,
    ease: np.ndarray,
    loads: np.ndarray,
    heads: np.ndarray,
    tails: np.ndarray,
    scores: np.ndarray,
    alone: np.ndarray,
) -> int:
    """Write and count the links k < l that exceed the floor of an end, for k in this range."""
    count = 0
    for k in range(first, last):
        for entry in range(np.uint64(starts[k]), np.uint64(starts[k + 1])):
            other, value = np.uint32(columns[entry]), values[entry]
            firm = (other > k) & ((value > floors[k]) | (value > floors[other]))
            firm &= loads[k] + loads[other] <= 1
            heads[count], tails[count], scores[count] = k, other, value * ease[k] * ease[other]
            count += firm
    for link in range(count):
        alone[heads[link]] = alone[tails[link]] = False
    return count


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
