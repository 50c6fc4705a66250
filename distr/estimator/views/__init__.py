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
from distr.estimator.placement import Placed
from distr.estimator.views import inputs
from distr.estimator.views.anchors import checked_anchors
from distr.estimator.views.fit import JointFit, fit_jointly, unmatched
from distr.recipes import default
from distr.runtime.cautions import recorded, warn
from distr.samples import MatrixLike, validation

AMBIGUOUS = 0.7  # of the agreement


class AmbiguousMatchingWarning(UserWarning):
    """Other matchings of the views are nearly as good as the one that was kept."""


@dataclass(repr=False, eq=False)
class MultiViewDistR(Mapper, BaseEstimator):
    """Summarise several unaligned data sets as one set of prototypes.

    Minimises the sum of the views' DistR losses for one map, with their masses softly tied. The
    start is the best of many Gromov-Wasserstein matchings, with and without the groups' sizes.

    Parameters
    ----------
    n_prototypes, n_components, perplexity, tightness, max_iter, tol, n_jobs, random_state, verbose
        As in `DistR`.
    metric : {"auto", "euclidean", "cosine", "correlation"}, or one for each view
        "auto" is "cosine" for a view of 8 or more features without a negative value, such as
        counts, and otherwise "euclidean". A single view is Euclidean, as in `DistR`.
    tie : float
        How strongly the views are held to the same masses.
    n_starts : int
        The matchings that compete, for each view after the first and each premise on the sizes.

    Attributes
    ----------
    embedding_, weights_ : (m, n_components) and (m,)
        The prototypes in use. Their weights are the mean of the views'.
    view_weights_ : (views, m)
        Each row sums to 1. A zero means that the view has no sample in the prototype.
    unmatched_ : (m,)
        Whether a prototype holds only one of the views.
    labels_, couplings_ : lists
        For each view, (N_v,) and sparse (N_v, m).
    confidence_ : (m,)
        From 0 to 1. It is low where another matching, which fits nearly as well, would send the
        prototype's members elsewhere, and 0 where the prototype is unmatched.
    agreement_
        The mean confidence of the samples that have a match, for the view where it is least.
        Below 0.7 the fit warns.
    scales_ : (views,)
        The s in each view's C_Z = s K.
    loss_, loss_curve_, n_iter_, converged_, geometry_
        As in `DistR`.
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
        """Align `views`, a list of matrices or AnnData. `y` is ignored.

        `anchors` (k, views) holds row numbers, each line of samples that belong together.
        `anchor_labels` has, for each view, a class or None (or -1) for each row. Labelled
        samples are matched within their class, whatever its size in each view.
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
        """The prototype of each new row of a view, by a vote of that view's nearest samples."""
        return self._placers[self._checked_view(view)](X, self.n_jobs)

    def place(self, X: MatrixLike, view: int = 0) -> Placed:
        """As `DistR.place`. The confidence is in the prototype, and not in the matching."""
        return self._placers[self._checked_view(view)].place(X, self.embedding_, self.n_jobs)

    def transform(self, X: MatrixLike, view: int = 0) -> np.ndarray:
        """The coordinates of each new row's prototype."""
        labels = self.predict(X, view)
        return self.embedding_[labels]

    def transfer(self, y: ArrayLike, source: int = 0, target: int = 1) -> np.ndarray:
        """For each sample of `target`, the commonest label `y` of `source` in its prototype.

        It is None where the prototype has no such label, as in an unmatched group. If `source`
        has a match there, but too few samples for every prototype, its nearest ones stand in.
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
