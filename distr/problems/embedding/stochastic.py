"""Stochastic descent for any radial kernel, in time and memory linear in N.

Each step estimates the gradient of  F = sum h_i h_j f2(c_ij) - sum h_i h_j h1(C_X)_ij h2(c_ij):
the first sum from sampled partners, the second from links drawn by their strength. The samples are
ordered along a curve that fills the map, and partners are drawn the more densely the nearer they
are in that order. This has no bias, and puts the draws where the repulsion is.

A normaliser would need all pairs, so c_ij = a_i b_j K_ij and the factors are learnt. "mass" is
defined that way. For KL on equal weights, the best constant, the best a alone and the best a = b
give the "scalar", "row" and "sinkhorn" problems (the last if the sums of C_X are equal).
"""

import math

import numpy as np
from scipy import sparse

from distr.kernels import Radial
from distr.losses import KL
from distr.problems.embedding import stochastic_compiled as steps
from distr.runtime.progress import track
from distr.solvers.problem import Problem

_EPOCHS = 50  # each with a new order, and `steps.STEPS` steps
_EXAGGERATION = 3.0
_EARLY = 0.12  # the share of the epochs that exaggerate
_RATE = 0.2  # of the step that would balance a sample's links
_REACH = 0.03  # the longest such step, relative to the size of the map
_ZOOM = 0.25


def handles(problem: Problem, even: bool) -> bool:
    """Whether learnt scales can stand for the problem's normalisation."""
    normalization, C = problem.criterion.normalization, problem.source.h1
    if normalization in ("mass", "none"):
        return True
    if problem.criterion.loss != KL or not even:
        return False
    if normalization != "sinkhorn":
        return True
    ones = np.ones((len(C), 1))
    sums = C @ ones + C.T @ ones
    return bool(np.ptp(sums) <= 1e-2 * sums.mean())


def descend(
    graph: sparse.csr_array, start: np.ndarray, problem: Problem, rng: np.random.Generator
) -> np.ndarray:
    """From the coordinates `start`, with momentum, early exaggeration and a falling rate."""
    geometry, h = problem.criterion.geometry, problem.weights
    curvature, size = float(geometry.curvature), len(h)
    both = graph if problem.source.h1.symmetric else (graph + graph.T) / 2
    links, strengths = steps.draw_links(both.indptr, both.indices, both.data, h, rng.random(size))
    if not strengths.any():
        raise ValueError("The affinity links no two samples, so nothing places them.")
    scales = _Scales(problem, graph)
    X, moments = start.copy(), np.zeros((size, start.shape[1] + 1))
    zoom, growth = _ZOOM, 0.0

    for epoch in track(range(_EPOCHS), "Layout", _EPOCHS):
        early, order = epoch < _EARLY * _EPOCHS, _order(X, rng)
        radii = _radii(X, curvature)
        reach = _REACH * min(math.sqrt(h @ radii**2), 1 / max(curvature, 1e-300) ** 0.5)
        rate = _RATE * min(1, (1 - epoch / _EPOCHS) / (1 - _EARLY))
        for _ in range(1 if epoch else 4):  # the first scales may be far out
            state = (X, moments, order, links, strengths * (_EXAGGERATION if early else 1))
            sums, slope = steps.advance(
                *state,
                *scales.factors(),
                *scales.tables(),
                *_shifts(size, rng),
                tuple(range(X.shape[1])),
                curvature,
                rate if epoch else 0.0,
                reach,
                epoch,
            )
            scales.update(sums[:, 0], sums[:, 1], _EXAGGERATION if early else 1)
        if not early:  # noisy steps are slow to widen a map, so its size is a variable of its own
            zoom *= 0.5 if slope * growth > 0 else 1.2
            zoom, growth = min(zoom, _ZOOM * (1 - epoch / _EPOCHS)), -np.sign(slope)
            X = _zoomed(X, math.exp(zoom * growth), curvature)
    if not np.isfinite(X).all():
        raise ValueError(
            f"The {problem.criterion.loss} loss did not stay finite. Check that the kernel stays "
            "inside the domain of the loss."
        )
    return geometry.points(X)


class _Scales:
    """The learnt factors of c_ij, with the loss's slopes as tables for the compiled steps."""

    def __init__(self, problem: Problem, graph: sparse.csr_array) -> None:
        from distr.solvers.embedding.autograd import Slopes  # late, as it loads torch

        assert isinstance(problem.criterion.kernel, Radial)
        self._h, self._kind = problem.weights, problem.criterion.normalization
        self._loops, self._rows = self._h**2 * graph.diagonal(), self._h * (graph @ self._h)
        loss = problem.criterion.loss
        self._slopes = Slopes(problem.criterion.kernel, loss, steps.table_points())
        self._largest = math.log(loss.domain[1]) - self._slopes.logs[0] - 1e-4
        self._common, self._own = 0.0, np.ones(len(self._h))

    def factors(self) -> tuple[np.ndarray, np.ndarray]:
        """h a and h b."""
        return self._h * self._own, self._h * (self._own if self._kind == "sinkhorn" else 1)

    def tables(self) -> tuple[np.ndarray, np.ndarray]:
        """The slopes of -h2(c) and of f2(c), each in u and in log c."""
        pull, push = self._slopes.at(min(self._common, self._largest + 1e-4))
        self._at_zero = pull[0, 1], push[0, 1]
        return pull, push

    def update(self, pulled: np.ndarray, pushed: np.ndarray, exaggeration: float) -> None:
        """Move towards the factors at which the slopes in log c cancel, self-pairs included."""
        left, right = self.factors()
        wanted = -pulled / exaggeration - self._loops * self._at_zero[0]
        found = pushed + left * right * self._at_zero[1]
        if self._kind == "none" or not wanted.sum() > 0:
            return
        self._common = min(self._common + math.log(wanted.sum() / found.sum()), self._largest)
        if self._kind in ("row", "sinkhorn"):
            wanted = self._rows if self._kind == "row" else wanted
            ratios = wanted / found * (found.sum() / wanted.sum())
            self._own *= ratios.clip(0.1, 10) ** 0.5


def _order(X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The samples along Morton's curve, on a grid that is turned and moved at random."""
    plane = X @ np.linalg.qr(rng.normal(size=(max(X.shape[1], 2), 2)))[0][: X.shape[1]]
    plane = (plane - plane.min(axis=0)) / (np.ptp(plane) or 1) + rng.random(2)
    cells = (plane * 2**14).astype(np.int64)
    for width, mask in ((8, 0x00FF00FF), (4, 0x0F0F0F0F), (2, 0x33333333), (1, 0x55555555)):
        cells = (cells | cells << width) & mask
    return np.argsort((2 * cells[:, 0] + cells[:, 1]) * len(X) + np.arange(len(X)))


def _shifts(size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """For each step, a distance in the order from each stratum, and the strata's widths."""
    edges = np.minimum(np.r_[np.arange(0.5, 4), np.geomspace(4.5, max(size / 2, 5), 21)], size / 2)
    widths = np.diff(edges)
    return (edges[:-1] + widths * rng.random((steps.STEPS, len(widths))) + 0.5).astype(int), widths


def _radii(X: np.ndarray, curvature: float) -> np.ndarray:
    """The distances from the centre."""
    if not curvature:
        return np.linalg.norm(X - X.mean(axis=0), axis=1)
    return 2 * np.arctanh(np.linalg.norm(X, axis=1) * curvature**0.5) / curvature**0.5


def _zoomed(X: np.ndarray, factor: float, curvature: float) -> np.ndarray:
    if not curvature:
        return factor * (X - X.mean(axis=0))
    angles = (_radii(X, curvature) * curvature**0.5 / 2).clip(min=1e-12)
    return X * (np.tanh(factor * angles).clip(max=steps.RIM) / np.tanh(angles))[:, None]
