"""Several views, which share neither rows nor features, on one set of prototypes."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from distr.clustering.majority import majority, membership
from distr.estimator import DistR
from distr.estimator.base import Mapper
from distr.estimator.parameters import Seed
from distr.fit.placement import Placed
from distr.fitting.views import inputs
from distr.fitting.views.anchors import checked_anchors
from distr.fitting.views.fit import JointFit, fit_jointly, unmatched
from distr.recipes import default
from distr.runtime.cautions import recorded, warn
from distr.samples import MatrixLike, validation

AMBIGUOUS = 0.7  # of the agreement


class AmbiguousMatchingWarning(UserWarning):
    """Other matchings of the views are nearly as good as the one that was kept."""


@dataclass(repr=False, eq=False)
class MultiViewDistR(Mapper, BaseEstimator):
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
    unmatched_ : array (m,)
        Whether each prototype holds samples of only one of the views.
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
            The data sets. From an AnnData, the fit takes `obsm["X_pca"]` if it is there, and
            otherwise `X`. Every view is matched to the first, so put the most complete one first.
        y : None
            It is ignored.
        anchors : array (k, views), optional
            Samples that are known to belong together. Each line holds a row number for each view.
        anchor_labels : list of arrays, optional
            For each view, the class of each row, or None or -1 where it is not known. Name the
            classes alike in all views. Labelled samples are matched within their class, whatever
            its size in each view.
        """
        validation.check_number("tie", self.tie, 0)
        validation.check_number("n_starts", self.n_starts, 1, whole=True)
        own = {name: value for name, value in self.get_params().items() if hasattr(DistR, name)}
        model = DistR(**own).set_params(metric="euclidean")
        with recorded() as warned, model._running():
            sources, rng = inputs.checked_views(views), model._generator()
            checkers, posed = zip(*inputs.pose_each(model, sources, self.metric, rng), strict=True)
            sizes = [len(each.pooled.weighted) for each in posed]
            fit = fit_jointly(
                posed,
                checked_anchors(anchors, anchor_labels, sizes),
                n=self.n_prototypes or min(default.PROTOTYPES, (sum(sizes) + 1) // 2),
                tie=self.tie,
                n_starts=self.n_starts,
                options=model._options(),
                rng=rng,
            )
            self._warned = warned  # for the page, whose reader sees no terminal
            placers = map(inputs.Placer.of, checkers, posed, fit.labels, sources)
            return self._publish(fit, list(placers))

    @property
    def unmatched_(self) -> np.ndarray:
        return unmatched(self.view_weights_)

    def predict(self, X: MatrixLike, view: int = 0) -> np.ndarray:
        """Return the prototype of each new row of a view, by a vote of its neighbours there."""
        return self._placers[self._checked_view(view)](X, self.n_jobs)

    def place(self, X: MatrixLike, view: int = 0) -> Placed:
        """Place new rows of a view, as `DistR.place` does.

        Their confidence is in the choice of a prototype. That in the matching is `confidence_`.
        """
        return self._placers[self._checked_view(view)].place(X, self.embedding_, self.n_jobs)

    def transform(self, X: MatrixLike, view: int = 0) -> np.ndarray:
        """The coordinates of each new row's prototype."""
        labels = self.predict(X, view)
        return self.embedding_[labels]

    def transfer(self, y: ArrayLike, source: int = 0, target: int = 1) -> np.ndarray:
        """Carry the labels `y` of the view `source` over to the samples of the view `target`.

        Each sample gets the commonest label in its prototype, or None if the prototype has no
        labelled member, as in an unmatched group. If a matched group has too few samples of
        `source` to reach all its prototypes, the labels of the whole group stand in.
        """
        members, target = self.couplings_[self._checked_view(source)], self._checked_view(target)
        if np.shape(y) != members.shape[:1]:
            raise ValueError(
                f"y has the shape {np.shape(y)}, but view {source} has {members.shape[0]} samples. "
                "Give a label or None for each."
            )
        codes, names = pd.factorize(np.asarray(y, dtype=object))
        codes[np.isin(codes, [k for k, name in enumerate(names) if not str(name).strip()])] = -1
        # The fits of earlier releases have no families.
        families = getattr(self, "_families", np.arange(len(self.weights_)))
        own = majority(codes, members)[0]
        of_family = majority(codes, members @ membership(families, len(families)))[0][families]
        winners = np.where(self.view_weights_[source] > 0, own, of_family)
        return np.array([*names, None], object)[winners[self.labels_[target]]]

    def _checked_view(self, view: int) -> int:
        check_is_fitted(self, "labels_")
        return inputs.checked_view(view, len(self.labels_))

    def _publish(self, fit: JointFit, placers: list[inputs.Placer]) -> Self:
        self.labels_, self.couplings_, self._placers = fit.labels, fit.couplings, placers
        self.view_weights_, self.scales_ = fit.view_weights, fit.scales
        self.confidence_, self.agreement_ = fit.confidence, fit.agreement
        self._families = fit.families
        self._publish_map(fit)
        if fit.agreement < AMBIGUOUS:
            warn(
                "The matching of the views is ambiguous: other matchings fit nearly as well (they "
                f"agree to {fit.agreement:.2f}). Do not trust a prototype of low confidence. Known "
                "pairs or labels, given as anchors, can settle it.",
                AmbiguousMatchingWarning,
            )
        return self
