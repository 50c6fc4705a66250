"""Partitions in which no group holds more than a given number of samples."""

import heapq

import numpy as np
from scipy.spatial.distance import cdist

from distr.samples.kmeans import centroids, nearest_centre

_ROUNDS = 10


def least_groups(batches: np.ndarray, cap: int) -> int:
    """How many groups it takes, if none may mix `batches`."""
    return int(np.ceil(np.bincount(batches) / cap).sum())


def capped(Y: np.ndarray, labels: np.ndarray, batches: np.ndarray, n: int, cap: int) -> np.ndarray:
    """At most n groups of at most `cap` rows of Y, from the groups `labels`, within `batches`.

    Groups that are too large are cut. As many others are then given up, where there is room close
    by for their members. k-means with a cap evens out the rest.
    """
    order = np.argsort(labels, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)
    parts = [part for rows in groups for part in even_parts(Y, rows, cap)]
    centres = np.array([Y[rows].mean(axis=0) for rows in parts])
    homes, sizes = batches[[rows[0] for rows in parts]], np.array([len(rows) for rows in parts])
    kept, labels, used = _survivors(centres, sizes, homes, n, cap), np.empty_like(labels), 0
    for batch in np.unique(homes):
        rows, own = np.flatnonzero(batches == batch), centres[kept & (homes == batch)]
        labels[rows] = used + _lloyd(Y[rows], own, cap)
        used += len(own)
    return np.unique(labels, return_inverse=True)[1]


def even_parts(Y: np.ndarray, rows: np.ndarray, cap: int) -> list[np.ndarray]:
    """The fewest parts that fit, of equal size, by cuts across the longest axis."""
    count = -(-len(rows) // cap)
    if count == 1:
        return [rows]
    centred = Y[rows] - Y[rows].mean(axis=0)
    along = centred @ centred[np.square(centred).sum(axis=1).argmax()]
    for _ in range(4):
        along = centred @ (along / (abs(along).max() or 1) @ centred)
    halves = np.split(rows[np.argsort(along, kind="stable")], [len(rows) * (count // 2) // count])
    return [part for half in halves for part in even_parts(Y, half, cap)]


def _survivors(
    centres: np.ndarray, sizes: np.ndarray, homes: np.ndarray, n: int, cap: int
) -> np.ndarray:
    """Which n groups remain, once those whose members have the least way to go are given up."""
    kept, sizes = np.ones(len(sizes), bool), sizes.copy()

    def removal(k: int) -> tuple[float, np.ndarray]:
        gaps = cdist(centres[k, None], centres, "sqeuclidean")[0]
        room = np.where(kept & (homes == homes[k]), cap - sizes, 0)
        room[k] = 0
        order, taken = np.argsort(gaps, kind="stable"), np.empty_like(room)
        taken[order] = np.diff(room[order].cumsum().clip(max=sizes[k]), prepend=0)
        return taken @ gaps if taken.sum() == sizes[k] else np.inf, taken

    # Room only shrinks, so a cost only rises, and a stale one is a lower bound.
    queue = [(0.0, k) for k in range(len(sizes))]
    while len(queue) > n:
        bound, k = heapq.heappop(queue)
        cost, taken = removal(k)
        if cost > bound:
            heapq.heappush(queue, (cost, k))
        else:
            kept[k], sizes = False, sizes + taken
    return kept


def _lloyd(Y: np.ndarray, centres: np.ndarray, cap: int) -> np.ndarray:
    """A full group keeps the rows that would lose most by leaving. The others try again."""
    labels, n = np.zeros(len(Y), np.int64), len(centres)
    for _ in range(_ROUNDS * (n > 1)):
        waiting, room = np.arange(len(Y)), np.full(n, cap)
        while len(waiting):
            free = np.flatnonzero(room)
            wanted, regrets = _choices(Y[waiting], centres[free])
            order = np.lexsort((-regrets, wanted))
            waiting, wanted = waiting[order], free[wanted[order]]
            admitted = np.arange(len(wanted)) - np.searchsorted(wanted, wanted) < room[wanted]
            labels[waiting[admitted]] = wanted[admitted]
            waiting, room = waiting[~admitted], room - np.bincount(wanted[admitted], minlength=n)
        centres[room < cap] = centroids(Y, np.ones(len(Y)), labels, n)[room < cap]
    return labels


def _choices(Y: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's nearest centre, and how much further the next one is."""
    first, least = nearest_centre(Y, centres)
    return first, nearest_centre(Y, centres, but=first)[1] - least
