"""Finding the rows that repeat an earlier one."""

from hashlib import sha256

import numpy as np

from distr.runtime.threads import map_blocks
from distr.samples import Matrix


def first_copies(X: Matrix, groups: np.ndarray | None = None) -> np.ndarray:
    """For each row of an array or a canonical CSR array, the first equal row of its group."""
    firsts = np.arange(X.shape[0])
    if not isinstance(X, np.ndarray):
        X = X.copy()
        X.eliminate_zeros()
        keys = X.sum(axis=1)
    else:
        keys = np.concatenate(map_blocks(lambda i, j: _keys(X[i:j]), len(X), 2048))
    # Only rows of one key can be equal, and in most data there are none.
    _, keys, counts = np.unique(keys, return_inverse=True, return_counts=True)
    seen: dict[tuple[int, bytes], int] = {}
    for i in np.flatnonzero(counts[keys] > 1).tolist():
        digest = sha256(_content(X, i)).digest()  # the rows themselves would be a second X
        firsts[i] = seen.setdefault((0 if groups is None else groups[i], digest), i)
    return firsts


def few_distinct_rows(X: Matrix, n: int) -> np.ndarray | None:
    """A label for each distinct row, if there are at most n of them."""
    if len(np.unique(first_copies(X[: 4 * n]))) > n:  # the first rows mostly settle it
        return None
    firsts, labels = np.unique(first_copies(X), return_inverse=True)
    return labels if len(firsts) <= n else None


def _keys(X: np.ndarray) -> np.ndarray:
    """A hash of each row. A plain sum would not do: shares and log ratios all have the same."""
    bits = (X + 0.0).astype(np.float64, order="C", copy=False).view(np.uint64)
    bits ^= bits >> np.uint64(32)
    return bits @ (np.random.default_rng(0).integers(2**64, size=X.shape[1], dtype=np.uint64) | 1)


def _content(X: Matrix, i: int) -> bytes:
    if isinstance(X, np.ndarray):
        return (X[i] + 0.0).tobytes()  # -0.0 + 0.0 is 0.0
    entries = slice(X.indptr[i], X.indptr[i + 1])
    return X.indices[entries].tobytes() + X.data[entries].tobytes()
