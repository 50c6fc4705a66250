"""The rows of each view, checked: those to fit, and new ones to place."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import clone

from distr.estimator import DistR
from distr.fit.assignment import Vote
from distr.fit.placement import Placed, Reference
from distr.fitting.posing import Posed, pose
from distr.runtime.threads import threads
from distr.samples import Matrix, MatrixLike, validation
from distr.samples.metrics import ANGLES

_MANY_FEATURES = 8


class View(NamedTuple):
    """A view's matrix, and the key of `obsm` that it had in an AnnData, if any."""

    X: MatrixLike
    key: str | None


def checked_views(views: object) -> list[View]:
    if not isinstance(views, list | tuple) or not views:
        raise ValueError(
            f"views must be a list with a matrix or an AnnData for each view, not {views!r:.60}."
        )
    keys = ["X_pca" if "X_pca" in getattr(view, "obsm", ()) else None for view in views]
    return [View(matrix_of(view, key), key) for view, key in zip(views, keys, strict=True)]


def checked_view(view: object, count: int) -> int:
    if not isinstance(view, Integral) or not 0 <= int(view) < count:
        raise ValueError(f"There is no view {view!r}. The views are numbered 0 to {count - 1}.")
    return int(view)


def automatic_metric(X: Matrix) -> str:
    """Rows of counts differ most in their totals, which tell nothing of their kind."""
    counts = X.shape[1] >= _MANY_FEATURES and X.min() >= 0 and X.sum(axis=1).all()
    return "cosine" if counts else "euclidean"


def pose_each(
    model: DistR, sources: list[View], metric: str | Sequence[str], rng: np.random.Generator
) -> Iterator[tuple[DistR, Posed]]:
    """For each view, an estimator that knows its columns and its metric, and its problem."""
    metrics = list(metric) if isinstance(metric, list | tuple) else [metric] * len(sources)
    if len(metrics) != len(sources):
        raise ValueError(f"metric names {len(metrics)} metrics, for {len(sources)} views.")
    for view, ((X, _), name) in enumerate(zip(sources, metrics, strict=True)):
        validation.check_choice("metric", name, ("auto", "euclidean", *ANGLES))
        fit = clone(model)
        with _blaming(view):
            if len(sources) > 1:  # of which one may have fewer rows than there are prototypes
                fit.set_params(n_prototypes=1)
                if name == "auto":
                    name = automatic_metric(validation.checked_data(None, X, reset=True))
            fit.set_params(metric="euclidean" if name == "auto" else name)
            posed = pose(fit, X, options=model._options(), rng=rng)
        posed.columns.record(fit)
        yield fit, posed


@dataclass(frozen=True, eq=False)
class Placer:
    """Places new rows of one view. `checker` knows the view's columns and metric."""

    checker: DistR
    rule: Vote
    key: str | None

    @classmethod
    def of(cls, checker: DistR, posed: Posed, labels: np.ndarray, source: View) -> Self:
        assert posed.problem.features is not None
        vote = Vote(labels[posed.pooled.rows], replace(posed.problem.features))
        return cls(checker, vote, source.key)

    def __call__(self, X: MatrixLike, n_jobs: int | None) -> np.ndarray:
        rows = self.checker._checked_new(matrix_of(X, self.key))
        with threads(n_jobs):
            return self.rule(rows)

    def place(self, X: MatrixLike, embedding: np.ndarray, n_jobs: int | None) -> Placed:
        rows = self.checker._checked_new(matrix_of(X, self.key))
        with threads(n_jobs):
            return Reference(self.rule, embedding).place(rows, None)


def matrix_of(view: Any, key: str | None) -> Any:
    if not hasattr(view, "obsm"):
        return view
    if key is not None and key not in view.obsm:
        raise ValueError(f"The view was fitted on obsm[{key!r}], which these cells lack.")
    X = view.X if key is None else view.obsm[key]
    if X is None:
        raise ValueError("An AnnData has neither obsm['X_pca'] nor X. Pass the matrix to use.")
    return X.to_memory() if hasattr(X, "to_memory") else X


@contextmanager
def _blaming(view: int) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"View {view}: {error}") from error
