"""Several views, which share neither rows nor features, on one set of prototypes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from distr.estimator.base import Holder
from distr.fit.joint import held
from distr.fit.placement import Placed
from distr.fitting.views.whole import AmbiguousMatchingWarning, ViewSettings, fitted_views
from distr.runtime.threads import threads
from distr.samples import MatrixLike

__all__ = ["AmbiguousMatchingWarning", "MultiViewDistR"]


@dataclass(repr=False, eq=False)
class MultiViewDistR(Holder, ViewSettings):
    """Summarise several data sets that share no rows and no features as one set of prototypes.

    Each data set is called a view. The fit first matches the groups of each view to those of the
    first view. It then minimises the sum of the views' DistR losses on one map, with a penalty
    where the views give a prototype different weights.

    The parameters `n_prototypes`, `n_components`, `perplexity`, `tightness`, `max_iter`, `tol`,
    `n_jobs`, `random_state` and `verbose` are those of `DistR`.

    Parameters
    ----------
    metric : {"auto", "euclidean", "cosine", "correlation"} or a list of them, default "auto"
        The distance between samples, for all views or for each. "auto" is "cosine" for a view of
        eight or more features without a negative value, such as counts, and otherwise "euclidean".
        A single view is Euclidean, as in `DistR`.
    tie : float, default 1
        The strength of the penalty that holds the views to the same weights.
    n_starts : int, default 96
        The number of matchings that compete, for each view after the first and for each of four
        assumptions about the sizes of the groups.

    Attributes
    ----------
    embedding_ : array (m, n_components)
        The coordinates of the m prototypes that hold samples.
    weights_ : array (m,)
        The weight of each prototype, as a mean over the views.
    view_weights_ : array (views, m)
        The share of each view that each prototype holds. Each row sums to 1.
    groups_ : array (m,)
        The coarse group of each prototype, as in `DistR`, from the links within all the views.
    unmatched_ : array (m,)
        Whether each prototype holds samples of only one of the views. That also happens within a
        matched group, if a view has too few samples to fill its prototypes.
    labels_ : list of arrays
        For each view, the prototype of each of its samples.
    couplings_ : list of sparse arrays
        For each view, the coupling, with a row for each sample and a column for each prototype.
    confidence_ : array (m,)
        How sure the matching is of each prototype, from 0 to 1. It is low if another matching fits
        nearly as well and sends the members elsewhere. It is 0 for an unmatched prototype.
    agreement_ : float
        The mean confidence of the samples that have a match, in the view where that is lowest.
        Below 0.7, the fit warns that the matching is ambiguous.
    scales_ : array (views,)
        For each view, the factor that turns the kernel's values into C_Z.
    loss_ : float
        The final value of the objective.
    loss_curve_ : array (n_iter_ + 1,)
        The objective at the start and after each round.
    n_iter_ : int
        The number of rounds that were made.
    converged_ : bool
        Whether the last round lowered the loss by less than `tol` of it.
    geometry_ : Euclidean
        The space of the map.
    """

    _SHOWN = (
        *Holder._SHOWN,
        *("view_weights_", "unmatched_", "couplings_", "confidence_", "agreement_", "scales_"),
    )

    def fit(
        self,
        views: Sequence[MatrixLike],
        y: object = None,
        *,
        anchors: ArrayLike | None = None,
        anchor_labels: Sequence[ArrayLike] | None = None,
    ) -> Self:
        """Put the views on one map, and return the estimator.

        Parameters
        ----------
        views : list of matrices or AnnData
            The data sets. From an AnnData, the fit takes the matrix that scanpy searches for
            neighbours. Every view is matched to the first, so put the most complete one first. A
            group that the first lacks is matched between the others only if it is labelled.
        y : None
            It is ignored.
        anchors : array (k, views), optional
            Samples that are known to belong together. Each line holds a row number for each view.
        anchor_labels : list of arrays, optional
            For each view, the class of each row, or None or -1 where it is not known. Name the
            classes alike in all views. Labelled samples are matched within their class, whatever
            its size in each view. A class that a fully labelled view lacks stays unmatched there.
        """
        settings = ViewSettings(
            **{own.name: getattr(self, own.name) for own in fields(ViewSettings)}
        )
        self._fit = fitted_views(settings, views, anchors, anchor_labels)
        self._show()
        return self

    def predict(self, X: MatrixLike, view: int = 0) -> np.ndarray:
        """Return the prototype of each new row of a view, by a vote of its neighbours there."""
        with threads(self.n_jobs):
            return held(self).predict(X, view)

    def place(self, X: MatrixLike, view: int = 0) -> Placed:
        """Place new rows of a view, as `DistR.place` does.

        Their confidence is in the choice of a prototype. That in the matching is `confidence_`.
        """
        with threads(self.n_jobs):
            return held(self).place(X, view)

    def transform(self, X: MatrixLike, view: int = 0) -> np.ndarray:
        """The coordinates of each new row's prototype."""
        with threads(self.n_jobs):
            return held(self).transform(X, view)

    def transfer(self, y: ArrayLike, source: int = 0, target: int = 1) -> np.ndarray:
        """Carry the labels `y` of the view `source` over to the samples of the view `target`.

        Each sample gets the commonest label in its prototype, or None if the prototype has no
        labelled member, as in an unmatched group. If a matched group has too few samples of
        `source` to reach all its prototypes, the labels of the whole group stand in.
        """
        return held(self).transfer(y, source, target)
