"""A view's cells as a shape, and the two ways in which a plan between shapes is judged.

Both take a stack of plans P (S, m, m'), and return the cost of each pair of cells under each.
Neither changes if a view is turned, moved or scaled.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import eigh
from scipy.sparse.csgraph import shortest_path

from distr.solvers.problem import Problem
from distr.structures.centring import double_centre

Costs = Callable[[np.ndarray], np.ndarray]

_DETOUR = 1.5  # a jump between cells that share no neighbours counts as this many times its length
_ANGLES = 0.35
_ONWARD = 0.9  # the chance that a walk takes another step


@dataclass(frozen=True, eq=False)
class Shape:
    """The `masses` of cells, and `distances` between them of mean square 1."""

    distances: np.ndarray
    masses: np.ndarray

    @classmethod
    def of(cls, cells: Problem, h: np.ndarray) -> Self:
        """Shortest paths, mixed with the angles at the centre, on which views agree more."""
        lengths, M = _lengths(cells), links_of(cells)
        linked = 0.02 * np.minimum.outer(M.sum(axis=1), M.sum(axis=1)) < M
        lengths = _unit(lengths, h) + 1e-6  # SciPy takes a zero for no link
        paths = shortest_path(np.where(linked, lengths, _DETOUR * lengths), directed=False)
        gram = double_centre(lengths**2 / -2, h)
        spokes = np.sqrt(gram.diagonal().clip(min=1e-12))
        chords = np.sqrt((1 - gram / np.outer(spokes, spokes)).clip(0, 2))
        return cls(_unit((1 - _ANGLES) * _unit(paths, h) + _ANGLES * _unit(chords, h), h), h)

    def among(self, kept: np.ndarray) -> "Shape":
        h = self.masses[kept] / self.masses[kept].sum()
        return Shape(_unit(self.distances[np.ix_(kept, kept)], h), h)

    def axes(self, count: int, power: float) -> np.ndarray:
        """Principal coordinates (m, count), with their variances raised to `power` and scaled."""
        roots, size = np.sqrt(self.masses)[:, None], len(self.masses)
        gram = roots * double_centre(self.distances**2 / -2, self.masses) * roots.T
        values, vectors = eigh(gram, subset_by_index=(max(size - count, 0), size - 1))
        values = values.clip(min=0) ** power
        axes = vectors / roots * np.sqrt(values / (2 * values.sum() or 1))
        return np.pad(axes, ((0, 0), (0, count - len(values))))


def by_distances(first: Shape, second: Shape) -> Costs:
    """Gromov-Wasserstein: sum_jl (A_ij - B_kl)^2 P_jl."""

    def costs(P: np.ndarray) -> np.ndarray:
        A, B = first.distances.astype(P.dtype), second.distances.astype(P.dtype)
        return (P.sum(axis=2) @ A**2)[..., None] + (P.sum(axis=1) @ B**2)[:, None] - 2 * A @ P @ B

    return costs


def by_rotation(X: np.ndarray, Y: np.ndarray, shrink: bool) -> Costs:
    """Procrustes: half the squared distances, once the axes X and Y are turned to agree under P.

    Distances between cells are ruled by the longest axes. This lets the short ones speak too. To
    `shrink` is to weigh each shared axis by how well the views correlate along it.
    """

    def costs(P: np.ndarray) -> np.ndarray:
        (plan,), p, q = P, P[0].sum(axis=1), P[0].sum(axis=0)
        left, right = X - p @ X, Y - q @ Y
        U, covariances, V = np.linalg.svd(left.T @ plan @ right)
        left, right = left @ U, right @ V.T
        if shrink:
            correlations = covariances / np.sqrt((p @ left**2) * (q @ right**2) + 1e-20)
            left, right = left * correlations, right * correlations
        norms = np.add.outer(np.square(left).sum(axis=1), np.square(right).sum(axis=1))
        return (norms / 2 - left @ right.T)[None].astype(P.dtype)

    return costs


def links_of(cells: Problem) -> np.ndarray:
    """The affinity of near neighbours, summed over each pair of cells."""
    return cells.near.affinity.dense() * np.outer(cells.weights, cells.weights)


def spread(cells: Problem, masses: np.ndarray) -> np.ndarray:
    """Where each column of `masses` ends up, after a walk of about ten steps along the graph."""
    steps = shares(links_of(cells).T).T
    return np.linalg.solve(np.eye(len(steps)) - _ONWARD * steps, (1 - _ONWARD) * masses).clip(min=0)


def nearness(cells: Problem, radius: float = 1.0) -> np.ndarray:
    """A Gaussian kernel, whose `radius` is in mean lengths of the links between two cells."""
    lengths, links = _lengths(cells), links_of(cells)
    np.fill_diagonal(links, 0)
    step = (links * lengths).sum() / links.sum().clip(min=1e-300)
    return np.exp(-np.square(lengths / (radius * step + 1e-9 * lengths.max() or 1)))


def shares(masses: np.ndarray) -> np.ndarray:
    """Each row over its sum. A row of zeros stays."""
    return masses / masses.sum(axis=-1, keepdims=True).clip(min=1e-300)


def _lengths(cells: Problem) -> np.ndarray:
    assert cells.samples is not None
    return np.sqrt(cells.samples.squared_distances())


def _unit(distances: np.ndarray, h: np.ndarray) -> np.ndarray:
    return distances / (np.sqrt(h @ distances**2 @ h) or 1)
