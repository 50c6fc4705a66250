"""DR→C."""

import numpy as np
from numpy.random import Generator

from distr.baselines.sequential import Sequential, Shared
from distr.clustering.geodesic_kmeans import geodesic_kmeans
from distr.clustering.spectral import extended_basis, spectral_basis
from distr.kernels import Radial, evaluate, is_ours
from distr.problems.embedding.engines import lay_out
from distr.runtime import memory
from distr.runtime.devices import HOST, HOST_TENSORS, to_numpy
from distr.samples.kmeans import kmeans
from distr.solvers.criterion import Criterion
from distr.solvers.problem import Problem
from distr.structures import Dense, LowRank, as_structure

_CELLS = 1000


class EmbedThenCluster(Sequential):
    """The paper's DR→C: embed every sample, cluster the map, and keep the clusters' centres.

    The map is that of `distr.problems.embed`. Centres are Fréchet means in hyperbolic space.

    The attributes and the other parameters are those of `DistR`. `loss_` is DistR's objective at
    the result. There are no rounds, so `n_iter_` is 0 and `converged_` is true.

    Parameters
    ----------
    clustering : {"spectral", "kmeans"}
        Spectral clustering of the kernel between the embedded samples, which takes N x N memory
        unless that is an inner product; or k-means by the map's own distances.
    n_init : int
        The number of k-means starts, in either clustering.
    engine : {"auto", "sampled", "paper"}
        "auto" embeds with openTSNE or umap-learn where one fits the model. "sampled" minimises the
        model's own loss on sampled pairs, and takes the spectral step on cells of the map. It is
        many times faster, and needs no N x N memory. "paper" runs Adam on all pairs, from noise.
    """

    def _reduce(
        self, problem: Problem, shared: Shared, rng: Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        criterion, geometry, n = problem.criterion, problem.criterion.geometry, problem.n_prototypes
        on_cells = self.engine == "sampled" and isinstance(criterion.kernel, Radial)
        on_cells &= len(problem.weights) > max(_CELLS, 4 * shared.largest, 4 * n) * 1.2
        if self.clustering == "spectral" and not (criterion.homogeneous or on_cells):
            size, copies = len(problem.weights), 2 if isinstance(criterion.kernel, Radial) else 6
            way_out = 'Use clustering="kmeans", which needs none.'
            memory.require("Spectral clustering of the map", size, size, copies, way_out)
        # A child stream leaves `rng` itself to the layout, whether or not that is computed now.
        seed = int(rng.spawn(1)[0].integers(2**31))
        key = None if criterion.has_closed_form else seed
        Z = shared.once(
            ("layout", key), lambda: lay_out(problem, rng, self._placement(), self.engine)
        )

        if self.clustering == "spectral":
            find = _basis_on_cells if on_cells else _basis
            basis = shared.basis(key, lambda count: find(criterion, Z, count), n)
            labels = self._kmeans(basis, problem, seed)
        elif geometry.hyperbolic:
            found = geodesic_kmeans(geometry.coordinates(Z), n, geometry, seed, self.n_init)
            labels = np.unique(found, return_inverse=True)[1]
        else:
            labels = self._kmeans(Z, problem, seed)
        return labels, geometry.means(Z, labels, problem.weights)


def _basis(criterion: Criterion, Z: np.ndarray, n: int) -> np.ndarray:
    """That of K(Z). Squared distances are no similarity, so inner products stand in for them."""
    kernel = criterion.kernel
    if criterion.homogeneous:
        return spectral_basis(LowRank(Z, Z, symmetric=True), n)
    if isinstance(kernel, Radial):
        return spectral_basis(Dense(_between(kernel, Z, Z), symmetric=True), n)
    return spectral_basis(as_structure(evaluate(kernel, Z).dense(), "The kernel"), n)


def _basis_on_cells(criterion: Criterion, Z: np.ndarray, n: int) -> np.ndarray:
    kernel, geometry, even = criterion.kernel, criterion.geometry, np.ones(len(Z))
    assert isinstance(kernel, Radial)
    flat = Z[:, 1:] / np.sqrt(Z[:, :1]) if geometry.hyperbolic else Z - Z.mean(axis=0)
    cells = kmeans(flat, even, max(_CELLS, 4 * n), np.random.default_rng(0), steps=2)
    cells = np.unique(cells, return_inverse=True)[1]
    centres = geometry.centroids(Z, cells, even)
    return extended_basis(_between(kernel, Z, centres), cells, n)


def _between(kernel: Radial, A: np.ndarray, B: np.ndarray) -> np.ndarray:
    placement = HOST if is_ours(kernel) else HOST_TENSORS
    A, B = placement.array(A), placement.array(B)
    matrix, step = np.empty((len(A), len(B))), max(1, (1 << 15) // len(B))
    for start in range(0, len(A), step):
        squares = kernel.geometry.squared_distances(A[start : start + step, None], B)
        # Subnormal numbers would slow every product.
        matrix[start : start + step] = np.exp(to_numpy(kernel.log_profile(squares)).clip(min=-300))
    return matrix
