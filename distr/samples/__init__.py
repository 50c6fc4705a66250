"""The samples as an affinity sees them: by their features, or by some or all distances."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist

from distr.runtime import memory
from distr.runtime.jit import in_place
from distr.runtime.threads import map_blocks
from distr.samples.neighbors.descent import approximate_sparse_neighbors
from distr.samples.neighbors.index import Index, is_approximate
from distr.samples.neighbors.paths import nearest_by_path
from distr.samples.neighbors.sparse import measured, sparse_neighbors, sparse_squared_distances

Matrix: TypeAlias = np.ndarray | sparse.csr_array  # of float64, as checked input is
MatrixLike: TypeAlias = ArrayLike | sparse.sparray | sparse.spmatrix  # also a tensor or DataFrame
Neighbors = tuple[np.ndarray, np.ndarray]  # indices and squared distances, nearest first

_DIAGONAL = (
    "Precomputed distances must be 0 on the diagonal. If these are similarities, pass them with "
    'affinity="precomputed" instead.'
)


@dataclass(frozen=True, eq=False)
class Features:
    """Rows of a C-ordered float64 array or CSR array, at Euclidean distances."""

    X: Matrix
    search: str = "auto"

    def __len__(self) -> int:
        return self.X.shape[0]

    def __getstate__(self) -> dict[str, object]:
        return {"X": self.X, "search": self.search}  # the index is rebuilt on demand

    @cached_property
    def index(self) -> Index:
        return Index(self.X, self.search)

    def subset(self, rows: np.ndarray) -> "Features":
        return Features(self.X[rows], self.search)

    def query(self, queries: Matrix, k: int) -> Neighbors:
        """The k samples nearest to each row of `queries`."""
        if sparse.issparse(self.X):
            return sparse_neighbors(sparse.csr_array(queries), self.X, k)
        if isinstance(queries, np.ndarray):
            return self.index.query(queries, k)
        starts = range(0, queries.shape[0], 1024)
        found = [self.index.query(queries[i : i + 1024].toarray(), k) for i in starts]
        indices, distances = map(np.vstack, zip(*found, strict=True))
        return indices, distances

    def neighbors(self, k: int) -> Neighbors:
        """The k other samples nearest to each."""
        if sparse.issparse(self.X) and is_approximate(self.search, len(self)):
            return _without_self(*approximate_sparse_neighbors(self.X, k + 1))
        return _without_self(*replace(self).query(self.X, k + 1))  # a copy, to free its index

    def neighbors_of(self, rows: np.ndarray, k: int) -> np.ndarray:
        return _others(rows, self.query(self.X[rows], k + 1)[0])

    def means(self, shares: sparse.csr_array) -> "Features":
        """The centres of groups, whose members have `shares` (N, m) that sum to 1."""
        centres = shares.T @ self.X
        return Features(sparse.csr_array(centres) if sparse.issparse(centres) else centres)

    def squared_distances_to(self, partners: np.ndarray) -> np.ndarray:
        """From each sample to its `partners` (N, k)."""
        if not isinstance(self.X, np.ndarray):
            X, rows = self.X.sorted_indices(), np.arange(len(self)).repeat(partners.shape[1])
            return measured(X, X, rows, partners.ravel()).reshape(partners.shape)

        def measure(i: int, j: int) -> np.ndarray:
            gaps = self.X[partners[i:j]] - self.X[i:j, None]
            return np.einsum("ijk,ijk->ij", gaps, gaps)

        return np.vstack(map_blocks(measure, len(self), 1 + 2048 // partners.shape[1]))

    def squared_distances(self) -> np.ndarray:
        if sparse.issparse(self.X):
            return sparse_squared_distances(self.X)
        distances = np.empty((len(self), len(self)))
        map_blocks(
            lambda i, j: cdist(self.X[i:j], self.X, "sqeuclidean", out=distances[i:j]),
            len(self),
            256,
            "Distances",
        )
        return distances


@dataclass(frozen=True, eq=False)
class Distances:
    """Samples known only by a symmetric (N, N) array of distances, not squared."""

    matrix: np.ndarray

    @classmethod
    def checked(cls, matrix: np.ndarray) -> "Distances":
        if matrix.shape[0] != matrix.shape[1]:
            raise ValueError(
                f"Precomputed distances must be square, but their shape is {matrix.shape}."
            )
        rounding = 1e-5 * matrix.max()
        if matrix.diagonal().max() > rounding:
            raise ValueError(_DIAGONAL)
        if np.abs(matrix - matrix.T).max() > rounding:
            raise ValueError("Precomputed distances must be symmetric. Pass (D + D.T) / 2.")
        symmetric = np.minimum(matrix, matrix.T)
        np.fill_diagonal(symmetric, 0)
        return cls(symmetric)

    def __len__(self) -> int:
        return len(self.matrix)

    def subset(self, rows: np.ndarray) -> "Distances":
        return Distances(self.matrix[np.ix_(rows, rows)])

    def neighbors(self, k: int) -> Neighbors:
        return _without_self(*nearest_columns(self.matrix, k + 1))

    def squared_distances(self) -> np.ndarray:
        return self.matrix**2

    def squared_distances_to(self, partners: np.ndarray) -> np.ndarray:
        return np.take_along_axis(self.matrix, partners, axis=1) ** 2

    def neighbors_of(self, rows: np.ndarray, k: int) -> np.ndarray:
        return _others(rows, nearest_columns(self.matrix[rows], k + 1)[0])

    def means(self, shares: sparse.csr_array) -> "Distances":
        # Two groups' mean squared distance is that of their centres, plus the variance of each.
        means = shares.T @ (shares.T @ self.squared_distances()).T
        variances = means.diagonal() / 2
        return Distances(
            np.sqrt(((means + means.T) / 2 - (variances[:, None] + variances)).clip(0))
        )


@dataclass(frozen=True, eq=False)
class NeighborGraph:
    """Samples known by the distances to some neighbours. Other pairs are a shortest path apart."""

    graph: sparse.csr_array  # symmetric, and a stored 0 is a distance

    @classmethod
    def checked(cls, matrix: sparse.csr_array) -> "NeighborGraph":
        links = matrix.tocoo()
        own = links.row == links.col
        if links.data[own].max(initial=0) > 1e-5 * links.data.max(initial=0):
            raise ValueError(_DIAGONAL)
        heads, tails, lengths = links.row[~own], links.col[~own], np.tile(links.data[~own], 2)
        rows, columns = np.r_[heads, tails].astype(np.int64), np.r_[tails, heads]
        if len(alone := np.setdiff1d(np.arange(matrix.shape[0]), rows)):
            raise ValueError(
                f"Row {alone[0]}, counting from 0, has no distance to any other ({len(alone)} such "
                "rows in all). Give each sample some neighbours, or drop those."
            )
        kept = np.unique(rows * matrix.shape[0] + columns, return_index=True)[1]
        return cls(
            sparse.csr_array((lengths[kept], (rows[kept], columns[kept])), shape=matrix.shape)
        )

    def __len__(self) -> int:
        return self.graph.shape[0]

    def subset(self, rows: np.ndarray) -> "NeighborGraph":
        return NeighborGraph(self.graph[rows][:, rows])

    def neighbors(self, k: int) -> Neighbors:
        return nearest_by_path(self.graph, np.arange(len(self)), k)

    def neighbors_of(self, rows: np.ndarray, k: int) -> np.ndarray:
        return nearest_by_path(self.graph, rows, k)[0]

    def squared_distances(self) -> np.ndarray:
        """Pieces that no path joins lie twice the longest path apart."""
        memory.require("Finding all shortest paths", len(self), len(self), copies=3)
        paths = csgraph.dijkstra(self.graph)
        paths[np.isinf(paths)] = 2 * paths.max(where=np.isfinite(paths), initial=0) or 1.0
        return paths * paths.T

    def means(self, shares: sparse.csr_array) -> Distances:
        return Distances(np.sqrt(self.squared_distances())).means(shares)


Samples = Features | Distances | NeighborGraph


def as_samples(X: MatrixLike | Samples) -> Samples:
    if isinstance(X, Samples):
        return X
    if sparse.issparse(X):
        return Features(sparse.csr_array(X, dtype=np.float64))
    return Features(np.ascontiguousarray(X, dtype=np.float64))


def nearest_columns(distances: Matrix, k: int) -> Neighbors:
    """The k smallest entries of each row. What a sparse row lacks is infinitely far."""
    if not isinstance(distances, np.ndarray):
        counts = np.diff(distances.indptr)
        if not counts.all():
            raise ValueError(
                f"Row {counts.argmin()}, counting from 0, has no distance to any fitted sample, so "
                "nothing places it. Give it some neighbours, or leave it out."
            )
        stored = np.arange(max(k, counts.max())) < counts[:, None]
        values, columns = np.full(stored.shape, np.inf), np.zeros(stored.shape, np.int32)
        values[stored], columns[stored] = distances.data, distances.indices
        places, squares = nearest_columns(values, k)
        return np.take_along_axis(columns, places, axis=1), squares
    indices = np.argpartition(distances, k - 1, axis=1)[:, :k]
    order = np.take_along_axis(distances, indices, axis=1).argsort(axis=1, kind="stable")
    indices = np.take_along_axis(indices, order, axis=1).astype(np.int32)
    return indices, np.take_along_axis(distances, indices, axis=1) ** 2


def _others(rows: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Each list without its own row, or without its last entry if copies have crowded that out."""
    order = np.argsort(indices == rows[:, None], axis=1, kind="stable")
    return np.take_along_axis(indices, order[:, :-1], axis=1)


def _without_self(indices: np.ndarray, distances: np.ndarray) -> Neighbors:
    anchors = indices.min(axis=1)
    _drop_self(indices, distances)
    indices, distances = indices[:, :-1].copy(), distances[:, :-1].copy()
    # In a crowd of more than k duplicates, a search gives every member the same k, which would
    # make hubs of those. Link each crowd in a ring instead.
    crowded = np.flatnonzero(distances[:, -1] == 0)
    crowded = crowded[np.argsort(anchors[crowded], kind="stable")]
    k = indices.shape[1]
    for crowd in np.split(crowded, np.flatnonzero(np.diff(anchors[crowded])) + 1):
        if len(crowd) > k:
            indices[crowd] = crowd[
                (np.arange(len(crowd))[:, None] + np.arange(1, k + 1)) % len(crowd)
            ]
    return indices, distances


@in_place
def _drop_self(indices: np.ndarray, distances: np.ndarray) -> None:
    """Close up each list over the sample itself, leaving the last column spare."""
    for i in range(len(indices)):
        source = 0
        for rank in range(indices.shape[1] - 1):
            source += indices[i, source] == i
            indices[i, rank], distances[i, rank] = indices[i, source], distances[i, source]
            source += 1
