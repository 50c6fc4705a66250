"""The fit of several views, from its settings and their features."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from distr.fit.joint import JointFit
from distr.fitting.cautions import warn_of_descent
from distr.fitting.parameters import Seed, plain
from distr.fitting.posing import Posed, pose
from distr.fitting.settings import Settings
from distr.fitting.views.anchors import checked_anchors
from distr.fitting.views.joint import fit_jointly
from distr.read.options import Options
from distr.recipes import default
from distr.runtime.cautions import recorded, warn
from distr.samples import Matrix, validation
from distr.samples.metrics import ANGLES

AMBIGUOUS = 0.7  # of the agreement
_MANY_FEATURES = 8


class AmbiguousMatchingWarning(UserWarning):
    """Other matchings of the views are nearly as good as the one that was kept."""


@dataclass(repr=False, eq=False)
class ViewSettings:
    """The parameters of `MultiViewDistR`, which documents them."""

    n_prototypes: int | None = None
    n_components: int = 2
    _: KW_ONLY
    metric: str | Sequence[str] = "auto"
    perplexity: float | None = None
    tightness: float | None = None
    tie: float = 1.0
    n_starts: int = 96
    max_iter: int = 100
    tol: float = 1e-4
    n_jobs: int | None = None
    random_state: Seed = None
    verbose: bool = False


def fitted_views(
    settings: ViewSettings,
    views: Sequence[Any],
    anchors: ArrayLike | None = None,
    anchor_labels: Sequence[ArrayLike] | None = None,
) -> JointFit:
    """For input as `MultiViewDistR.fit` takes it."""
    validation.check_number("tie", settings.tie, 0)
    validation.check_number("n_starts", settings.n_starts, 1, whole=True)
    shared = {own.name for own in fields(settings) if hasattr(Settings, own.name)} - {"metric"}
    model = Settings(**{name: getattr(settings, name) for name in shared})
    with recorded() as warned, model._running():
        rng = model._generator()
        posed = _pose_each(model, views, settings.metric, rng)
        sizes = [len(each.pooled.weighted) for each in posed]
        fit = fit_jointly(
            posed,
            checked_anchors(anchors, anchor_labels, sizes),
            n=settings.n_prototypes or default.prototype_count(np.array([sum(sizes)])),
            tie=settings.tie,
            n_starts=settings.n_starts,
            options=model._options(),
            rng=rng,
        )
        warn_of_descent(fit.views[0])
        if fit.agreement_ < AMBIGUOUS:
            warn(
                "The matching of the views is ambiguous: other matchings fit nearly as well (they "
                f"agree to {fit.agreement_:.2f}). Do not trust a prototype of low confidence. "
                "Known pairs or labels, given as anchors, can settle it.",
                AmbiguousMatchingWarning,
            )
    told = [replace(view, settings=plain(settings), warnings=warned) for view in fit.views]
    return replace(fit, views=told)


def automatic_metric(X: Matrix) -> str:
    """Rows of counts differ most in their totals, which tell nothing of their kind."""
    counts = X.shape[1] >= _MANY_FEATURES and X.min() >= 0 and X.sum(axis=1).all()
    return "cosine" if counts else "euclidean"


def _pose_each(
    model: Settings, views: Sequence[Any], metric: str | Sequence[str], rng: np.random.Generator
) -> list[Posed]:
    if not isinstance(views, list | tuple) or not views:
        raise ValueError(
            f"views must be a list with a matrix or an AnnData for each view, not {views!r:.60}."
        )
    metrics: list[Any] = list(metric) if isinstance(metric, list | tuple) else [metric] * len(views)
    if len(metrics) != len(views):
        raise ValueError(f"metric names {len(metrics)} metrics, for {len(views)} views.")
    posed = []
    for number, (view, name) in enumerate(zip(views, metrics, strict=True)):
        validation.check_choice("metric", name, ("auto", "euclidean", *ANGLES))
        try:
            posed.append(_pose_one(model, view, name, len(views) == 1, rng))
        except ValueError as error:
            raise ValueError(f"View {number}: {error}") from error
    return posed


def _pose_one(model: Settings, X: Any, metric: str, alone: bool, rng: np.random.Generator) -> Posed:
    layout = None
    if hasattr(type(X), "obsm"):
        from distr.read import files

        cells = files.read(X, Options(alone=True, max_size=np.inf))
        X, layout = cells.X, replace(cells.layout, counts=False)
        metric = cells.metric or metric if metric == "auto" else metric
    if metric == "auto":
        rows = None if alone else validation.checked_data(X)
        metric = "euclidean" if rows is None else automatic_metric(rows)
    # One of several views may have fewer rows than there are prototypes.
    own = replace(model, metric=metric, n_prototypes=model.n_prototypes if alone else 1)
    posed = pose(own, X, options=model._options(), rng=rng)
    return replace(posed, preparation=own._preparation(layout or posed.preparation.layout, None))
