"""Rows that lie far out: naming them, and keeping them from spoiling a map of distances."""

import numpy as np

from distr.fitting.copies import Pooled
from distr.recipes import default
from distr.recipes.choice import Care
from distr.runtime.cautions import warn
from distr.samples import Features
from distr.samples.outliers import DrawnIn, Stray, drawn_in, strays
from distr.solvers.starts.partition import kmeans_start


def far_rows(pooled: Pooled, care: Care, n: int) -> DrawnIn | None:
    """What the affinity is to see in place of the features, if not those. Either way it warns."""
    if care.draws_in_outliers and n < len(pooled.rows):
        outliers = drawn_in(pooled.X, pooled.weights)
        if outliers is not None:
            warn(
                f"Row {pooled.rows[outliers.far].min()}, counting from 0, lies so far from the "
                f"others that it would take an axis of the map ({len(outliers.far)} such rows in "
                "all). The fit sees such rows drawn in to the edge of the data. rare_groups=False "
                "leaves them where they are."
            )
            return outliers
    if care.names_fill_values:
        warn_of_strays(strays(pooled.X, pooled.rows))
    return None


def warn_of_strays(found: list[Stray]) -> None:
    if found:
        row, column, value = min(found)
        warn(
            f"Row {row}, counting from 0, holds {value:.3g} in column {column}, far beyond the "
            f"other rows ({len(found)} such rows in all). If that stands for a missing value, the "
            "row's prototype means nothing. Fill it in, or drop the row."
        )


def outlier_batches(
    pooled: Pooled, far: np.ndarray, n: int, rng: np.random.Generator
) -> np.ndarray | None:
    """Batches that give the `far` samples some of the n prototypes. The others are batch 0."""
    if not (count := n // default.PROTOTYPES_PER_OUTLIER):
        return None
    batches, own = np.zeros(len(pooled.rows), np.int64), Features(pooled.X[far])
    groups = kmeans_start(own, pooled.weights[far], count, rng) if len(far) > 1 else 0
    batches[far] = 1 + np.unique(groups, return_inverse=True)[1]
    return batches
