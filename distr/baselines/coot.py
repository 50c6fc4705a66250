"""COOT clustering (Redko, Vayer, Flamary and Courty, 2020)."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.cluster import kmeans_plusplus
from sklearn.metrics.pairwise import euclidean_distances

from distr.estimator.base import Reducer
from distr.fit.record import Fit
from distr.fitting.parameters import ModelLike
from distr.fitting.posing import Posed, pose
from distr.fitting.rows import extended
from distr.runtime import memory
from distr.runtime.progress import track
from distr.samples import MatrixLike, validation
from distr.samples.kmeans import kmeans_centres
from distr.solvers.objective import Contraction
from distr.solvers.problem import Problem
from distr.solvers.solution import Solution
from distr.structures.couplings import Soft

_TRIAL_ROWS = 500


@dataclass(repr=False, eq=False, kw_only=True)
class COOTClustering(Reducer):
    """Summarise the rows and the columns of X at once, by co-optimal transport.

    Minimises sum_ijkl (X[i, k] - Z[j, l])^2 T[i, j] S[k, l] over Z (n, d), the couplings T of the
    samples with n prototypes of equal mass, and S of the features with d axes of equal mass.

    The attributes and the other parameters are those of `DistR`. COOT is linear and reads the
    features themselves, so it takes no other model or kernel, and nothing precomputed. `loss_` is
    the objective above, which cannot be compared with DistR's.

    Parameters
    ----------
    n_init : int
        The number of starts. They compete on a subsample, and the best goes on with all samples.
    max_iter : int
        The most rounds, each an exact transport of the samples and one of the features.
    tol : float
        Stop once a round gains less than this share of the loss.

    Attributes
    ----------
    feature_coupling_ : array (p, d)
        The coupling S of the features with the axes.
    """

    model: ModelLike = "pca"
    n_init: int = 10
    max_iter: int = 100
    tol: float = 1e-4

    def fit(self, X: MatrixLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Reduce X (N, p). `y` is ignored, and a sample of weight zero is labelled by `predict`."""
        with self._running():
            fit, self.feature_coupling_ = self._solve(pose(self, X, sample_weight))
            return self._publish(fit)

    def _check_parameters(self) -> None:
        super()._check_parameters()
        validation.check_number("n_init", self.n_init, 1, whole=True)
        validation.check_number("max_iter", self.max_iter, 1, whole=True)
        validation.check_number("tol", self.tol, 0)
        if self.model != "pca" or self.kernel is not None or self._precomputed:
            raise ValueError(
                "COOT compares the entries of X, so it has no use for model, kernel, affinity or "
                "metric. Leave them unset, or use EmbedThenCluster or ClusterThenEmbed."
            )

    def _solve(self, posed: Posed) -> tuple[Fit, np.ndarray]:
        problem, rng = posed.problem, self._generator()
        assert problem.features is not None
        X, weights, n = problem.features.X, problem.weights, problem.n_prototypes
        memory.require("COOT", len(weights), n, 8, "Ask for fewer prototypes.")

        rows = rng.permutation(len(weights))[: max(_TRIAL_ROWS, 4 * n)]
        some, h = X[rows], weights[rows] / weights[rows].sum()
        starts = (_start(some, h, problem, rng) for _ in range(self.n_init))
        trials = (self._descend(some, h, Z, S) for Z, S in starts)
        best = min(trials, key=lambda state: state.losses[-1])
        found = self._descend(X, weights, best.Z, best.features)

        Z, coupling = found.Z, Soft(found.samples)
        target = problem.criterion.target(Z, Contraction.of(problem.source, coupling))
        solution = Solution(Z, coupling, target, problem.criterion, found.losses, found.converged)
        # Dropping empty prototypes has put DistR's objective in the place of the last loss.
        fit = replace(extended(posed, solution), loss_curve_=np.array(found.losses))
        return fit, found.features

    def _descend(
        self, X: np.ndarray, weights: np.ndarray, Z: np.ndarray, S: np.ndarray
    ) -> "_State":
        """Alternate the exact minimisers in T, Z, S and Z.

        The objective is the same for X and Z shifted by one number, which saves digits.
        """
        (n, d), p, shift = Z.shape, X.shape[1], 0 if sparse.issparse(X) else X.mean()
        X, Z = X - shift, Z - shift
        energy = weights @ (X * X).mean(axis=1)
        losses: list[float] = []
        converged = False
        for _ in track(range(self.max_iter + 1), "Rounds"):
            T = _transport(d * X @ S, weights, Z)
            pooled = n * T.T @ X
            S = _transport(pooled.T, np.full(p, 1 / p), (d * pooled @ S).T)
            Z = d * pooled @ S
            losses.append(float(max(energy - np.square(Z).mean(), 0)))
            if converged := len(losses) > 1 and losses[-2] - losses[-1] <= self.tol * losses[-1]:
                break
        return _State(T, S, Z + shift, losses, converged)


class _State(NamedTuple):
    samples: np.ndarray
    features: np.ndarray
    Z: np.ndarray
    losses: list[float]
    converged: bool


def _start(
    X: np.ndarray, weights: np.ndarray, problem: Problem, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Z and S, from k-means++ on the columns, then k-means on the rows that they pool."""
    p, n, d = X.shape[1], problem.n_prototypes, problem.n_components
    columns = kmeans_plusplus(X.T, min(d, p), random_state=int(rng.integers(2**31)))[0]
    S = _transport(X.T, np.full(p, 1 / p), np.resize(columns, (d, len(weights))))
    Y = d * X @ S
    centre = weights @ Y
    return centre + np.resize(kmeans_centres(Y - centre, weights, n, rng, 20), (n, d)), S


def _transport(points: np.ndarray, weights: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The optimal coupling of weighted points with centres of equal mass."""
    import ot  # takes seconds to import, which the other baselines need not wait for

    if sparse.issparse(points):
        costs = euclidean_distances(points, centres, squared=True)
    else:
        costs = cdist(points, centres, "sqeuclidean")
    masses = np.full(len(centres), 1 / len(centres))
    return ot.emd(weights, masses, costs / (costs.max() or 1), numItermax=2**31 - 1)
