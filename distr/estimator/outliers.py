"""Keeping far outliers from spoiling the partition of a model that keeps distances."""

import numpy as np

from distr.estimator.copies import Pooled
from distr.runtime.cautions import warn
from distr.samples import Features
from distr.solvers.starts.partition import kmeans_start


def warn_of_outliers(rows: np.ndarray) -> None:
    warn(
        f"Row {rows[0]}, counting from 0, lies so far from the others that it would take an "
        f"axis of the map ({len(rows)} such rows in all). The fit sees such rows drawn in to the "
        "edge of the data. rare_groups=False leaves them where they are."
    )


def set_apart(pooled: Pooled, far: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Batches that give the `far` samples up to `count` prototypes. The others are batch 0."""
    batches, own = np.zeros(len(pooled.rows), np.int64), Features(pooled.X[far])
    groups = kmeans_start(own, pooled.weights[far], count, rng) if len(far) > 1 else 0
    batches[far] = 1 + np.unique(groups, return_inverse=True)[1]
    return batches
