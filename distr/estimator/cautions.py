"""What a user should know about a finished fit."""

import warnings
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from distr.estimator.task import Task
from distr.samples.outliers import dominant_prototype


class FewerPrototypesWarning(UserWarning):
    """A fit uses fewer prototypes than `n_prototypes` asked for."""


def warn_of_limit(max_iter: int, stacklevel: int, loss: str = "loss") -> None:
    """`stacklevel` counts from the caller."""
    warnings.warn(
        f"The {loss} was still falling after max_iter={max_iter} rounds. Raise max_iter or tol.",
        ConvergenceWarning,
        stacklevel=stacklevel + 1,
    )


def warn_of_result(fit: Any, task: Task) -> None:
    if len(fit.weights_) < (fit.n_prototypes or 0):
        warnings.warn(
            f"{len(fit.weights_)} of the {fit.n_prototypes} prototypes asked for are in use. "
            "X has fewer distinct rows than that, or the other prototypes ended up empty.",
            FewerPrototypesWarning,
            stacklevel=4,
        )
    if not task.criterion.homogeneous:
        return
    far = dominant_prototype(fit.embedding_, fit.weights_, np.bincount(fit.labels_))
    if far is not None:
        warnings.warn(
            f"Row {fit.medoids_[far]}, counting from 0, lies so far from the others that it "
            "takes an axis of the map, and their groups may merge. Remove it, or use the "
            "default model.",
            stacklevel=4,
        )
