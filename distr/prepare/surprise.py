"""What a projection hides: features in which a new sample has far more than the fitted ones.

Axes that were learnt on lymphocytes have no direction for the genes of monocytes, so a monocyte can
land among lymphocytes. The length of the residual does not give it away, since that is mostly
noise. Its few most surprising genes do.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from distr.samples import Matrix
from distr.samples.blocks import row_blocks

ROWS = 4000  # of the fitted samples: enough to tell where their top hundredth begins
_TELLING = 30  # features; with fewer, one stray gene decides, and with more, the noise
_GOLDEN = 0.618034  # whose multiples spread evenly between 0 and 1
_TINY = 1e-100
_FLOOR = 0.3  # of the mean variance, so that a feature that hardly varies does not decide


@dataclass(frozen=True, eq=False)
class Surprise:
    """The features' `means` (p,) in some fitted samples, and those samples' `usual` surprise.

    Raw counts need no `variances`.
    """

    means: np.ndarray
    usual: np.ndarray
    variances: np.ndarray | None = None

    @classmethod
    def fit(cls, X: Matrix, counts: bool) -> Self:
        """From some `ROWS` of the fitted samples, before their projection."""
        X = X.astype(float)
        means, variances = X.mean(axis=0), None
        if not counts:
            dense = isinstance(X, np.ndarray)
            variances = np.var(X, axis=0) if dense else ((X * X).mean(axis=0) - means**2).clip(0)
        blank = cls(means, np.empty(X.shape[0]), variances)
        return replace(blank, usual=blank._of(X, fitted=True))

    def __call__(self, X: Matrix, lacking: np.ndarray | None = None) -> np.ndarray:
        """For each row, the share of the fitted samples that are less surprising.

        The features that are `lacking` (p,) were not measured.
        """
        own = self if lacking is None else replace(self, means=np.where(lacking, 0, self.means))
        return np.searchsorted(np.sort(self.usual), own._of(X, fitted=False)) / len(self.usual)

    def _of(self, X: Matrix, fitted: bool) -> np.ndarray:
        """The sum of each row's largest residuals. A `fitted` row is held against the others."""
        found = []
        for _, block in row_blocks(X):
            residuals = self._residuals(block, own_share=fitted / len(self.usual))
            for row in np.split(residuals, block.indptr[1:-1]):
                found.append(np.sort(row)[-_TELLING:].sum())
        return np.array(found)

    def _residuals(self, X: sparse.csr_array, own_share: float) -> np.ndarray:
        """Of the stored entries, each of which makes up `own_share` of the means."""
        x, means = X.data.astype(float), self.means.take(X.indices)
        if self.variances is not None:
            squares, floor = (x - means) ** 2, _FLOOR * self.variances.mean() or 1
            return np.sqrt(squares / (self.variances[X.indices] - own_share * squares + floor))
        # A deep cell is thinned to the mean depth, or depth alone would make small differences look
        # certain. Each gene rounds up from a fraction of its own, so a cell always gets one answer.
        depth, totals = self.means.sum(), X.sum(axis=1).repeat(np.diff(X.indptr))
        kept = depth / np.maximum(totals, depth)
        expected = kept * totals * (means - own_share * x + 1 / len(self.usual)) / depth
        expected = expected.clip(min=_TINY)  # for the stored zeros of a cell without counts
        fractions = np.arange(len(self.means)) * _GOLDEN % 1
        x = np.maximum(np.floor(kept * x + fractions.take(X.indices)), expected)
        # The deviance residual under a geometric law, which allows for bursts of transcription.
        deviance = x * np.log(x / expected) - (x + 1) * np.log((x + 1) / (expected + 1))
        return np.sqrt(deviance.clip(min=0))
