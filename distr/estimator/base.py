"""The scikit-learn face shared by `DistR` and the baselines."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted

from distr import models
from distr.affinities.base import checked_perplexity
from distr.clustering.medoids import medoids
from distr.estimator import assignment
from distr.estimator.batches import checked_batches
from distr.estimator.cautions import warn_of_result
from distr.estimator.copies import Pooled
from distr.estimator.levels import looked_up
from distr.estimator.task import Task
from distr.runtime import memory, progress
from distr.runtime.devices import HOST, choose_placement, to_numpy
from distr.runtime.threads import threads
from distr.samples import validation
from distr.samples.metrics import METRICS, as_measured, in_metric
from distr.samples.neighbors.index import SEARCHES
from distr.solvers.criterion import Criterion
from distr.solvers.descent import Solution
from distr.structures.couplings import Membership


@dataclass(repr=False, eq=False)
class Reducer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, BaseEstimator):
    """Turns input into a `Task`, and a subclass's `Solution` into fitted attributes.

    `DistR` documents the parameters.
    """

    n_prototypes: int | None = None
    n_components: int = 2
    _: KW_ONLY
    model: Any = "sea"
    perplexity: float | None = None
    normalization: str = "mass"
    kernel: Any = None
    curvature: float = 1.0
    affinity: str | None = None
    metric: str = "euclidean"
    dense: bool = False
    rare_groups: bool = True
    neighbors: str = "auto"
    device: Any = "cpu"
    dtype: Any = "float64"
    n_jobs: int | None = None
    random_state: Any = None
    verbose: bool = False

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Reduce X (N, p), or its precomputed (N, N) matrix. `y` is ignored.

        A sample of weight zero takes no part in the fit, and is labelled by `predict`.
        """
        return self._fit(X, sample_weight)

    def _fit(self, X: Any, sample_weight: Any, batches: Any = None) -> Self:
        with self._checked_settings():
            pooled, codes = self._prepare(*self._checked_input(X, sample_weight, batches))
            task = self._task(pooled, codes)
            solution = self._solve(task).without_empty_prototypes(task.source)
            self._publish(task, solution)
            self._spread(pooled, batches)
            self._extend(task, pooled)
        warn_of_result(self, task)
        return self

    def predict(self, X: Any, *, batches: Any = None) -> Any:
        """The prototype of each new sample.

        With precomputed input, X holds affinities or distances to the fitted samples. A Dask
        array gives a lazy Dask array. After a fit with batches, `batches` (N,) keeps each sample to
        the prototypes of its own.
        """
        check_is_fitted(self, "labels_")
        if hasattr(X, "map_blocks"):
            from distr.estimator.chunked import predict_lazily

            return predict_lazily(self, X, batches)
        X = self._checked(X, reset=False)
        with threads(self.n_jobs):
            return self._assign(X, batches)

    def transform(self, X: Any, *, batches: Any = None) -> Any:
        """The coordinates of each new sample's prototype."""
        return looked_up(self.embedding_, self.predict(X, batches=batches))

    def fit_transform(
        self, X: Any, y: Any = None, sample_weight: Any = None, **arguments: Any
    ) -> np.ndarray:
        """Fit, with any `arguments` of `fit`, and return each sample's prototype's coordinates."""
        return looked_up(self.fit(X, y, sample_weight, **arguments).embedding_, self.labels_)

    def fit_predict(
        self, X: Any, y: Any = None, sample_weight: Any = None, **arguments: Any
    ) -> np.ndarray:
        """Fit, with any `arguments` of `fit`, and return each sample's prototype."""
        return self.fit(X, y, sample_weight, **arguments).labels_

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(
            {"batches_": None, "scale_": None, **state} if "labels_" in state else state
        )

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "labels_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = self._precomputed
        tags.input_tags.positive_only = self.metric == "precomputed"
        tags.transformer_tags.preserves_dtype = ["float64"]
        return tags

    def _solve(self, task: Task) -> Solution:
        raise NotImplementedError

    def _extend(self, task: Task, pooled: Pooled) -> None:
        """Add what a subclass derives from the finished fit."""

    @property
    def _precomputed(self) -> bool:
        return "precomputed" in (self.affinity, self.metric)

    @contextmanager
    def _checked_settings(self) -> Iterator[None]:
        self._check_parameters()
        with threads(self.n_jobs), progress.showing(bool(self.verbose)):
            yield

    def _check_parameters(self) -> None:
        choose_placement(self.device, self.dtype)
        if self.n_prototypes is not None:
            validation.check_number("n_prototypes", self.n_prototypes, 1, whole=True)
        if self.perplexity is not None:
            validation.check_number("perplexity", self.perplexity, 1)
        if self.n_jobs is not None and (self.n_jobs == 0 or not isinstance(self.n_jobs, Integral)):
            raise ValueError(f"n_jobs={self.n_jobs!r} must be a number of threads, or -1 for all.")
        validation.check_number("n_components", self.n_components, 1, whole=True)
        validation.check_choice("affinity", self.affinity, (None, "precomputed"))
        validation.check_choice("metric", self.metric, METRICS)
        validation.check_choice("neighbors", self.neighbors, SEARCHES)
        if self.affinity == "precomputed" and self.metric != "euclidean":
            raise ValueError(
                'Set only one of affinity and metric: affinity="precomputed" needs no distances.'
            )
        if not isinstance(self.model, str) and (self.perplexity is not None or self.dense):
            raise ValueError(
                "perplexity and dense set up a model given by name. With a triplet, pass them "
                "to its affinity instead."
            )

    def _checked(self, X: Any, reset: bool) -> Any:
        return in_metric(validation.checked_data(self, X, reset=reset), self.metric)

    def _checked_input(
        self, X: Any, sample_weight: Any = None, batches: Any = None
    ) -> tuple[Any, np.ndarray, np.ndarray | None]:
        X = self._checked(X, reset=True)
        if self._precomputed and X.shape[0] != X.shape[1]:
            raise ValueError(
                "A precomputed matrix must be square, with a row and a column for each sample, "
                f"but its shape is {X.shape}."
            )
        weights = validation.checked_weights(sample_weight, X.shape[0])
        if batches is not None:
            batches = checked_batches(batches, weights, self.n_prototypes)
        return X, weights, batches

    def _triplet(self, perplexity: float | None) -> models.Model:
        if isinstance(self.model, str):
            options = {"dense": self.dense, "rare_groups": self.rare_groups}
            model = models.named_model(self._model, perplexity, curvature=self.curvature, **options)
        else:
            model = models.checked_model(self.model)
        return model if self.kernel is None else models.with_kernel(model, self.kernel)

    @property
    def _model(self) -> Any:
        return self.model

    def _prototype_count(self, weights: np.ndarray, batches: np.ndarray | None) -> int:
        return int(self.n_prototypes or min(50, (int(np.count_nonzero(weights)) + 1) // 2))

    def _prepare(
        self, X: Any, weights: np.ndarray, batches: np.ndarray | None
    ) -> tuple[Pooled, np.ndarray | None]:
        firsts, batches = self._stand_ins(X, weights, batches)
        pooled = Pooled.of(X, weights, firsts, self._precomputed, self._order(X))
        if batches is None:
            return pooled, None
        return pooled, np.unique(batches[pooled.rows], return_inverse=True)[1]

    def _stand_ins(
        self, X: Any, weights: np.ndarray, batches: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """For each sample, the one that carries its weight in the fit, and the batch to keep to."""
        return np.arange(len(weights)), batches

    def _order(self, X: Any) -> np.ndarray | None:
        """A key to sort the samples by during the fit, if any."""
        return None

    def _checked_count(self, weights: np.ndarray, batches: np.ndarray | None) -> int:
        n, size = self._prototype_count(weights, batches), len(weights)
        if n > size:
            raise ValueError(
                f"n_prototypes={n} is more than the {size} samples to summarise. Ask for at most "
                f"{size} prototypes, or leave the number unset to have it suit the data."
            )
        return n if batches is None else max(n, int(batches.max()) + 1)

    def _generator(self) -> np.random.Generator:
        seed = self.random_state
        if not isinstance(seed, np.random.Generator):
            seed = check_random_state(seed).randint(2**31)
        return np.random.default_rng(seed)

    def _task(self, pooled: Pooled, batches: np.ndarray | None) -> Task:
        X, size, n = pooled.X, len(pooled.rows), self._checked_count(pooled.weights, batches)
        model = self._triplet(self._perplexity(pooled.shares.nnz, size))
        samples = None
        if self.affinity == "precomputed":
            model = model._replace(affinity=lambda _: X)
        else:
            samples = as_measured(X, self.metric, self.neighbors)
        criterion = Criterion(model.kernel, model.loss, self.normalization)
        if not criterion.stays_sparse(n):
            memory.require("The step in Z", n, n, 12, memory.FEWER_PROTOTYPES)
        rng, placement = self._generator(), choose_placement(self.device, self.dtype)
        problem = (samples, pooled.weights, model.affinity, criterion)
        task = Task(*problem, n, int(self.n_components), placement, rng, batches)
        if hasattr(self, "_shared"):  # see `distr.baselines.sequential.Shared`
            C, source = self._shared.once(("affinity", None), lambda: (task.affinity, task.source))
            vars(task).update(affinity=C, source=source)  # cached properties
        return task

    def _perplexity(self, size: int, distinct: int) -> float | None:
        """Shrink a perplexity that was chosen for `size` samples, if the distinct ones are few."""
        if self.perplexity is None or distinct == size:
            return self.perplexity
        asked = checked_perplexity(self.perplexity, size)
        least = checked_perplexity(None, distinct, default=asked)
        return min(asked, max(asked * distinct / size, least))

    def _publish(self, task: Task, solution: Solution) -> None:
        coupling, geometry = solution.coupling.to(HOST), task.criterion.geometry
        groups = Membership(coupling.labels, task.source.weights, coupling.n_prototypes)
        self.embedding_ = to_numpy(geometry.coordinates(HOST.tensor(solution.points)))
        self.coupling_ = coupling.to_scipy()
        self.weights_ = self.coupling_.sum(axis=0)
        self.medoids_ = medoids(task.affinity, task.criterion.kernel, groups)
        self.labels_ = groups.labels.numpy().copy()
        self._rule = self._assignment_rule(task, solution)
        self._publish_descent(task, solution.losses, solution.converged, solution.scale)

    def _publish_descent(
        self, task: Task, losses: list[float], converged: bool, scale: float | None
    ) -> None:
        self.loss_curve_, self.loss_, self.n_iter_ = np.array(losses), losses[-1], len(losses) - 1
        self.converged_, self.scale_ = converged, scale
        self.geometry_, self._n_features_out = task.criterion.geometry, task.n_components

    def _assignment_rule(self, task: Task, solution: Solution) -> assignment.Rule:
        if task.samples is None:
            return assignment.Strongest(self.coupling_ @ sparse.diags_array(1 / self.weights_))
        # A copy of the record, without the index that the fit built.
        features = None if task.features is None else replace(task.features)
        return assignment.Vote(self.labels_.copy(), features)

    def _assign(self, X: Any, batches: Any = None) -> np.ndarray:
        if self._precomputed and len(self._fitted_rows) < X.shape[1]:
            X = X[:, self._fitted_rows]
        return assignment.place(self._rule, X, self.batches_, batches)

    def _spread(self, pooled: Pooled, batches: Any) -> None:
        """Extend the result to the copies of fitted samples, and to samples without weight."""
        self._fitted_rows, rest, self.batches_ = pooled.rows, pooled.weightless, None
        placed = self._assign(rest) if rest.shape[0] else np.empty(0, np.int64)
        self.labels_ = pooled.spread(self.labels_, placed)
        self.medoids_ = pooled.rows[self.medoids_]
        self.coupling_ = (pooled.shares @ self.coupling_).sorted_indices()
        if batches is not None:
            self.batches_ = validation.batch_names(batches, len(self.labels_))[self.medoids_]
