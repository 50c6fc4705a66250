"""What a user should know about a finished fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from distr.fit.record import Fit
from distr.fitting.parameters import Parameters, plain
from distr.recipes.default import FEWEST_IN_BATCH
from distr.runtime.cautions import warn, warn_unconverged
from distr.samples.outliers import dominant_prototype


class FewerPrototypesWarning(UserWarning):
    """A fit uses fewer prototypes than `n_prototypes` asked for."""


def finished(fit: Fit, parameters: Parameters) -> Fit:
    """With its settings, once the user has been warned."""
    warn_of_descent(fit)
    _warn_of_prototypes(fit, parameters.n_prototypes, parameters._criterion().homogeneous)
    return replace(fit, settings=plain(parameters))


def warn_of_descent(fit: Fit) -> None:
    if not fit.converged_:
        warn_unconverged(
            f"The loss was still falling after max_iter={fit.n_iter_} rounds. Raise max_iter or "
            "tol."
        )


def _warn_of_prototypes(fit: Fit, asked: int | None, linear: bool) -> None:
    if len(fit.weights_) < (asked or 0):
        warn(
            f"{len(fit.weights_)} of the {asked} prototypes asked for are in use. "
            "X has fewer distinct rows than that, or the other prototypes ended up empty.",
            FewerPrototypesWarning,
        )
    if fit.batches_ is not None:
        _warn_of_thin_batches(fit.batches_, np.bincount(fit.labels_))
    if not linear:
        return
    far = dominant_prototype(fit.embedding_, fit.weights_, np.bincount(fit.labels_))
    if far is not None:
        warn(
            f"Row {fit.medoids_[far]}, counting from 0, lies so far from the others that it "
            "takes an axis of the map, and their groups may merge. Remove it, or use the "
            "default model."
        )


def _warn_of_thin_batches(batches: np.ndarray, sizes: np.ndarray) -> None:
    """From each prototype's batch and size. A batch too small for more prototypes is not thin."""
    codes = pd.factorize(batches)[0]
    counts, rows = np.bincount(codes), np.bincount(codes, sizes)
    thin = (counts < FEWEST_IN_BATCH) & (rows >= FEWEST_IN_BATCH**2)
    if len(counts) > 1 and 2 * thin.sum() > len(counts):
        enough = int(np.ceil(FEWEST_IN_BATCH * rows.sum() / np.quantile(rows[thin], 0.25)))
        warn(
            f"{thin.sum()} of the {len(counts)} batches have fewer than {FEWEST_IN_BATCH} "
            "prototypes each, so a prototype must mix the types within its batch. Ask for "
            f"at least {enough:,} prototypes, or use fewer batches or none."
        )
