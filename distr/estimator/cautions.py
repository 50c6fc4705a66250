"""What a user should know about a finished fit."""

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from distr.estimator.fit import Fit, Map
from distr.runtime.cautions import warn
from distr.samples.outliers import dominant_prototype


class FewerPrototypesWarning(UserWarning):
    """A fit uses fewer prototypes than `n_prototypes` asked for."""


def warn_of_descent(found: Map) -> None:
    if not found.converged:
        warn(
            f"The loss was still falling after max_iter={len(found.losses) - 1} rounds. Raise "
            "max_iter or tol.",
            ConvergenceWarning,
        )


def warn_of_prototypes(fit: Fit, asked: int | None) -> None:
    if len(fit.weights) < (asked or 0):
        warn(
            f"{len(fit.weights)} of the {asked} prototypes asked for are in use. "
            "X has fewer distinct rows than that, or the other prototypes ended up empty.",
            FewerPrototypesWarning,
        )
    if not fit.criterion.homogeneous:
        return
    far = dominant_prototype(fit.embedding, fit.weights, np.bincount(np.asarray(fit.labels)))
    if far is not None:
        warn(
            f"Row {fit.medoids[far]}, counting from 0, lies so far from the others that it "
            "takes an axis of the map, and their groups may merge. Remove it, or use the "
            "default model."
        )
