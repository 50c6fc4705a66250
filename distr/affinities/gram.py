"""Affinities that compare all pairs of samples directly."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from distr.affinities.base import Affinity, Needs, symmetric_structure
from distr.samples import Features, Samples
from distr.samples.centring import full_column_offsets, shifted
from distr.structures import LowRank, SparseFactors, Structure
from distr.structures.centring import double_centre


@dataclass(frozen=True)
class Gram(Affinity):
    """Inner products of the centred samples, -H D H / 2 for squared distances D.

    This is the affinity of both PCA and classical MDS. From features it has rank p.
    """

    needs = Needs(outliers_drawn_in=True, new_samples="least loss")

    def build(self, samples: Samples) -> Structure:
        if isinstance(samples, Features) and sparse.issparse(samples.X):
            X = shifted(samples.X, full_column_offsets(samples.X))
            mean = X.mean(axis=0)
            return SparseFactors.of(X, 1, mean @ mean / 2 - X @ mean)
        if isinstance(samples, Features):
            X = _centred_features(samples)
            return LowRank(X, X, symmetric=True)
        self.require_square(samples, copies=2)
        return symmetric_structure(double_centre(-0.5 * samples.squared_distances()))


@dataclass(frozen=True)
class SquaredDistances(Affinity):
    """The squared distances between the samples. From features, their matrix has rank p + 2."""

    needs = Needs(outliers_drawn_in=True)

    def build(self, samples: Samples) -> Structure:
        if not isinstance(samples, Features):
            self.require_square(samples, copies=2)
            return symmetric_structure(samples.squared_distances())
        if sparse.issparse(samples.X):
            X = shifted(samples.X, full_column_offsets(samples.X))
            return SparseFactors.of(X, -2, X.power(2).sum(axis=1))
        return LowRank.squared_distances(_centred_features(samples))


@dataclass(frozen=True)
class GaussianGram(Affinity):
    """The centred kernel exp(-gamma |x_i - x_j|^2) of kernel PCA.

    The default gamma is 1 over the median of the positive squared distances.
    """

    gamma: float | None = None

    def build(self, samples: Samples) -> Structure:
        if self.gamma is not None and not 0 < self.gamma < np.inf:
            raise ValueError(f"gamma={self.gamma} must be positive, or None to suit the data.")
        self.require_square(samples, copies=2)
        K = samples.squared_distances()
        some = K[:: 1 + len(K) // 512]
        K *= -(self.gamma or (1 / np.median(some[some > 0]) if some.any() else 1))
        return symmetric_structure(double_centre(np.exp(K, out=K)))


def _centred_features(samples: Features) -> np.ndarray:
    X = samples.X - samples.X[0]  # exact for a constant column, which a mean is not
    X -= X.mean(axis=0)
    return X
