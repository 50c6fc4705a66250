"""Each sample's own position, in the frame of the prototypes."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from distr.kernels import InnerProduct
from distr.samples.kmeans import centroids
from distr.solvers.criterion import Criterion
from distr.solvers.embedding import student
from distr.solvers.embedding.lbfgs import Objective, lbfgs
from distr.solvers.problem import Problem
from distr.solvers.starts.partition import as_graph
from distr.structures import Sparse
from distr.structures.couplings import Membership
from distr.structures.student import Tree

_STEPS = 40
_ROOM = 0.35  # the usual gap between two samples, in widths of the kernel
_LEAST_GAP = 1e-4  # of the map. Zooming in on less would leave the tree's sums no digits.


def check_possible(criterion: Criterion) -> None:
    spectral = isinstance(criterion.kernel, InnerProduct)
    if criterion.geometry.hyperbolic or (criterion.homogeneous and not spectral):
        raise ValueError(
            "embed_samples needs a flat neighbour model or a spectral one. Change the model, or "
            "lay all samples out with distr.problems.embed."
        )


def sample_positions(
    problem: Problem, groups: Membership, Z: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Positions (N, d) whose centre of mass, over the members of a prototype, is that prototype.

    Within that tie, a spectral model takes each sample's least-squares position. A neighbour model
    minimises the default's loss with one prototype for each sample.
    """
    labels, h = groups.labels, problem.weights
    if isinstance(problem.criterion.kernel, InnerProduct):
        weighted = h[:, None] * Z[labels]
        Y = problem.affinity @ weighted @ np.linalg.pinv(weighted.T @ Z[labels])
        return Y + (Z - centroids(Y, h, labels, len(Z)))[labels]

    C = problem.near.affinity
    graph = as_graph(C)
    graph = sparse.csr_array((graph.data.clip(min=0), graph.indices, graph.indptr), graph.shape)
    if not graph.data.any():
        return Z[labels]
    zoom = _zoom(Z, len(h))
    Y = _smoothed(zoom * Z[labels], graph, h, len(h) / len(Z)) + rng.normal(
        0, 0.1, (len(h), Z.shape[1])
    )
    M = sparse.diags_array(h) @ graph @ sparse.diags_array(h)
    forces = student.Forces.of(Sparse(M, isinstance(C, Sparse) and C.symmetric), h, scalar=False)
    return _tied_minimum(Y.T.copy(), forces, labels, zoom * Z.T).T / zoom


def _smoothed(Y: np.ndarray, graph: sparse.csr_array, h: np.ndarray, members: float) -> np.ndarray:
    """Draw samples towards their neighbours. Far ones count less, or they would strand some."""
    counts, links = np.diff(graph.indptr), graph.copy()
    squares = sum(np.square(axis.repeat(counts) - axis[graph.indices]) for axis in Y.T.copy())
    links.data *= h[graph.indices] / (members + squares)
    degrees = links.sum(axis=1)[:, None]
    for _ in range(3):
        Y = np.divide(links @ Y, degrees, out=Y, where=degrees > 0)
    return Y


def _zoom(Z: np.ndarray, size: int) -> float:
    """The scale at which a prototype has room for its members, under a kernel of width 1."""
    gaps = KDTree(Z).query(Z, k=2)[0][:, 1]
    gaps = gaps[np.isfinite(gaps) & (gaps > 0)]
    room = _ROOM * (size / len(Z)) ** (1 / max(Z.shape[1], 2))
    return room / float(max(np.median(gaps), _LEAST_GAP * np.ptp(Z))) if len(gaps) else room


def _tied_minimum(
    Y: np.ndarray, forces: student.Forces, labels: np.ndarray, anchors: np.ndarray
) -> np.ndarray:
    """Descend from Y (d, N), with each group's centre of mass held at its column of `anchors`."""
    h = forces.masses
    shares = h / np.bincount(labels, h)[labels]

    def sums(A: np.ndarray) -> np.ndarray:
        return np.array([np.bincount(labels, row) for row in A])

    def tied(Y: np.ndarray) -> np.ndarray:
        return Y + (anchors - sums(shares * Y)).take(labels, axis=1)

    def objective(tree: Tree, Y: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = student.value_and_gradient(tied(Y), forces, 1.0, tree)
        return value, gradient - shares * sums(gradient).take(labels, axis=1)

    def around(Y: np.ndarray) -> Objective:
        return partial(objective, Tree(tied(Y), opening=0.8))

    return tied(lbfgs(around, Y, student.mobility(h, len(Y)), _STEPS, 1e-5, "Samples")[0])
