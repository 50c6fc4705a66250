"""Which of the paper's theorems cover a model, on the data at hand."""

from copy import copy

import numpy as np

from distr.estimator import DistR
from distr.estimator.base import Reducer
from distr.fitting.posing import Posed, pose
from distr.losses import L2, Loss
from distr.samples import MatrixLike
from distr.theory import affinity, loss, similarity
from distr.theory.report import Bound, Finding, Report, lacks_only_cpd

__all__ = ["Bound", "Finding", "Report", "check"]


def check(estimator: Reducer, X: MatrixLike) -> Report:
    """Test the hypotheses of the paper's theorems, for the model that `estimator` would fit to X.

    The affinity is the one that a fit builds, and it stays sparse or factored if it is large. What
    then cannot be told is reported as such. Nothing is fitted, and the estimator is not changed.

    A kernel or a loss of your own can be refuted, but never established. A kernel is tried on sets
    of up to 144 points at many scales, and a loss over the range of the affinity.

    Args:
        estimator: A `DistR` or a sequential baseline, with a model's name or a triplet.
        X: What its `fit` would take.
    """
    if not isinstance(estimator, Reducer):
        raise TypeError(
            "check needs an estimator with one model, such as DistR(model=...), but it was given "
            f"a {type(estimator).__name__}."
        )
    with estimator._running():
        criterion = estimator._criterion()
        of_kernel = similarity.findings(criterion, np.shape(X)[0], estimator.n_components)
        if hasattr(X, "to_delayed"):
            reason = "a Dask array is fitted in shards. Check a part of it"
        else:
            try:
                return _report(_posed(estimator, X), criterion.loss, of_kernel)
            except MemoryError:
                reason = "it does not fit in memory. Check fewer rows"
        return Report(affinity.untold(reason) | of_kernel | loss.findings(criterion.loss))


def _report(posed: Posed, L: Loss, of_kernel: dict[str, Finding]) -> Report:
    C_X = affinity.unwrapped(posed.problem.affinity)
    findings = affinity.findings(C_X, posed.pooled.rows, L.domain) | of_kernel
    findings |= loss.findings(L, affinity.typical_entries(C_X))
    return Report(findings, affinity.bound(C_X) if lacks_only_cpd(findings) else None)


def _posed(estimator: Reducer, X: MatrixLike) -> Posed:
    """The fit's problem, but under L2: another loss may refuse the entries to be reported."""
    triplet = estimator._triplet()
    lenient = copy(estimator).set_params(model=triplet, perplexity=None, dense=False)
    lenient._check_parameters()  # an estimator that makes no use of a model says so here
    lenient.set_params(model=triplet._replace(loss=L2))
    options = estimator._options() if isinstance(estimator, DistR) else None
    return pose(lenient, X, options=options, rng=np.random.default_rng(0))
