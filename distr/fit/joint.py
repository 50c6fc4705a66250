"""The fit of several views."""

from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from distr.clustering.majority import majority, membership
from distr.fit.groups import grouped
from distr.fit.naming import numbered
from distr.fit.placement import Placed, coded
from distr.fit.record import Fit, Lazy
from distr.runtime.threads import threads

_SHARED = (
    *("embedding_", "weights_", "loss_curve_", "loss_", "n_iter_", "converged_", "geometry_"),
    *("settings", "warnings", "naming"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JointFit:
    """A finished fit of several views, with the attributes and methods of `MultiViewDistR`.

    Each of its `views` is a `Fit` on the shared prototypes. `families` (m,) numbers the groups of
    prototypes that were matched as one.
    """

    views: list[Fit]
    view_weights_: np.ndarray
    confidence_: np.ndarray
    agreement_: float
    families: np.ndarray

    def __getattr__(self, name: str) -> Any:
        if name not in _SHARED:
            raise AttributeError(f"A fit of several views has no attribute {name!r}.")
        return getattr(self.views[0], name)

    @property
    def labels_(self) -> list[np.ndarray]:
        return [view.labels_ for view in self.views]

    @property
    def couplings_(self) -> list[sparse.csr_array]:
        return [view.coupling_ for view in self.views]

    @property
    def scales_(self) -> np.ndarray:
        return np.array([view.scale_ for view in self.views], float)

    @cached_property
    def groups_(self) -> np.ndarray:
        if (groups := self.views[0].groups) is not None:
            return groups
        with threads(None):
            return grouped([view.reference for view in self.views], self.weights_)

    @property
    def group_names(self) -> list[str]:
        return numbered(self.groups_) if self.naming is None else list(self.naming.names)

    @property
    def unmatched_(self) -> np.ndarray:
        return unmatched(self.view_weights_)

    def view(self, number: int) -> Fit:
        if not isinstance(number, Integral) or not 0 <= number < len(self.views):
            raise ValueError(
                f"There is no view {number!r}. The views are numbered 0 to {len(self.views) - 1}."
            )
        return self.views[number]

    def predict(self, X: Any, view: int = 0) -> Lazy:
        return self.view(view).predict(X)

    def transform(self, X: Any, view: int = 0) -> Lazy:
        return self.view(view).transform(X)

    def place(self, X: Any, view: int = 0) -> Placed:
        placed = self.view(view).place(X)
        if placed.classes is None or placed.class_confidence is None:
            return placed
        # A label that came through the matching of the views is no surer than that.
        sure = placed.class_confidence * self.confidence_[placed.labels]
        classes = np.where(sure > 0, placed.classes, np.array(None))
        return replace(placed, classes=classes, class_confidence=sure)

    def transfer(self, y: ArrayLike, source: int = 0, target: int = 1) -> np.ndarray:
        members, labels = self.view(source).coupling_, self.view(target).labels_
        if np.shape(y) != members.shape[:1]:
            raise ValueError(
                f"y has the shape {np.shape(y)}, but view {source} has {members.shape[0]} samples. "
                "Give a label or None for each."
            )
        (codes, names), families = coded(y, sort=False), self.families
        own = majority(codes, members)[0]
        of_family = majority(codes, members @ membership(families, len(families)))[0][families]
        winners = np.where(self.view_weights_[source] > 0, own, of_family)
        return names[np.where(labels < 0, -1, winners[labels])]

    def __repr__(self) -> str:
        return f"<Fit of {len(self.views)} views as {len(self.confidence_):,} prototypes>"


def unmatched(view_weights: np.ndarray) -> np.ndarray:
    """Which prototypes hold only one of several views."""
    return (view_weights > 0).sum(axis=0) < min(len(view_weights), 2)


def held(fit: Any) -> Any:
    """The `Fit` or `JointFit` that a fitted estimator holds, or that one itself."""
    if isinstance(fit, Fit | JointFit):
        return fit
    from sklearn.utils.validation import check_is_fitted

    check_is_fitted(fit)
    if not hasattr(fit, "_fit"):
        raise TypeError(f"Give a fit or an estimator of distr, not a {type(fit).__name__}.")
    return fit._fit
