"""The scikit-learn face: a finished fit becomes attributes, which then place new samples."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from distr.estimator import assignment
from distr.estimator.cautions import warn_of_descent, warn_of_prototypes
from distr.estimator.fit import Fit, Map
from distr.estimator.levels import Level, looked_up
from distr.estimator.parameters import Parameters
from distr.runtime.threads import threads
from distr.samples import MatrixLike

if TYPE_CHECKING:
    import dask.array

Lazy: TypeAlias = "np.ndarray | dask.array.Array"  # the latter, for input that is one


class Mapper:
    """The attributes that all estimators share. A fit sets them last, so a failure changes none."""

    def _publish_map(self, found: Map) -> None:
        self.embedding_, self.weights_ = found.embedding, found.weights
        self.loss_curve_, self.loss_ = np.array(found.losses), found.losses[-1]
        self.n_iter_, self.converged_ = len(found.losses) - 1, found.converged
        self.geometry_ = found.geometry
        warn_of_descent(found)


@dataclass(repr=False, eq=False)
class Reducer(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, Mapper, Parameters):
    """An estimator for one data set. A subclass writes `fit`, and ends it with `_publish`."""

    def fit(self, X: MatrixLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        raise NotImplementedError

    def predict(self, X: MatrixLike, *, batches: ArrayLike | None = None) -> Lazy:
        """The prototype of each new sample.

        With precomputed input, X holds affinities or distances to the fitted samples. A Dask
        array gives a lazy Dask array. After a fit with batches, `batches` (N,) keeps each sample to
        the prototypes of its own.
        """
        check_is_fitted(self, "labels_")
        if hasattr(X, "map_blocks"):
            from distr.estimator.chunked import predict_lazily

            return predict_lazily(self, X, batches)
        rows, fitted = self._checked_new(X), self._fitted_rows
        if self._precomputed and fitted is not None and len(fitted) < rows.shape[1]:
            rows = rows[:, fitted]
        with threads(self.n_jobs):
            return assignment.place(self._rule, rows, self.batches_, batches)

    def transform(self, X: MatrixLike, *, batches: ArrayLike | None = None) -> Lazy:
        """The coordinates of each new sample's prototype."""
        return looked_up(self.embedding_, self.predict(X, batches=batches))

    def fit_transform(
        self,
        X: MatrixLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        **arguments: Any,
    ) -> Lazy:
        """Fit, with any `arguments` of `fit`, and return each sample's prototype's coordinates."""
        return looked_up(self.fit(X, y, sample_weight, **arguments).embedding_, self.labels_)

    def fit_predict(
        self,
        X: MatrixLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        **arguments: Any,
    ) -> Lazy:
        """Fit, with any `arguments` of `fit`, and return each sample's prototype."""
        return self.fit(X, y, sample_weight, **arguments).labels_

    def _publish(self, fit: Fit) -> Self:
        self.labels_, self.coupling_, self.medoids_ = fit.labels, fit.coupling, fit.medoids
        self.levels_, self.sample_embedding_ = fit.levels or [fit.finest], fit.sample_embedding
        self.batches_, self.scale_ = fit.batches, fit.criterion.scale
        self._rule, self._fitted_rows = fit.rule, fit.fitted_rows
        self._n_features_out = fit.embedding.shape[1]
        fit.columns.record(self)
        self._publish_map(fit)
        warn_of_prototypes(fit, self.n_prototypes)
        return self

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "labels_" in state:  # an earlier release's fit lacks some attributes
            parts = (state[name] for name in ("labels_", "embedding_", "weights_", "medoids_"))
            absent = dict.fromkeys(["batches_", "scale_", "sample_embedding_", "_fitted_rows"])
            state = {**absent, "levels_": [Level(*parts)], **state}
        super().__setstate__(state)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "labels_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = self._precomputed
        tags.input_tags.positive_only = self.metric == "precomputed"
        tags.transformer_tags.preserves_dtype = ["float64"]
        return tags
