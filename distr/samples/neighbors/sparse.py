"""Euclidean distances between sparse rows.

Products find the candidates. Differences then measure them, so that equal rows are at exactly 0.
"""

import numpy as np
from scipy import sparse

from distr.runtime.jit import compiled
from distr.runtime.threads import map_blocks
from distr.samples.centring import full_column_offsets, shifted

_BLOCK_ENTRIES = 1 << 21


def sparse_neighbors(
    queries: sparse.csr_array, X: sparse.csr_array, k: int
) -> tuple[np.ndarray, np.ndarray]:
    """Indices (Q, k) of the rows of X nearest to each query, and their squared distances."""
    offsets = full_column_offsets(X)
    queries, X = (shifted(A, offsets).sorted_indices() for A in (queries, X))
    columns, norms = -2 * X.T.tocsr(), X.power(2).sum(axis=1)
    indices, distances = np.empty((queries.shape[0], k), np.int32), np.empty((queries.shape[0], k))

    def search(start: int, stop: int) -> None:
        scores = (queries[start:stop] @ columns).toarray() + norms
        found = np.argpartition(scores, k - 1, axis=1)[:, :k]
        indices[start:stop], distances[start:stop] = ranked(queries[start:stop], X, found)

    map_blocks(search, len(indices), max(1, _BLOCK_ENTRIES // len(norms)), "Neighbours")
    return indices, distances


def ranked(
    queries: sparse.csr_array, X: sparse.csr_array, found: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows `found` (Q, k) for each query, nearest first, and their squared distances."""
    found, rows = np.sort(found, axis=1), np.arange(len(found)).repeat(found.shape[1])
    gaps = measured(queries, X, rows, found.ravel()).reshape(found.shape)
    order = gaps.argsort(axis=1, kind="stable")
    return np.take_along_axis(found, order, axis=1), np.take_along_axis(gaps, order, axis=1)


def sparse_squared_distances(X: sparse.csr_array) -> np.ndarray:
    from sklearn.metrics.pairwise import euclidean_distances  # slow to import, and seldom needed

    X = shifted(X, full_column_offsets(X)).sorted_indices()
    distances = euclidean_distances(X, squared=True)
    rows, columns = np.nonzero(distances <= 1e-8 * X.power(2).sum(axis=1))
    distances[rows, columns] = distances[columns, rows] = measured(X, X, rows, columns)
    return np.minimum(distances, distances.T)


def measured(A: sparse.csr_array, B: sparse.csr_array, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """|A_i - B_j|^2 for each pair of rows. Their indices must be sorted."""
    return _merge_rows(A.indptr, A.indices, A.data, i, B.indptr, B.indices, B.data, j)


@compiled
def _merge_rows(
    a_starts: np.ndarray,
    a_columns: np.ndarray,
    a_values: np.ndarray,
    a_rows: np.ndarray,
    b_starts: np.ndarray,
    b_columns: np.ndarray,
    b_values: np.ndarray,
    b_rows: np.ndarray,
) -> np.ndarray:
    distances = np.zeros(len(a_rows))
    for pair in range(len(distances)):
        a, a_end = a_starts[a_rows[pair]], a_starts[a_rows[pair] + 1]
        b, b_end = b_starts[b_rows[pair]], b_starts[b_rows[pair] + 1]
        while a < a_end or b < b_end:
            in_a = a < a_end and (b == b_end or a_columns[a] <= b_columns[b])
            in_b = b < b_end and (a == a_end or b_columns[b] <= a_columns[a])
            distances[pair] += ((a_values[a] if in_a else 0) - (b_values[b] if in_b else 0)) ** 2
            a, b = a + in_a, b + in_b
    return distances
