"""The part of a fit that places new samples, from their columns as read to their prototypes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.utils.validation import check_array, check_is_fitted

from distr.fit import assignment
from distr.fit.assignment import Rule, Strongest
from distr.fit.novelty import either
from distr.fit.placement import Known, Placed, Reference, connectivities
from distr.fitting.levels import Level, computed
from distr.fitting.views.fit import unmatched
from distr.fitting.views.inputs import checked_view, matrix_of
from distr.prepare.counts import Preparation
from distr.prepare.matching import matched
from distr.prepare.surprise import Surprise
from distr.read.contents import Layout
from distr.runtime.cautions import warn
from distr.runtime.threads import threads
from distr.samples import Features, Matrix, Neighbors, validation
from distr.samples.metrics import ANGLES, in_metric
from distr.samples.projection import Projection

if TYPE_CHECKING:
    from distr.estimator.base import Reducer
    from distr.estimator.views import MultiViewDistR

_PROBES = 200  # samples of each side, to judge whether new ones resemble the fitted ones
_IN_ORDER = 100_000  # up to so many rows, the releases that stored no `rows` kept their order


@dataclass(frozen=True, eq=False, repr=False)
class Predictor:
    """Public are ``predict``, ``place``, ``transform``, ``embedding_``, ``weights_`` and
    ``connectivities_``, as in ``DistR``.

    So are ``levels_``, if the fit had several, and ``sample_embedding_``.
    ``columns`` are those of a precomputed matrix whose samples had weight in the fit. ``majority``
    is each prototype's commonest label, or empty if it has none, and ``batches`` its batch.
    ``angle`` is the metric, if that is cosine or correlation.

    Files of earlier releases lack the rest. ``assignments`` has each fitted sample's prototype, and
    ``rows`` are those of them that vote, with their labels in ``classes``. ``graph``, ``links`` and
    ``n_drawn`` are for the ``Reference``. ``surprise`` sees what the ``preparation`` leaves out.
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
    transform_to: str = "prototypes"
    assignments: np.ndarray | None = None
    rows: np.ndarray | None = None
    classes: list[str] | None = None
    graph: Neighbors | None = None
    links: sparse.csr_array | None = None
    n_drawn: int | None = None
    surprise: Surprise | None = None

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
            transform_to=getattr(fit, "transform_to", "prototypes"),
            assignments=np.asarray(fit.labels_, np.int32),
            rows=fit._fitted_rows,
            graph=fit._reference.given_graph,
            links=fit._reference.given_links,
            n_drawn=fit._reference.n_drawn,
        )

    @property
    def precomputed(self) -> str | None:
        if self.columns is None:
            return None
        return "affinity" if isinstance(self.rule, Strongest) else "distance"

    @property
    def connectivities_(self) -> sparse.csr_array:
        with threads(None):
            return connectivities(self._reference.links)

    def predict(
        self, X: Any, features: Sequence[str] | None = None, *, batches: Any = None
    ) -> np.ndarray:
        """The prototype of each row of X, which is prepared as the fitted samples were.

        Columns are matched by name if both sides have names: ``features``, or a DataFrame's. In a
        fit of raw counts, a cell without counts in the fit's genes gets -1, with a warning.
        After a fit with batches, ``batches`` keeps each sample to the prototypes of its own.
        """
        X, names, filled = self._checked(X, features, batches)
        labels = np.full(len(filled), -1)
        if filled.any():
            with threads(None):
                labels[filled] = assignment.place(self.rule, self._prepared(X), self._homes, names)
        return labels

    def place(
        self,
        X: Any,
        features: Sequence[str] | None = None,
        *,
        batches: Any = None,
        classes: ArrayLike | None = None,
    ) -> Placed:
        """As ``DistR.place``, for input as ``predict`` takes it.

        Without ``classes``, a fit of ``distr reduce`` transfers its own labels.
        """
        known = self._own_classes() if classes is None else self._given_classes(classes)
        X, names, filled = self._checked(X, features, batches)
        if not filled.any():
            return Placed.of_none(self.embedding_.shape[1], known is not None).spread(filled)
        with threads(None):
            placed = self._reference.place(self._prepared(X), names, known)
        if self.surprise:
            given = X if self.layout.counts else in_metric(X, self.angle or "euclidean")
            placed = replace(placed, novelty=either(placed.novelty, self.surprise(given)))
        elif self.preparation:
            warn(
                "An earlier release saved this fit, without what it takes to see beyond its "
                "projection. The novelty will miss new kinds of samples. Fit again to find them."
            )
        return placed.spread(filled)

    def transform(
        self, X: Any, features: Sequence[str] | None = None, *, batches: Any = None
    ) -> np.ndarray:
        """The coordinates that ``transform_to`` names, or NaN for a cell that gets no prototype."""
        if self.transform_to == "samples":
            return self.place(X, features, batches=batches).embedding
        labels = self.predict(X, features, batches=batches)
        return np.where(labels[:, None] < 0, np.nan, self.embedding_[labels])

    def _checked(
        self, X: Any, features: Sequence[str] | None, batches: Any
    ) -> tuple[Matrix, np.ndarray | None, np.ndarray]:
        """The rows that can be placed, in the fit's columns; their batches; and which they are."""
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
        filled = np.ones(X.shape[0], bool) if genes is None else X.sum(axis=1) > 0
        if filled.all():
            return X, names, filled
        warn(
            f"{np.sum(~filled):,} of the cells have no counts in the fit's genes, and get no "
            "prototype."
        )
        return X[filled], None if names is None else names[filled], filled

    def _prepared(self, X: Matrix) -> Matrix:
        X = prepared(X, self.preparation, self.angle)
        X = X if sparse.issparse(X) else np.ascontiguousarray(X)
        if not self.precomputed and (fitted := self.rule.vote.features):
            _warn_if_foreign(X, fitted)
        return X

    @property
    def _homes(self) -> np.ndarray | None:
        return None if self.batches is None else _as_text(self.batches)

    @cached_property
    def _reference(self) -> Reference:
        positions, own = None, self.sample_embedding_
        if own is not None and (rows := self._rows_among(len(own))) is not None:
            positions = own[rows]
        elif own is not None:
            warn(
                "An earlier release saved this fit, and did not keep which position is whose. New "
                "samples lie among their neighbours' prototypes. Fit again for finer positions."
            )
        return Reference(
            self.rule, self.embedding_, self._homes, positions, self.graph, self.links, self.n_drawn
        )

    def _rows_among(self, size: int) -> np.ndarray | None:
        """Which of `size` fitted samples vote, if that is known."""
        if self.assignments is None and size == len(self.rule.vote.labels) <= _IN_ORDER:
            return np.arange(size)
        return self.rows

    def _own_classes(self) -> Known | None:
        def objects(names: list[str]) -> np.ndarray:
            return np.array([name or None for name in names], object)

        if self.majority is None:
            return None
        return Known(objects(self.majority), objects(self.classes) if self.classes else None)

    def _given_classes(self, classes: ArrayLike) -> Known:
        rows = self._rows_among(np.size(classes))
        if self.assignments is None and rows is None:
            raise ValueError(
                "An earlier release saved this fit, with a list of samples that these classes do "
                "not match. Give a class for each fitted sample, or fit again."
            )
        labels = self.rule.vote.labels if self.assignments is None else self.assignments
        return Known.of(classes, labels, rows)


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

    @property
    def unmatched_(self) -> np.ndarray:
        return unmatched(self.view_weights_)

    def predict(self, X: Any, view: int = 0) -> np.ndarray:
        own, matrix = self._view(X, view)
        return own.predict(matrix)

    def place(self, X: Any, view: int = 0) -> Placed:
        own, matrix = self._view(X, view)
        return self.doubting(own.place(matrix))

    def doubting(self, placed: Placed) -> Placed:
        """A label that came through the matching of the views is no surer than that."""
        if placed.class_confidence is None:
            return placed
        sure = placed.class_confidence * self.confidence_[placed.labels]
        return replace(placed, class_confidence=sure)

    def transform(self, X: Any, view: int = 0) -> np.ndarray:
        labels = self.predict(X, view)
        return np.where(labels[:, None] < 0, np.nan, self.embedding_[labels])

    def _view(self, X: Any, view: int) -> tuple[Predictor, Any]:
        own = self.views[checked_view(view, len(self.views))]
        part = own.layout.part or ""
        return own, matrix_of(X, part[5:] if part.startswith("obsm/") else None)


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
        warn(
            "Most of the new samples lie far from every fitted one, so their prototypes mean "
            "little. Check that they have the units and the preprocessing of the fitted ones."
        )
