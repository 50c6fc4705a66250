"""The scikit-learn face shared by `DistR` and the baselines."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import (
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from distr.clustering.medoids import medoids
from distr.estimator import assignment
from distr.estimator.cautions import warn_of_result
from distr.estimator.copies import Pooled
from distr.estimator.levels import Level, looked_up
from distr.estimator.posing import Posing
from distr.estimator.task import Task
from distr.runtime.devices import HOST, to_numpy
from distr.runtime.threads import threads
from distr.samples import validation
from distr.solvers.descent import Solution
from distr.structures.couplings import Membership


@dataclass(repr=False, eq=False)
class Reducer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, Posing):
    """Has a subclass solve the task, and turns its `Solution` into fitted attributes."""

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
        super().__setstate__(state)
        if "labels_" in state:  # of an earlier release, perhaps
            absent = dict.fromkeys(["batches_", "scale_", "sample_embedding_"])
            self.__dict__ = {**absent, "levels_": [self._finest_level()], **self.__dict__}

    def _finest_level(self) -> Level:
        return Level(self.labels_, self.embedding_, self.weights_, self.medoids_)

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
        """Add the levels above the finished fit, and the positions below it."""
        self.levels_ = [self._finest_level()]
        self.sample_embedding_: np.ndarray | None = None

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
