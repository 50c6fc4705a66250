"""Approximate neighbours from an inverted file: only the cells near a query are scanned.

Queries that lie close together scan the same cells, so each cell meets all of its queries in one
matrix product. That is several times faster than taking the queries in turn, as faiss does.
"""

import logging

import numpy as np
from scipy import sparse

from distr.runtime.jit import compiled
from distr.runtime.threads import map_blocks
from distr.samples.kmeans import centroids, two_level_kmeans
from distr.samples.neighbors.exact import (
    TILE,
    Scratch,
    empty_lists,
    exact_neighbors,
    listed,
    offer,
    squared_norms,
)

logger = logging.getLogger(__name__)

_RECALL = 0.95
_MOST_PROBES = 32
# Of so many points, the search is most of a fit. Where half of the probes miss the recall, noise
# decides who is nearest, and the other half would find few more.
_MANY_POINTS = 250_000
_TRIAL_QUERIES = 256
_FEW_CELLS = 2048  # more are themselves searched through an inverted file
_BLOCK = 4096


class InvertedFile:
    """An index of float32 `points`, tuned for queries of about `k` neighbours.

    It depends on the points alone: no seed or thread count changes it.
    """

    def __init__(self, points: np.ndarray, k: int) -> None:
        rng, size = np.random.default_rng(0), len(points)
        ones, self.points, self.norms = np.ones(size), points, squared_norms(points)
        cell_size = max(k, min(32 + 2 * points.shape[1], 128))  # few features allow finer cuts
        cells = two_level_kmeans(points, ones, max(1, size // cell_size), rng)
        self.centres = centroids(points, ones, cells, cells.max() + 1)
        self.above = None
        if len(self.centres) > _FEW_CELLS:
            self.above = InvertedFile(self.centres, _MOST_PROBES // 2)
        self.homes = self._homes(points, cells.argsort(kind="stable"))
        self.members = self.homes.argsort(kind="stable").astype(np.int32)
        self.ends = np.append(0, np.bincount(self.homes, minlength=len(self.centres)).cumsum())
        self.n_probes, self.recall = self._enough_probes(rng.choice(size, _TRIAL_QUERIES), k)

    def search(self, queries: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Indices (Q, k) of neighbours, and an order of the queries that keeps near ones close."""
        logger.info("Approximate search finds about %.0f%% of neighbours.", 100 * self.recall)
        order = self.members.astype(np.int64)
        if queries is not self.points:
            order = self._homes(queries, np.arange(len(queries))).argsort(kind="stable")
        indices = np.empty((len(queries), k), np.int32)

        def scan(start: int, stop: int) -> None:
            indices[order[start:stop]] = self._nearest(queries[order[start:stop]], k)

        map_blocks(scan, len(queries), _BLOCK, "Neighbours")
        return indices, order

    def _nearest(self, queries: np.ndarray, k: int) -> np.ndarray:
        cells, size = self._cells_near(queries, self.n_probes), len(queries)
        index, (lists, scratch) = (
            (self.points, self.norms, self.members, self.ends),
            empty_lists(size, k),
        )
        for probes in (cells[:, :1], cells[:, 1:]):  # after the nearest, few points make a list
            parts = (
                np.ones(probes.size, bool),
                probes.ravel(),
                probes.shape[1] * np.arange(size + 1),
            )
            guests = sparse.csc_array(parts, (len(self.centres), size)).tocsr()
            starts, rows = guests.indptr.astype(np.int64), guests.indices.astype(np.int64)
            _scan(-2 * queries, starts, rows, *index, lists, scratch)
        indices = listed(lists)
        short = np.flatnonzero(indices[:, -1] < 0)  # their cells hold fewer than k points
        if len(short):
            indices[short] = exact_neighbors(queries[short], self.points, k)
        return indices

    def _cells_near(self, queries: np.ndarray, count: int) -> np.ndarray:
        if self.above:
            return self.above._nearest(queries, count)
        return exact_neighbors(queries, self.centres, min(count, len(self.centres)))

    def _homes(self, queries: np.ndarray, order: np.ndarray) -> np.ndarray:
        homes = np.empty(len(queries), np.int32)

        def find(start: int, stop: int) -> None:
            homes[order[start:stop]] = self._cells_near(queries[order[start:stop]], 1)[:, 0]

        map_blocks(find, len(queries), _BLOCK, "Index")
        return homes

    def _enough_probes(self, trials: np.ndarray, k: int) -> tuple[int, float]:
        """The fewest cells in which the `trials` find most true neighbours, and what share."""

        def search(start: int, stop: int) -> np.ndarray:
            return exact_neighbors(self.points[trials[start:stop]], self.points, k)

        homes = self.homes[np.vstack(map_blocks(search, len(trials), len(trials) // 2))]
        most = _MOST_PROBES // 2 if len(self.points) > _MANY_POINTS else _MOST_PROBES
        found = homes[:, :, None] == self._cells_near(self.points[trials], most)[:, None]
        recall = found.mean(axis=(0, 1)).cumsum()
        count = min(int(np.searchsorted(recall, _RECALL)) + 1, len(recall))
        return count, recall[count - 1]


@compiled
def _scan(
    queries: np.ndarray,
    starts: np.ndarray,
    guests: np.ndarray,
    points: np.ndarray,
    norms: np.ndarray,
    members: np.ndarray,
    ends: np.ndarray,
    lists: np.ndarray,
    scratch: Scratch,
) -> None:
    """Offer the members of each cell to its `guests`, among `queries` that are times -2."""
    for cell in range(len(starts) - 1):
        rows = guests[starts[cell] : starts[cell + 1]]
        for first in range(ends[cell], ends[cell + 1] * (len(rows) > 0), TILE):
            names = members[first : min(first + TILE, ends[cell + 1])]
            products = np.dot(_rows(queries, rows), _rows(points, names).T)
            offer(products, norms[names], names, rows, lists, scratch)


@compiled
def _rows(A: np.ndarray, rows: np.ndarray) -> np.ndarray:
    taken = np.empty((len(rows), A.shape[1]), np.float32)
    for place in range(len(rows)):
        source, target = A[rows[place]], taken[place]
        for axis in range(np.uint64(len(source))):
            target[axis] = source[axis]
    return taken
