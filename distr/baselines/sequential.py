"""What the two-step baselines have in common, within a fit and from one fit to the next."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import product
from numbers import Integral
from typing import Any, Self, TypeVar

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import clone
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning

from distr.clustering.lloyd import lloyd
from distr.estimator.base import Reducer
from distr.fit.record import Fit
from distr.fitting.parameters import Seed
from distr.fitting.posing import Posed, pose
from distr.fitting.rows import extended
from distr.problems.embedding.engines import ENGINES
from distr.runtime.threads import dense_algebra
from distr.samples import Matrix, MatrixLike, validation
from distr.solvers.objective import Contraction
from distr.solvers.problem import Problem
from distr.solvers.solution import Solution

Result = TypeVar("Result")
Key = tuple[str, Hashable]

CLUSTERINGS = ("spectral", "kmeans")


@dataclass
class Shared:
    """The work that fits of one model to one X have in common, for up to `largest` prototypes.

    A result's key is the name of its step, and what tells it from other results of that step.
    """

    largest: int = 0
    results: dict[Key, Any] = field(default_factory=dict)

    def once(self, key: Key, compute: Callable[[], Result]) -> Result:
        if key not in self.results:
            self.results[key] = compute()
        return self.results[key]

    def basis(self, key: Hashable, find: Callable[[int], np.ndarray], n: int) -> np.ndarray:
        """The coordinates in which k-means finds n spectral clusters."""

        def compute() -> np.ndarray:
            with dense_algebra():
                return find(max(n, self.largest))

        return self.once(("basis", key), compute)[:, :n]


@dataclass(repr=False, eq=False, kw_only=True)
class Sequential(Reducer):
    """Clusters and embeds one after the other, then scores the result by DistR's objective."""

    clustering: str = "spectral"
    n_init: int = 10
    engine: str = "auto"

    def fit(self, X: MatrixLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Reduce X (N, p), or its precomputed (N, N) matrix. `y` is ignored.

        A sample of weight zero takes no part in the fit, and is labelled by `predict`. The weights
        enter k-means and the means, but not the eigenvectors or hyperbolic k-means.
        """
        with self._running():
            return self._publish(self._solve(pose(self, X, sample_weight), Shared()))

    def sweep(
        self,
        X: MatrixLike,
        n_prototypes: Iterable[int],
        *,
        clustering: str | Iterable[str] | None = None,
        random_state: int | Iterable[int] | None = None,
        sample_weight: ArrayLike | None = None,
    ) -> Iterator[Self]:
        """Yield a fitted copy for each seed, each clustering and each number of prototypes.

        The affinity, each spectral basis and each embedding of all samples are computed once, by
        the first fit that needs them. What is not listed keeps this estimator's value. Both
        two-step methods have this method. Each result is that of a separate fit, unless rounding or
        tied eigenvalues change the eigenvectors.
        """
        sizes = list(n_prototypes)
        for n in sizes:
            validation.check_number("n_prototypes", n, 1, whole=True)
        if clustering is None or isinstance(clustering, str):
            clustering = [clustering or self.clustering]
        if not isinstance(random_state, Iterable):
            random_state = [
                _whole_seed(self.random_state if random_state is None else random_state)
            ]
        shared = Shared(max(sizes, default=1))
        with self._running():
            posed = pose(clone(self).set_params(n_prototypes=shared.largest), X, sample_weight)
        for seed, method, n in product(random_state, clustering, sizes):
            fit = clone(self).set_params(n_prototypes=n, clustering=method, random_state=seed)
            with fit._running():
                fit._publish(fit._solve(posed.under(fit), shared))
            yield fit

    def _reduce(
        self, problem: Problem, shared: Shared, rng: Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Labels 0, 1, ... without a gap, and a point for each."""
        raise NotImplementedError

    def _check_parameters(self) -> None:
        super()._check_parameters()
        validation.check_choice("clustering", self.clustering, CLUSTERINGS)
        validation.check_choice("engine", self.engine, ENGINES)
        validation.check_number("n_init", self.n_init, 1, whole=True)

    def _solve(self, posed: Posed, shared: Shared) -> Fit:
        problem = posed.problem
        labels, Z = self._reduce(problem, shared, self._generator())
        coupling = problem.membership(labels, len(Z))
        contraction = Contraction.of(problem.source, coupling)
        problem.criterion.check(Z, contraction)
        target = problem.criterion.target(Z, contraction)
        loss = problem.source.constant + contraction.value(target).item()
        return extended(
            posed, Solution(Z, coupling, target, problem.criterion, [loss], converged=True)
        )

    def _kmeans(self, X: Matrix, problem: Problem, seed: int) -> np.ndarray:
        """Labels without a gap, from the best of `n_init` runs."""
        if not sparse.issparse(X):
            labels = lloyd(X, problem.n_prototypes, seed, self.n_init, problem.weights)
            return np.unique(labels, return_inverse=True)[1]
        engine = KMeans(problem.n_prototypes, n_init=self.n_init, random_state=seed)
        with warnings.catch_warnings():  # duplicates leave fewer prototypes, as they do in DistR
            warnings.filterwarnings("ignore", "Number of distinct clusters", ConvergenceWarning)
            labels = engine.fit_predict(X, sample_weight=problem.weights / problem.weights.max())
        return np.unique(labels, return_inverse=True)[1]


def _whole_seed(random_state: Seed) -> int:
    if isinstance(random_state, Integral):
        return int(random_state)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**31))
    return validation.random_state(random_state).randint(2**31)
