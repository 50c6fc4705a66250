"""Exact neighbours by blocked matrix products.

A list of neighbours is a row of integer keys, each a score above a point's number. It runs from the
worst to the best, and ends with one that is lower than any, so that an insertion needs no branch.
"""

import numpy as np

from distr.runtime.jit import in_place
from distr.runtime.threads import map_blocks

_QUERIES, TILE = 256, 512  # their scores stay in the cache
_NOBODY = (0x7F800000 << 32) | 0xFFFFFFFF  # the score infinity, and the number -1

Scratch = tuple[np.ndarray, np.ndarray, np.ndarray]


def exact_neighbors(queries: np.ndarray, points: np.ndarray, k: int) -> np.ndarray:
    """Indices (Q, k) of the `points` (N, p) nearest to each of the `queries` (Q, p).

    Both are float32, and ranks are exact up to that rounding.
    """
    norms, names = squared_norms(points), np.arange(len(points), dtype=np.int32)
    indices = np.empty((len(queries), k), np.int32)

    def search(start: int, stop: int) -> None:
        left, rows = -2 * queries[start:stop], np.arange(stop - start)
        lists, scratch = empty_lists(len(rows), k)
        for first in range(0, len(points), TILE):
            tile = slice(first, first + TILE)
            offer(left @ points[tile].T, norms[tile], names[tile], rows, lists, scratch)
        indices[start:stop] = listed(lists)

    map_blocks(search, len(queries), _QUERIES, "Neighbours")
    return indices


def squared_norms(points: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", points, points)


def empty_lists(size: int, k: int) -> tuple[np.ndarray, Scratch]:
    lists, flags = np.full((size, k + 1), _NOBODY), np.zeros(TILE, np.uint8)
    lists[:, k] = np.iinfo(np.int64).min
    return lists, (flags, flags.view(np.uint64), np.empty(TILE + 1, np.uint32))


def listed(lists: np.ndarray) -> np.ndarray:
    """The points' numbers, nearest first. A list that is short ends in -1."""
    return lists[:, -2::-1].astype(np.int32)


@in_place
def offer(
    products: np.ndarray,
    norms: np.ndarray,
    names: np.ndarray,
    rows: np.ndarray,
    lists: np.ndarray,
    scratch: Scratch,
) -> None:
    """Insert at most `TILE` points into the `rows` of `lists`, by their score |x|^2 - 2 <q, x>.

    Few scores make a list. Those are flagged at once, and the flags are read eight at a time.
    """
    (flags, eights, hits), size = scratch, len(names)
    for j in range(size, TILE):
        flags[j] = 0
    for query in range(len(rows)):
        keys, count = lists[rows[query]], 0
        bits = keys[0] >> 32
        bound = np.int32(bits ^ (bits >> 31 & 0x7FFFFFFF)).view(np.float32)
        for j in range(size):
            flags[j] = products[query, j] + norms[j] < bound
        for word in range((size + 7) // 8):
            if eights[word]:
                for step in range(8):
                    hits[np.uint64(count)] = 8 * word + step
                    count += flags[8 * word + step]
        for hit in range(count):
            place = hits[hit]
            bits = np.int64(np.float32(products[query, place] + norms[place]).view(np.int32))
            key = (bits ^ (bits >> 31 & 0x7FFFFFFF)) << 32 | names[place]  # ordered as floats are
            if key < keys[0]:
                for slot in range(len(keys) - 1):
                    lower = keys[slot] if keys[slot] < key else key
                    keys[slot] = keys[slot + 1] if keys[slot + 1] > lower else lower
