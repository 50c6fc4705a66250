"""The scikit-learn face: a finished fit becomes attributes, which then place new samples."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from distr.estimator.cautions import warn_of_descent, warn_of_prototypes
from distr.estimator.parameters import Parameters
from distr.fit import assignment
from distr.fit.placement import Known, Placed, Reference, connectivities
from distr.fitting.levels import Level, looked_up
from distr.fitting.rows import Fit, Map
from distr.runtime.threads import threads
from distr.samples import Matrix, MatrixLike, validation

if TYPE_CHECKING:
    import dask.array

    from distr.fit.chunked import LazyPlacer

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
        """Return the prototype of each new sample.

        The ten nearest fitted samples vote, each with the inverse of its squared distance, so a
        fitted sample keeps its label. The models "pca" and "mds" instead choose the prototype where
        the sample adds the least loss, unless the vote sends it to a far outlier. With precomputed
        affinities, it joins the prototype whose members have the greatest mean affinity to it.

        Parameters
        ----------
        X : array, DataFrame, sparse matrix, tensor or Dask array
            The new samples, with the columns of the fitted ones. After a fit of a precomputed
            matrix, X holds their affinities or distances to the fitted samples. A Dask array gives
            a lazy result.
        batches : array, optional
            The batch of each new sample, which keeps it to the prototypes of that batch. After a
            fit with several batches, leaving them out gives a warning.
        """
        check_is_fitted(self, "labels_")
        if hasattr(X := validation.unwrapped(X), "map_blocks"):
            return self._lazily().predict(X, batches)
        rows = self._for_rule(X)
        with threads(self.n_jobs):
            return assignment.place(self._rule, rows, self.batches_, batches)

    def place(
        self, X: MatrixLike, *, batches: ArrayLike | None = None, classes: ArrayLike | None = None
    ) -> Placed:
        """Return each new sample's prototype, position, confidence and novelty, as a `Placed`.

        X and `batches` are as for `predict`. If `classes` gives a class or None for each fitted
        sample, each new sample also gets a class, and a confidence in that class.
        """
        check_is_fitted(self, "labels_")
        labels, rows = self.labels_, self._fitted_rows
        known = None if classes is None else Known.of(classes, np.asarray(labels), rows)
        with threads(self.n_jobs):
            if hasattr(X := validation.unwrapped(X), "map_blocks"):
                return self._lazily().place(X, batches, known)
            return self._reference.place(self._for_rule(X), batches, known)

    @property
    def connectivities_(self) -> sparse.csr_array:
        check_is_fitted(self, "labels_")
        with threads(self.n_jobs):
            return connectivities(self._reference.links)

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
        """Fit with the arguments of `fit`, and return the prototype of each sample."""
        return self.fit(X, y, sample_weight, **arguments).labels_

    def _lazily(self) -> "LazyPlacer":
        from distr.fit.chunked import LazyPlacer  # late, since Dask is optional

        columns = self._fitted_rows if self._precomputed else None
        return LazyPlacer(self._reference, self.n_features_in_, self.metric, columns)

    def _for_rule(self, X: MatrixLike) -> Matrix:
        """New rows, checked. A precomputed matrix keeps the columns of the samples with weight."""
        rows, fitted = self._checked_new(X), self._fitted_rows
        if self._precomputed and fitted is not None and len(fitted) < rows.shape[1]:
            return rows[:, fitted]
        return rows

    def _publish(self, fit: Fit) -> Self:
        self.labels_, self.coupling_, self.medoids_ = fit.labels, fit.coupling, fit.medoids
        self.levels_, self.sample_embedding_ = fit.levels or [fit.finest], fit.sample_embedding
        self.batches_, self.scale_ = fit.batches, fit.criterion.scale
        self._rule, self._fitted_rows, self._reference = fit.rule, fit.fitted_rows, fit.reference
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
            own = state["sample_embedding_"]
            own = None if own is None else own[state["_fitted_rows"]]
            reference = Reference(state["_rule"], state["embedding_"], state["batches_"], own)
            state = {"_reference": reference, **state}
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
