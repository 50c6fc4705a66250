"""Columns that have their own units, put on one scale."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from distr.samples import Matrix
from distr.samples.blocks import dense, in_memory

_COFACTOR = 5  # as is usual in mass cytometry, and suits small counts
_FENCE = 10  # times the range of the central 99%, beyond which a value is a slip or a fill value


@dataclass(frozen=True, eq=False)
class Units:
    """x -> (x - centre) / scale, after arcsinh(x / cofactor) in the columns that have one.

    That is a logarithm which passes through zero, and so takes the noise below it too. Each array
    is (p,). Sparse values are not centred, which changes no distance.
    """

    centres: np.ndarray
    scales: np.ndarray
    cofactors: np.ndarray

    @classmethod
    def standard(cls, X: Matrix, indicators: np.ndarray | None) -> Self:
        """Unit variance. Two categories already lie as far apart as two such values do."""
        centres, scales = _moments(X)
        if indicators is not None:
            centres[indicators], scales[indicators] = 0, 1
        return cls(centres, scales, np.zeros(X.shape[1]))

    @classmethod
    def logarithmic(cls, X: Matrix) -> Self:
        """Logarithms share a unit, and so one scale. Columns that need none are standardised."""
        X = dense(X)
        logged = spans_decades(X) | ((X.min(axis=0) >= 0) & _skewed(X))
        logged |= not logged.any()
        noise = -np.quantile(X, 0.01, axis=0)
        cofactors = np.where(logged, noise.clip(min=_COFACTOR), 0)
        centres, scales = _moments(_arcsinh(X, cofactors))
        scales[logged] = np.sqrt(np.mean(scales[logged] ** 2))
        return cls(centres, scales, cofactors)

    def __call__(self, X: Matrix) -> Matrix:
        if self.centres.any() or self.cofactors.any():
            X = _arcsinh(dense(X), self.cofactors)
            X -= self.centres
            X /= self.scales
            return X
        return in_memory(X @ sparse.diags_array(1 / self.scales))


def deviations(X: np.ndarray) -> np.ndarray:
    """The standard deviation of each column, without its wildest values."""
    return _tamed(X).std(axis=0)


def spans_decades(X: np.ndarray) -> np.ndarray:
    """Which columns reach ten times as high as their dim quarter, or the noise about zero."""
    lowest, dim, bright = np.quantile(X, [0.01, 0.25, 0.99], axis=0)
    return bright > 10 * np.maximum(np.maximum(-lowest, dim), 1)


def _skewed(X: np.ndarray) -> np.ndarray:
    low, middle, high = np.quantile(X, [0.01, 0.5, 0.99], axis=0)
    return high - middle > 3 * (middle - low)


def _moments(X: Matrix) -> tuple[np.ndarray, np.ndarray]:
    """A constant column gets the scale 1."""
    if isinstance(X, np.ndarray):
        X = _tamed(X)
        centres, scales = X.mean(axis=0), X.std(axis=0)
        varies = np.ptp(X, axis=0) > 0
    else:
        means, squares = X.mean(axis=0), (X * X).mean(axis=0)
        centres, scales = np.zeros(X.shape[1]), np.sqrt((squares - means**2).clip(min=0))
        varies = scales > 1e-7 * abs(means)
    return centres, np.where(varies, scales, 1)


def _tamed(X: np.ndarray) -> np.ndarray:
    """One value of 1e20 would else shrink all the others in its column to nothing."""
    ranks = max(1, len(X) // 200) if len(X) > 20 else 0
    low, high = np.partition(X, [ranks, -1 - ranks], axis=0)[[ranks, -1 - ranks]]
    reach = np.where(high > low, _FENCE * (high - low), np.inf)
    wild = (low - reach > X) | (high + reach < X)
    return np.where(wild, X.clip(low, high), X) if wild.any() else X


def _arcsinh(X: np.ndarray, cofactors: np.ndarray) -> np.ndarray:
    X, logged = X.astype(np.float64), cofactors > 0
    X[:, logged] = np.arcsinh(X[:, logged] / cofactors[logged])
    return X
