"""Bringing features near the origin, since sums of products lose their digits far from it."""

import numpy as np
from scipy import sparse

from distr.runtime.threads import map_blocks


def bulk(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a few hundred evenly spaced rows: their median (p,), and each one's largest gap to it."""
    some = X[:: 1 + len(X) // 512]
    centre = np.median(some, axis=0)
    return centre, np.abs(some - centre).max(axis=1)


def largest_gap(X: np.ndarray, centre: np.ndarray) -> float:
    """The furthest that any value lies from its column's entry in `centre`."""
    extremes = map_blocks(lambda i, j: (X[i:j].min(axis=0), X[i:j].max(axis=0)), len(X), 4096)
    return np.abs(np.array(extremes) - centre).max()


def full_column_offsets(X: sparse.csr_array) -> np.ndarray:
    """(p,): a typical value of each column that is stored for every row, and 0 elsewhere.

    A column that holds a zero is never far from the origin, compared with its own range. So it is
    enough to move those that hold none, which fills in no zero.
    """
    size, offsets, stored = X.shape[0], np.zeros(X.shape[1]), np.zeros(X.shape[1], np.int64)
    np.add.at(stored, X.indices, 1)  # bincount would first copy the indices, at twice their size
    full = np.flatnonzero(stored == size)
    offsets[full] = np.median(X[:: 1 + size // 32][:, full].toarray(), axis=0)
    return offsets


def shifted(X: sparse.csr_array, offsets: np.ndarray) -> sparse.csr_array:
    """X minus `offsets` in each row. X itself if they are all zero."""
    if not offsets.any():
        return X
    return X - sparse.csr_array(np.ones((X.shape[0], 1))) @ sparse.csr_array(offsets[None])
