"""The kinds of samples that a fit knows, in few enough numbers to be saved with it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from distr.fit.profiles import Profiles
from distr.prepare.surprise import greatest
from distr.samples import Matrix
from distr.samples.kmeans import centroids, kmeans

ALIKE = 2.0  # the length below which two means are of one kind
NEAR = 0.35  # of a kind's reach, within which others are hardly other kinds
_TELLING = 10  # features, which a length is taken over; more would add mostly noise
_FEWEST_KINDS, _MOST_KINDS, _TYPICAL = 16, 64, 12  # and the samples that a kind should have
_MOST_COLUMNS = 2000
_PROBES, _ENOUGH = 500, 30  # columns to pool the prototypes by, and samples for a steady mean
_FLOOR = 0.15  # of a typical variance, so that a feature that hardly varies does not decide
_BLUR = 0.02  # of the variance between kinds, since small prototypes leave little within them
_LARGEST = 1e4  # deviations; further is no stranger, and would overflow


@dataclass(frozen=True, eq=False)
class Repertoire:
    """A *kind* is a prototype, or some similar ones if there are many. There are K, in p features.

    Attributes:
        centres, scales: (p,), each feature's mean, and its deviation within a kind. All else is
            measured from the former, in units of the latter.
        columns: The features in which the kinds differ most. In the others, they count as alike.
        means: (K, len(columns)), those of the kinds.
        homes, sizes: (m,), the kind of each prototype, and its number of samples.
    """

    centres: np.ndarray
    scales: np.ndarray
    columns: np.ndarray
    means: np.ndarray
    homes: np.ndarray
    sizes: np.ndarray

    @classmethod
    def of(cls, profiles: Profiles) -> Self:
        centres, total, sizes = profiles.overall, profiles.deviations**2, profiles.sizes
        used, homes = np.flatnonzero(sizes), np.zeros(len(sizes), np.int64)  # a view lacks some
        offsets = profiles.means[used]
        offsets -= centres[profiles.columns]
        homes[used] = _pooled(offsets, sizes[used], total[profiles.columns] + _floor(total))
        means = centroids(offsets, sizes[used].astype(float), homes[used], homes.max() + 1)
        N, between = sizes.sum(), np.zeros(len(total))
        between[profiles.columns] = np.bincount(homes, sizes) / N @ means**2
        within = (total - between).clip(min=0) * N / max(N - len(means), 1)
        within += _BLUR * between
        scales = np.sqrt(within + _floor(within))
        means /= scales[profiles.columns]
        trust = np.sqrt(np.bincount(homes, sizes).clip(max=_ENOUGH))
        kept = greatest((abs(means) * trust[:, None]).max(axis=0), _MOST_COLUMNS)
        means = _bounded(means[:, kept]).astype(np.float16)
        return cls(centres, scales, profiles.columns[kept], means, homes, sizes)

    def measured(self, X: Matrix, columns: np.ndarray) -> np.ndarray:
        """Those `columns` of some rows, in the units of the kinds."""
        centres, scales = self.centres[columns], self.scales[columns]
        if isinstance(X, np.ndarray):
            return _bounded((X[:, columns] - centres) / scales)
        units, stored = np.tile(_bounded(-centres / scales), (X.shape[0], 1)), X[:, columns].tocoo()
        stored.sum_duplicates()
        units[stored.coords] = _bounded((stored.data - centres[stored.col]) / scales[stored.col])
        return units

    def worth_a_look(self, X: Matrix, lacking: np.ndarray | None) -> np.ndarray:
        """The features in which the kinds differ, or in which the rows of X differ from them."""
        squares = (X * X).mean(axis=0) - (2 * X.mean(axis=0) - self.centres) * self.centres
        there = np.arange(X.shape[1]) if lacking is None else np.flatnonzero(~lacking)
        odd = there[greatest((squares / self.scales**2)[there], _MOST_COLUMNS)]
        return np.union1d(odd, np.intersect1d(self.columns, there))

    def means_in(self, columns: np.ndarray) -> np.ndarray:
        means = np.zeros((len(self.means), len(columns)), np.float32)
        _, here, there = np.intersect1d(columns, self.columns, return_indices=True)
        means[:, here] = self.means[:, there]
        return means

    @cached_property
    def kind_sizes(self) -> np.ndarray:
        return np.bincount(self.homes, self.sizes)

    @cached_property
    def distances(self) -> np.ndarray:
        """(K, K), between the kinds, beyond chance."""
        means, errors = self.means.astype(np.float32), 1 / self.kind_sizes[:, None]
        each, p = zip(means, errors, strict=True), len(self.centres)
        return np.array([length(beyond_chance(means - own, errors + e, p)) for own, e in each])

    @cached_property
    def reaches(self) -> np.ndarray:
        """(K,), how far each kind lies from the bulk of the others: a quarter lie further."""
        weights = np.broadcast_to(self.kind_sizes, self.distances.shape)
        return np.quantile(self.distances, 0.75, axis=1, weights=weights, method="inverted_cdf")

    @cached_property
    def near(self) -> np.ndarray:
        """(K, K), whether the kind of a column is hardly another than that of a row."""
        return self.distances <= NEAR * self.reaches[:, None]


def length(differences: np.ndarray) -> np.ndarray:
    """Along the last axis, in the `_TELLING` features that differ most."""
    squares = np.square(differences)
    if squares.shape[-1] > _TELLING:
        squares = np.partition(squares, -_TELLING, axis=-1)[..., -_TELLING:]
    return np.sqrt(squares.sum(axis=-1))


def beyond_chance(differences: np.ndarray, variances: np.ndarray, p: int) -> np.ndarray:
    """Each is shrunk by what a few of p features reach by chance, if they have those variances."""
    errors = max(2, -special.ndtri(min(0.5, 0.4 * _TELLING / p))) * np.sqrt(variances)
    return differences - differences.clip(-errors, errors)


def _bounded(units: np.ndarray) -> np.ndarray:
    return units.clip(-_LARGEST, _LARGEST).astype(np.float32)


def _floor(variances: np.ndarray) -> float:
    """Most genes hardly vary, so the typical variance is a mean that is weighted by itself."""
    return _FLOOR * float(np.average(variances, weights=variances) if variances.any() else 1)


def _pooled(offsets: np.ndarray, sizes: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """The kind of each prototype. All but the tiny count alike, so a rare one keeps its own."""
    if len(offsets) <= (count := int(np.clip(sizes.sum() // _TYPICAL, _FEWEST_KINDS, _MOST_KINDS))):
        return np.arange(len(offsets))
    weights = sizes.clip(max=_ENOUGH).astype(float)
    probes = greatest(np.einsum("k,kj,kj->j", weights, offsets, offsets) / variances, _PROBES)
    X = np.ascontiguousarray(offsets[:, probes] / np.sqrt(variances[probes]))
    labels = kmeans(X, weights, count, np.random.default_rng(0))
    return np.unique(labels, return_inverse=True)[1]
