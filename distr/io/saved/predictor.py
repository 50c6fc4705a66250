"""The part of a fit that places new samples, from their columns as read to their prototypes."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.validation import check_array, check_is_fitted

from distr.estimator.assignment import Linear, Rule, Strongest, Vote, place
from distr.estimator.levels import Level, computed
from distr.estimator.views.inputs import checked_view, matrix_of
from distr.io.contents import Layout
from distr.io.saved.matching import matched
from distr.runtime.threads import threads
from distr.samples import Features, validation
from distr.samples.metrics import ANGLES, in_metric
from distr.samples.projection import Projection
from distr.single_cell.preparation import Preparation

if TYPE_CHECKING:
    from distr.estimator.base import Reducer
    from distr.estimator.views import MultiViewDistR

_PROBES = 200  # samples of each side, to judge whether new ones resemble the fitted ones


@dataclass(frozen=True, eq=False, repr=False)
class Predictor:
    """Public are ``predict``, ``transform``, ``embedding_`` and ``weights_``, as in ``DistR``.

    So are ``levels_``, if the fit had several, and ``sample_embedding_``.
    ``columns`` are those of a precomputed matrix whose samples had weight in the fit. ``majority``
    is each prototype's commonest label, or empty if it has none, and ``batches`` its batch.
    ``angle`` is the metric, if that is cosine or correlation.
    """

    embedding_: np.ndarray
    weights_: np.ndarray
    layout: Layout
    rule: Rule
    preparation: Preparation | Projection | None = None
    columns: np.ndarray | None = None
    majority: list[str] | None = None
    angle: str | None = None
    batches: list[str] | None = None
    levels_: Sequence[Level] = ()
    sample_embedding_: np.ndarray | None = None

    @classmethod
    def of(cls, fit: Reducer) -> Self:
        check_is_fitted(fit)
        columns = fit._fitted_rows if fit._precomputed else None
        return cls(
            fit.embedding_,
            fit.weights_,
            _layout(fit),
            fit._rule,
            columns=columns,
            angle=_angle(fit),
            batches=None if fit.batches_ is None else _as_text(fit.batches_).tolist(),
            levels_=computed(levels) if len(levels := getattr(fit, "levels_", ())) > 1 else (),
            sample_embedding_=getattr(fit, "sample_embedding_", None),
        )

    @property
    def precomputed(self) -> str | None:
        if self.columns is None:
            return None
        return "affinity" if isinstance(self.rule, Strongest) else "distance"

    def predict(
        self, X: Any, features: Sequence[str] | None = None, *, batches: Any = None
    ) -> np.ndarray:
        """The prototype of each row of X, which is prepared as the fitted samples were.

        Columns are matched by name if both sides have names: ``features``, or a DataFrame's. In a
        fit of raw counts, a cell without counts in the fit's genes gets -1, with a warning.
        After a fit with batches, ``batches`` keeps each sample to the prototypes of its own.
        """
        if not isinstance(X, pd.DataFrame):  # whose other columns need not hold numbers
            X = check_array(X, accept_sparse="csr", ensure_all_finite=False, input_name="X")
        elif features is None and X.columns.inferred_type == "string":
            features = list(X.columns)
        genes = self.preparation.genes if isinstance(self.preparation, Preparation) else None
        X = matched(X, features, self.layout, genes)
        X = check_array(X, accept_sparse="csr", dtype=np.float64, input_name="X")
        if sparse.issparse(X):
            X = sparse.csr_array(X)
        if genes is not None and X.min() < 0:
            raise ValueError("The fit is of raw counts, but some values are negative. Give counts.")
        if self.precomputed == "distance":
            X = validation.checked_distances(X)
        if self.columns is not None:
            X = X[:, self.columns]
        names = None if batches is None else _as_text(validation.batch_names(batches, X.shape[0]))
        if genes is None or (filled := X.sum(axis=1) > 0).all():
            return self._assign(X, names)
        warnings.warn(
            f"{np.sum(~filled):,} of the cells have no counts in the fit's genes, and get no "
            "prototype.",
            stacklevel=2,
        )
        labels = np.full(len(filled), -1)
        if filled.any():
            labels[filled] = self._assign(X[filled], None if names is None else names[filled])
        return labels

    def transform(
        self, X: Any, features: Sequence[str] | None = None, *, batches: Any = None
    ) -> np.ndarray:
        """The coordinates of each row's prototype, or NaN for a cell that gets none."""
        labels = self.predict(X, features, batches=batches)
        return np.where(labels[:, None] < 0, np.nan, self.embedding_[labels])

    def _assign(self, X: Any, batches: np.ndarray | None) -> np.ndarray:
        with threads(None):
            X = prepared(X, self.preparation, self.angle)
            X = X if sparse.issparse(X) else np.ascontiguousarray(X)
            vote = self.rule.vote if isinstance(self.rule, Linear) else self.rule
            if isinstance(vote, Vote) and vote.features is not None:
                _warn_if_foreign(X, vote.features)
            homes = None if self.batches is None else _as_text(self.batches)
            return place(self.rule, X, homes, batches)


@dataclass(frozen=True, eq=False, repr=False)
class ViewsPredictor:
    """The same for ``MultiViewDistR``, whose attributes of these names it has."""

    views: Sequence[Predictor]
    view_weights_: np.ndarray
    confidence_: np.ndarray

    @classmethod
    def of(cls, fit: MultiViewDistR) -> Self:
        check_is_fitted(fit)
        views = [
            Predictor(
                fit.embedding_,
                fit.weights_,
                _layout(placer.checker),
                placer.rule,
                angle=_angle(placer.checker),
            )
            for placer in fit._placers
        ]
        parts = (placer.key and f"obsm/{placer.key}" for placer in fit._placers)
        views = [
            replace(view, layout=replace(view.layout, part=part))
            for view, part in zip(views, parts, strict=True)
        ]
        return cls(views, fit.view_weights_, fit.confidence_)

    @property
    def embedding_(self) -> np.ndarray:
        return self.views[0].embedding_

    @property
    def weights_(self) -> np.ndarray:
        return self.views[0].weights_

    def predict(self, X: Any, view: int = 0) -> np.ndarray:
        own = self.views[checked_view(view, len(self.views))]
        part = own.layout.part or ""
        return own.predict(matrix_of(X, part[5:] if part.startswith("obsm/") else None))

    def transform(self, X: Any, view: int = 0) -> np.ndarray:
        labels = self.predict(X, view)
        return np.where(labels[:, None] < 0, np.nan, self.embedding_[labels])


def _layout(fit: Reducer) -> Layout:
    names = getattr(fit, "feature_names_in_", None)
    return Layout(fit.n_features_in_, None if names is None else names.tolist())


def _angle(fit: Reducer) -> str | None:
    return fit.metric if fit.metric in ANGLES else None


def prepared(X: Any, preparation: Preparation | Projection | None, angle: str | None) -> Any:
    """The features between which Euclidean distances count.

    The ``angle`` is that between a cell's principal components, as in scanpy, but between other
    rows as they are given: a projection moves the origin.
    """
    if isinstance(preparation, Preparation):
        return in_metric(preparation(X), angle or "euclidean")
    X = in_metric(X, angle or "euclidean")
    return preparation(X) if preparation else X


def _as_text(batches: Any) -> np.ndarray:
    """The batch 1 of an array is the batch "1" of a table."""
    whole = (int(b) if isinstance(b, float) and b.is_integer() else b for b in batches)
    return np.array(list(map(str, whole)), dtype=object)


def _warn_if_foreign(X: Any, fitted: Features) -> None:
    """Every sample gets some prototype, so a file in other units would else pass unnoticed."""

    def reach(rows: Any, k: int) -> np.ndarray:
        return fitted.query(rows[:: 1 + rows.shape[0] // _PROBES].copy(), k)[1][:, -1]

    usual = np.quantile(reach(fitted.X, min(10, len(fitted))), 0.99)
    if np.median(reach(X, 1)) > usual > 0:
        warnings.warn(
            "Most of the new samples lie far from every fitted one, so their prototypes mean "
            "little. Check that they have the units and the preprocessing of the fitted ones.",
            stacklevel=4,
        )
