"""The Gram matrices whose leading eigenvectors are the classical manifold embeddings."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from distr.affinities.base import (
    Affinity,
    Needs,
    checked_perplexity,
    neighbor_count,
    positive_scales,
    symmetric_structure,
)
from distr.affinities.gram import double_centre
from distr.affinities.rare_groups import separated_perplexities
from distr.runtime.cautions import warn
from distr.runtime.threads import dense_algebra
from distr.samples import Distances, Samples, nearest_columns
from distr.samples.neighbors.graph import directed_graph
from distr.structures import Structure


@dataclass(frozen=True)
class _Manifold(Affinity):
    """Built on each sample's `n_neighbors` nearest, 15 by default."""

    n_neighbors: float | None = None

    needs = Needs(pooled_copies=True)

    def build(self, samples: Samples) -> Structure:
        count = checked_perplexity(self.n_neighbors, len(samples), default=15)
        self.require_square(samples, copies=4)
        D = samples.squared_distances()
        indices, _ = Distances(D).neighbors(neighbor_count(count, len(D)))
        if not isinstance(self, Geodesic):  # whose bridges keep the pieces' distances
            _warn_of_pieces(type(self).__name__, indices)
        with dense_algebra():
            return symmetric_structure(self.gram(D, indices))

    def gram(self, D: np.ndarray, indices: np.ndarray) -> np.ndarray:
        """From squared distances (N, N), which it may overwrite, and neighbours (N, k)."""
        raise NotImplementedError


class Geodesic(_Manifold):
    """Isomap: -H G H / 2, where G holds the squared lengths of shortest paths between samples.

    The pieces of a disconnected graph are joined by their shortest links.
    """

    needs = Needs(pooled_copies=True, outliers_drawn_in=True)

    def gram(self, D: np.ndarray, indices: np.ndarray) -> np.ndarray:
        graph = _connected_graph(D, directed_graph(indices, np.ones(indices.shape))).tocoo()
        graph.data = np.sqrt(D[graph.row, graph.col])
        G = csgraph.dijkstra(graph.tocsr())
        return double_centre(-0.5 * G * G.T)


@dataclass(frozen=True)
class Laplacian(_Manifold):
    """Laplacian eigenmaps: the pseudo-inverse of the Laplacian of (A + A') / 2.

    A is the 0/1 matrix of who lists whom. With `rare_groups`, a small group that stands well apart
    lists no stranger.

    With a prototype for each sample, the map's axes are the Laplacian's unit eigenvectors, each
    divided by the root of its eigenvalue. The pieces of a disconnected graph are joined by their
    shortest links.
    """

    rare_groups: bool = False

    def gram(self, D: np.ndarray, indices: np.ndarray) -> np.ndarray:
        listed, k = np.ones(indices.shape), indices.shape[1]
        if self.rare_groups:
            counts = separated_perplexities(indices, np.take_along_axis(D, indices, axis=1), k)
            listed[np.arange(k) >= counts[:, None]] = 0
        A = directed_graph(indices, listed)
        return _centred_inverse(csgraph.laplacian(_connected_graph(D, A)), ridge=0)


class LocallyLinear(_Manifold):
    """LLE: the pseudo-inverse of (I - W)'(I - W), where W rebuilds samples from their neighbours.

    As in scikit-learn, each local Gram matrix gets a ridge of 1e-3 times its trace. The inverse
    gets one of 1e-10, since each closed group of samples adds to the null space.

    With a prototype for each sample, the map's axes are those of scikit-learn, each divided by the
    root of its eigenvalue.
    """

    def gram(self, D: np.ndarray, indices: np.ndarray) -> np.ndarray:
        size, k = indices.shape
        weights = np.empty((size, k))
        for i, near in enumerate(indices):
            local = (D[i, near, None] + D[i, near] - D[np.ix_(near, near)]) / 2
            local = local / (local.trace() or 1) + 1e-3 * np.eye(k)
            weights[i] = np.linalg.solve(local, np.ones(k))
        W = directed_graph(indices, weights / weights.sum(axis=1, keepdims=True))
        residual = sparse.eye_array(size) - W
        return _centred_inverse(residual.T @ residual, ridge=1e-10)


class Diffusion(_Manifold):
    """Diffusion map at time 1: P diag(1 / pi) P' - 1 for a random walk P with stationary law pi.

    The walk follows exp(-2 |x_i - x_j|^2 / (s_i + s_j)), where s_i is the squared distance from
    x_i to the last of its neighbours. With one scale for all, it would get stuck on outliers.

    With a prototype for each sample, the map has the principal components of all the diffusion
    coordinates.
    """

    def gram(self, D: np.ndarray, indices: np.ndarray) -> np.ndarray:
        scales = positive_scales(D[np.arange(len(D)), indices[:, -1]], D)
        D /= np.add.outer(scales, scales) / -2
        K = np.exp(D.clip(-300, out=D), out=D)
        degrees = K.sum(axis=1)
        K /= degrees[:, None]
        K *= np.sqrt(degrees.sum() / degrees)
        return K @ K.T - 1


def _warn_of_pieces(name: str, indices: np.ndarray) -> None:
    graph = directed_graph(indices, np.ones(indices.shape))
    if (count := csgraph.connected_components(graph, directed=False)[0]) > 1:
        warn(
            f"The graph of each sample's {indices.shape[1]} neighbours is not connected: it falls "
            f"into {count} pieces. The {name} affinity spends an axis on each, so a map with fewer "
            "can mix them in a prototype. Raise perplexity or n_components, or change the model."
        )


def _connected_graph(D: np.ndarray, A: sparse.csr_array) -> sparse.csr_array:
    """(A + A') / 2, with each component joined to its nearest until one remains."""
    A = A.copy()
    A.eliminate_zeros()
    while (found := csgraph.connected_components(A, directed=False))[0] > 1:
        across = np.where(found[1][:, None] == found[1], np.inf, D)
        partners, gaps = (column[:, 0] for column in nearest_columns(across, 1))
        by_gap = np.argsort(gaps, kind="stable")
        heads = by_gap[np.unique(found[1][by_gap], return_index=True)[1]]
        A = A + sparse.csr_array((np.ones(len(heads)), (heads, partners[heads])), shape=A.shape)
    return (A + A.T) / 2


def _centred_inverse(matrix: sparse.csr_array, ridge: float) -> np.ndarray:
    """The inverse of a positive semi-definite matrix plus a ridge, off its null vector 1."""
    A = matrix.toarray()
    A += 1 / len(A)
    A[np.diag_indices_from(A)] += ridge
    factor, _ = linalg.cho_factor(A.T, lower=True, overwrite_a=True, check_finite=False)
    lower = np.tril(linalg.lapack.dpotri(factor, lower=True, overwrite_c=True)[0])
    lower[np.diag_indices_from(lower)] /= 2
    return double_centre(lower + lower.T)
