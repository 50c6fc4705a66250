"""The scikit-learn face: an estimator holds a finished fit, and shows it as attributes."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.base import (
    BaseEstimator,
    ClassNamePrefixFeaturesOutMixin,
    ClusterMixin,
    TransformerMixin,
)
from sklearn.utils import Tags

from distr.estimator.levels import Chunks, in_chunks
from distr.estimator.placement import Placing
from distr.fit.joint import held
from distr.fit.levels import looked_up
from distr.fit.record import Fit, Lazy
from distr.fitting.cautions import finished
from distr.fitting.parameters import Parameters
from distr.runtime.threads import threads
from distr.samples import MatrixLike


class Holder(BaseEstimator):
    """Holds a fit, whose attributes of the names in `_SHOWN` it has too.

    They are set last, so a fit that fails changes none. A pickle has only the fit, in the versioned
    form of `distr.save`.
    """

    _SHOWN: ClassVar[tuple[str, ...]] = (
        *("embedding_", "weights_", "labels_", "geometry_"),
        *("loss_", "loss_curve_", "n_iter_", "converged_"),
    )

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    @property
    def groups_(self) -> np.ndarray:
        with threads(self.n_jobs):
            return held(self).groups_

    def _show(self) -> None:
        for name in self._SHOWN:
            self.__dict__.pop(name, None)
            if hasattr(self._fit, name):
                setattr(self, name, getattr(self._fit, name))

    def __getstate__(self) -> dict[str, Any]:
        state = super().__getstate__()
        return {name: value for name, value in state.items() if name not in self._SHOWN}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if self.__sklearn_is_fitted__():
            self._show()

    def __sklearn_is_fitted__(self) -> bool:
        return vars(self).get("_fit") is not None


@dataclass(repr=False, eq=False)
class Reducer(
    Placing, ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, Holder, Parameters
):
    """An estimator for one data set. A subclass writes `fit`, and ends it with `_publish`."""

    _SHOWN = (
        *Holder._SHOWN,
        *("coupling_", "medoids_", "levels_", "sample_embedding_", "batches_", "scale_"),
        *("n_features_in_", "feature_names_in_"),
    )

    def fit(self, X: MatrixLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        raise NotImplementedError

    @property
    def connectivities_(self) -> sparse.csr_array:
        with threads(self.n_jobs):
            return held(self).connectivities_

    @property
    def _n_features_out(self) -> int:
        return self.embedding_.shape[1]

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

    def _publish(self, fit: Fit) -> Self:
        return self._hold(finished(fit, self))

    def _hold(self, fit: Fit, chunks: Chunks = None) -> Self:
        self._fit, self._chunks = fit, chunks
        self._show()
        return self

    def _show(self) -> None:
        super()._show()
        self.levels_ = in_chunks(self._fit.levels_, vars(self).get("_chunks"))
        self.labels_ = self.levels_[-1].labels

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.input_tags.pairwise = self._precomputed
        tags.input_tags.positive_only = self.metric == "precomputed"
        tags.transformer_tags.preserves_dtype = ["float64"]
        return tags
