"""Several views, which share neither rows nor features, on one set of prototypes."""

import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from distr.clustering.majority import majority
from distr.estimator import DistR
from distr.estimator.cautions import warn_of_limit
from distr.estimator.copies import Pooled
from distr.estimator.solving import Settings, solve
from distr.estimator.task import Task
from distr.estimator.views import descent, inputs
from distr.estimator.views.anchors import Anchors, checked_anchors
from distr.estimator.views.start import Start, joint_start
from distr.runtime.devices import HOST, to_numpy
from distr.samples import validation
from distr.solvers.objective import Contraction

AMBIGUOUS = 0.7  # of the agreement of the starts


class AmbiguousMatchingWarning(UserWarning):
    """Other matchings of the views are nearly as good as the one that was kept."""


@dataclass(repr=False, eq=False)
class MultiViewDistR(BaseEstimator):
    """Summarise several unaligned data sets as one set of prototypes.

    Minimises the sum of the views' DistR losses for one map, with their masses softly tied. The
    start is the best of many Gromov-Wasserstein matchings of the views' own geometry.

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
        The matchings that compete, for each view after the first.

    Attributes
    ----------
    embedding_, weights_ : (m, n_components) and (m,)
        The prototypes in use. Their weights are the mean of the views'.
    view_weights_ : (views, m)
        Each row sums to 1. A prototype with a zero is unmatched in that view.
    labels_, couplings_ : lists
        For each view, (N_v,) and sparse (N_v, m).
    confidence_ : (m,)
        From 0 to 1: how far the good starts, and the refinement of the best, agree on where a
        prototype's members belong.
    agreement_
        The same for the starts alone, over all samples. Below 0.7 the fit warns.
    scales_ : (views,)
        The s in each view's C_Z = s K.
    loss_, loss_curve_, n_iter_, converged_, geometry_
        As in `DistR`.
    """

    n_prototypes: int | None = None
    n_components: int = 2
    _: KW_ONLY
    metric: Any = "auto"
    perplexity: float | None = None
    tightness: float | None = None
    tie: float = 1.0
    n_starts: int = 96
    max_iter: int = 100
    tol: float = 1e-4
    n_jobs: int | None = None
    random_state: Any = None
    verbose: bool = False

    def fit(
        self, views: Any, y: Any = None, *, anchors: Any = None, anchor_labels: Any = None
    ) -> Self:
        """Align `views`, a list of matrices or AnnData. `y` is ignored.

        `anchors` (k, views) holds row numbers, each line of samples that belong together.
        `anchor_labels` has, for each view, a class or None (or -1) for each row.
        """
        validation.check_number("tie", self.tie, 0)
        validation.check_number("n_starts", self.n_starts, 1, whole=True)
        own = {name: value for name, value in self.get_params().items() if hasattr(DistR, name)}
        model = DistR(**own).set_params(metric="euclidean")
        with model._checked_settings():
            sources = inputs.checked_views(views)
            fits, pools, tasks = zip(*inputs.tasks(model, sources, self.metric), strict=True)
            sizes = [len(pooled.weighted) for pooled in pools]
            known = checked_anchors(anchors, anchor_labels, sizes)
            known = [
                (p.shares.indices[rows], groups)
                for p, (rows, groups) in zip(pools, known, strict=True)
            ]
            n = self.n_prototypes or min(50, (sum(sizes) + 1) // 2)
            solved, Z, sureness = self._solve(tasks, known, n, Settings.of(model))
            self._publish(solved, Z, sureness, pools)
        self._placers = [
            inputs.Placer.of(fit, task, labels[pooled.rows], source)
            for fit, task, labels, pooled, source in zip(
                fits, tasks, self.labels_, pools, sources, strict=True
            )
        ]
        self._warn()
        return self

    def predict(self, X: Any, view: int = 0) -> np.ndarray:
        """The prototype of each new row of a view, by a vote of that view's nearest samples."""
        return self._placers[self._checked_view(view)](X, self.n_jobs)

    def transform(self, X: Any, view: int = 0) -> np.ndarray:
        """The coordinates of each new row's prototype."""
        labels = self.predict(X, view)
        return self.embedding_[labels]

    def transfer(self, y: Any, source: int = 0, target: int = 1) -> np.ndarray:
        """For each sample of `target`, the commonest label `y` of `source` in its prototype.

        It is None where the prototype has no such label, as in an unmatched group.
        """
        members, target = self.couplings_[self._checked_view(source)], self._checked_view(target)
        if np.shape(y) != members.shape[:1]:
            raise ValueError(
                f"y has the shape {np.shape(y)}, but view {source} has {members.shape[0]} samples. "
                "Give a label or None for each."
            )
        codes, names = pd.factorize(np.asarray(y, dtype=object))
        codes[np.isin(codes, [k for k, name in enumerate(names) if not str(name).strip()])] = -1
        return np.array([*names, None], object)[majority(codes, members)[0][self.labels_[target]]]

    def _checked_view(self, view: Any) -> int:
        check_is_fitted(self, "labels_")
        return inputs.checked_view(view, len(self.labels_))

    def _solve(
        self, tasks: Sequence[Task], anchors: list[Anchors], n: int, settings: Settings
    ) -> tuple[list[descent.View], np.ndarray, list[np.ndarray]]:
        if len(tasks) == 1:  # whose start is the solution
            alone = solve(tasks[0], settings)
            start = Start([alone.coupling.labels.numpy()], [np.ones(len(tasks[0].weights))], alone)
        else:
            start = joint_start(tasks, anchors, n, self.n_starts, settings)
        solution, self.agreement_ = start.solution, float(start.agreement)

        points, views = HOST.tensor(solution.points), []
        for task, own in zip(tasks, start.labels, strict=True):
            coupling = task.membership(own, len(points))
            learnt = task.criterion.learnt_scale(points, Contraction.of(task.source, coupling))
            scale = solution.scale if len(tasks) == 1 else learnt / solution.tightness
            views.append(
                descent.View.of(task, replace(task.criterion, scale=scale or learnt), coupling)
            )
        Z, losses, converged = to_numpy(points), solution.losses, solution.converged
        if len(tasks) > 1:
            views, Z, losses, converged = descent.descend(views, Z, self.tie, settings)
        self.loss_curve_, self.loss_, self.n_iter_ = np.array(losses), losses[-1], len(losses) - 1
        self.converged_, self.geometry_ = converged, tasks[0].criterion.geometry
        return views, Z, start.confidence

    def _publish(
        self,
        views: list[descent.View],
        Z: np.ndarray,
        sureness: list[np.ndarray],
        pools: Sequence[Pooled],
    ) -> None:
        masses = np.array([view.masses for view in views])
        used = np.flatnonzero(masses.any(axis=0))
        self.embedding_, self.view_weights_ = Z[used], masses[:, used]
        self.weights_ = self.view_weights_.mean(axis=0)
        self.scales_ = np.array([view.criterion.scale for view in views])
        couplings = [view.coupling.to_scipy()[:, used] for view in views]
        held = sum(T.T @ values for T, values in zip(couplings, sureness, strict=True))
        self.confidence_ = np.clip(held / self.view_weights_.sum(axis=0), 0, 1)
        self.couplings_ = [
            sparse.csr_array(p.shares @ T) for p, T in zip(pools, couplings, strict=True)
        ]
        self.labels_ = [T.indices.astype(np.int64) for T in self.couplings_]

    def _warn(self) -> None:
        if self.agreement_ < AMBIGUOUS:
            warnings.warn(
                f"The matching of the views is ambiguous: other matchings are nearly as good (they "
                f"agree to {self.agreement_:.2f}). See the confidence, or give a few anchors.",
                AmbiguousMatchingWarning,
                stacklevel=3,
            )
        if not self.converged_ and len(self.labels_) > 1:
            warn_of_limit(self.max_iter, stacklevel=3)
