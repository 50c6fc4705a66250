"""What a projection hides: features in which a new sample has far more than the fitted ones.

Axes that were learnt on lymphocytes have no direction for the genes of monocytes, so a monocyte can
land among lymphocytes. The length of the residual does not give it away, since that is mostly
noise. Its few most surprising genes do.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from distr.samples import Features, Matrix
from distr.samples.blocks import in_columns, row_blocks

ROWS = 4000  # of the fitted samples: enough to tell where their top hundredth begins
_TELLING = 30  # features; with fewer, one stray gene decides, and with more, the noise
_GOLDEN = 0.618034  # whose multiples spread evenly between 0 and 1
_TINY = 1e-100
_FLOOR = 0.3  # of the mean variance, so that a feature that hardly varies does not decide
_MOST_WATCHED = 1000  # features whose zeros count; all the zeros of wide sparse rows would not fit
_PAIRED, _NEIGHBORS = 1000, 10  # rows and their neighbours, to tell the overlap


@dataclass(frozen=True, eq=False)
class Surprise:
    """The features' `means` (p,) in some fitted samples, and those samples' `usual` surprise.

    Raw counts need no `variances`. Other values may also surprise by a zero, in the features that
    are `watched`. `overlap` is the correlation with a sample's distance from its neighbours.
    """

    means: np.ndarray
    usual: np.ndarray
    variances: np.ndarray | None = None
    watched: np.ndarray | None = None
    overlap: float = 0.0

    @classmethod
    def fit(cls, X: Matrix, projected: np.ndarray, counts: bool) -> Self:
        """From some `ROWS` of the fitted samples, before and after their projection."""
        X = X.astype(float)
        means, variances, watched = X.mean(axis=0), None, None
        if not counts:
            whole = isinstance(X, np.ndarray)
            variances = np.var(X, axis=0) if whole else ((X * X).mean(axis=0) - means**2).clip(0)
            at_zero = means**2 / (variances + _floor(variances))
            watched = greatest(at_zero, _MOST_WATCHED)
        blank = cls(means, np.empty(X.shape[0]), variances, watched)
        usual, step = blank._of(X, fitted=True), -(-len(projected) // _PAIRED)
        return replace(blank, usual=usual, overlap=_overlap(usual[::step], projected[::step]))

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
            block = block if self.watched is None else _with_zeros(block, self.watched)
            residuals = self._residuals(block, own_share=fitted / len(self.usual))
            for row in np.split(residuals, block.indptr[1:-1]):
                found.append(np.sort(row)[-_TELLING:].sum())
        return np.array(found)

    def _residuals(self, X: sparse.csr_array, own_share: float) -> np.ndarray:
        """Of the stored entries, each of which makes up `own_share` of the means."""
        x, means = X.data.astype(float), self.means.take(X.indices)
        if self.variances is not None:
            squares, floor = (x - means) ** 2, _floor(self.variances)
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


def greatest(scores: np.ndarray, most: int) -> np.ndarray:
    """The numbers of the features that score highest, in their own order."""
    return np.sort(np.argsort(-scores, kind="stable")[:most])


def _floor(variances: np.ndarray) -> float:
    return _FLOOR * variances.mean() or 1


def _with_zeros(X: sparse.csr_array, columns: np.ndarray) -> sparse.csr_array:
    """X, with its zeros in those `columns` stored."""
    absent = np.ones((X.shape[0], len(columns)), bool)
    absent[in_columns(X, columns).tocoo().coords] = False
    rows, places = np.nonzero(absent)
    if not len(rows):
        return X
    old = X.tocoo()
    coordinates = np.r_[old.row, rows], np.r_[old.col, columns[places]]
    return sparse.csr_array((np.r_[old.data, np.zeros(len(rows))], coordinates), X.shape)


def _overlap(surprises: np.ndarray, projected: np.ndarray) -> float:
    """The correlation of the logarithms of two tails: by surprise, and by distance from others."""
    if (n := len(surprises)) <= _NEIGHBORS:
        return 0.0
    squares = Features(np.ascontiguousarray(projected)).neighbors(_NEIGHBORS)[1]
    reaches = np.sqrt(squares).sum(axis=1)
    tails = [np.log(n - values.argsort().argsort()) for values in (surprises, reaches)]
    return float(np.corrcoef(tails)[0, 1].clip(0, 1))
