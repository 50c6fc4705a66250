"""The steps that a fit's samples took, which new samples take too."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from distr.prepare import matching
from distr.prepare.batches import Correction
from distr.prepare.counts import Expression
from distr.prepare.gaps import filled
from distr.prepare.surprise import Surprise
from distr.prepare.units import Units
from distr.prepare.words import Words
from distr.read.contents import Layout
from distr.samples import Matrix, validation
from distr.samples.metrics import ANGLES, in_metric
from distr.samples.projection import Projection


@dataclass(frozen=True, eq=False)
class Preparation:
    """From columns as they are read to features between which Euclidean distances count.

    An estimator takes features as they come, so its own has no steps but the metric.

    Attributes:
        layout: The columns of the fitted input.
        metric: "euclidean", "cosine" or "correlation".
        precomputed: "distance" or "affinity", if a row holds those to the fitted samples.
        values: The kind that the values were taken for, if they were judged.
        columns: Those of the layout that take part, if not all do.
        fills: What stands in for a gap in each of those. Without them, a gap is an error.
        scaling, projection, correction: The steps, in this order.
        surprise: Sees what the projection leaves out.
    """

    layout: Layout
    metric: str = "euclidean"
    precomputed: str | None = None
    values: str | None = None
    columns: np.ndarray | None = None
    fills: np.ndarray | None = None
    scaling: Units | Expression | Words | None = None
    projection: Projection | None = None
    correction: Correction | None = None
    surprise: Surprise | None = None

    @property
    def of_counts(self) -> bool:
        """Whether it takes counts, of genes or of words."""
        return isinstance(self.scaling, Expression | Words)

    @property
    def narrows(self) -> bool:
        """Whether the features leave out some of what the `unabridged` ones have."""
        return self.projection is not None or isinstance(self.scaling, Expression)

    def matched(self, X: Any, names: Sequence[str] | None) -> tuple[Matrix, np.ndarray | None]:
        """New rows in the `columns`, and which of those they lack, if they may and do."""
        if not isinstance(X, pd.DataFrame) or X.shape[1] == 1:  # others may hold any extra column
            X = validation.checked_data(X, new=True, gaps=True)
        places = matching.sources(self.layout, X.shape[1], names)
        used = np.arange(len(places)) if self.columns is None else self.columns
        lacking = places[used] < 0
        if names is not None and self.layout.features is not None:
            lacked = pd.Index(self.layout.features)[used[lacking]]
            if self.of_counts:
                telling = (
                    self.scaling.genes if isinstance(self.scaling, Expression) else slice(None)
                )
                matching.check_lacking_genes(lacked, lacking[telling], names)
            else:
                matching.check_lacking(lacked, len(used))
            matching.warn_of_extra(names, places)
        X = matching.taken(X, places[used])
        X = validation.checked_data(X, new=True, gaps=self.fills is not None)
        if self.of_counts and (X.data if sparse.issparse(X) else X).min(initial=0) < 0:
            raise ValueError("The fit is of raw counts, but some values are negative. Give counts.")
        return (matching.with_zeros(X, lacking), lacking) if lacking.any() else (X, None)

    def __call__(self, X: Matrix, lacking: np.ndarray | None = None) -> Matrix:
        """All steps but the correction, for rows in the `columns`."""
        return self.reduced(self.scaled(X, lacking))

    def scaled(self, X: Matrix, lacking: np.ndarray | None = None) -> Matrix:
        """The steps before the projection."""
        if self.precomputed:
            return validation.checked_distances(X) if self.precomputed == "distance" else X
        X = X if self.fills is None else filled(X, self.fills)
        if isinstance(self.scaling, Expression):
            return self.scaling(X, lacking)
        X = X if self.scaling is None else self.scaling(X)
        return X if self.of_counts else in_metric(X, self.metric)

    def unabridged(self, X: Matrix, lacking: np.ndarray | None = None) -> Matrix:
        """As `scaled`, but without the choice of genes."""
        if isinstance(self.scaling, Expression):
            return self.scaling.in_all_genes(X, lacking)
        return self.scaled(X, lacking)

    def reduced(self, X: Matrix) -> Matrix:
        """The steps after `scaled`.

        The angle between counts is that between their components, as in scanpy. Between other rows
        it is taken before the projection, which moves the origin.
        """
        X = X if self.projection is None else self.projection(X)
        X = in_metric(X, self.metric) if self.of_counts and self.metric in ANGLES else X
        return X if sparse.issparse(X) else np.ascontiguousarray(X)
