"""New samples in clusters of their own, each held against the fitted samples that it lies by."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse

from distr.clustering.majority import membership
from distr.fit.repertoire import ALIKE, Repertoire, beyond_chance, length
from distr.prepare.counts import at_depth
from distr.samples import Matrix, Neighbors
from distr.samples.kmeans import kmeans_centres, nearest_centre

_AXES, _AXES_COLUMNS = 20, 500
_WILD = 4  # deviations; among many features, each row has a few beyond that, and would stand alone
_PLENTY = 50  # samples; more count as so many, or a large query would make trifles certain
_APART, _LEAST_APART = 0.5, 1.3  # where other kinds begin: in a kind's reach, and in deviations
_SHALLOW = 0.4  # of the usual depth; the types of one sample differ by less
_MARKERS = 30  # of a kind
_STEADY = 0.1  # a variance between kinds, below which they all have a gene alike


class Query(NamedTuple):
    """New samples, as they were placed.

    Attributes:
        features: Gives some rows, by their numbers, in the features of the repertoire.
        prototypes: Those of the fitted samples, which the `neighbors` are among.
        voters: The fitted samples in those features, if the fit has them.
        lacking: Which features were not measured, if any.
        depths: If they are logarithms of counts, each cell's total over that of a fitted one.
    """

    features: Callable[[np.ndarray], Matrix]
    labels: np.ndarray
    novelty: np.ndarray
    neighbors: Neighbors
    prototypes: np.ndarray
    voters: Matrix | None
    lacking: np.ndarray | None = None
    depths: np.ndarray | None = None


def clustering(X: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """A function that gives rows their cluster, as those of X fall into them.

    The fit's axes have no direction for a kind that it lacks, so X gets its own.
    """
    middle = np.median(X[:: 1 + len(X) // 200], axis=0)
    wild = _WILD if X.shape[1] > _AXES_COLUMNS else np.inf
    columns = np.argsort(-(X - middle).clip(-wild, wild).var(axis=0), kind="stable")[:_AXES_COLUMNS]

    def tamed(rows: np.ndarray) -> np.ndarray:
        return (rows[:, columns] - middle[columns]).clip(-wild, wild).astype(float)

    own = tamed(X)
    centred = own - own.mean(axis=0)
    axes = np.linalg.eigh(centred.T @ centred)[1][:, -_AXES:]
    count, Y = int(np.ceil(1.25 * np.sqrt(len(X)))), own @ axes
    centres = kmeans_centres(Y, np.ones(len(Y)), count, np.random.default_rng(0), 20)
    used, cells = np.unique(nearest_centre(Y, centres)[0], return_inverse=True)
    clusters = _merged(X, cells, centres[used])
    return lambda rows: clusters[nearest_centre(tamed(rows) @ axes, centres[used])[0]]


def _merged(X: np.ndarray, cells: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The cluster of each cell of rows. Up Ward's tree, two branches join unless they differ."""
    from scipy.cluster.hierarchy import linkage  # which a fit has no use for

    sizes, clusters = np.bincount(cells), np.arange(len(centres))
    sums = membership(cells, len(sizes)).T @ X
    branches = {k: np.array([k]) for k in range(len(centres))}
    tree = linkage(centres, "ward")[:, :2].astype(int) if len(centres) > 1 else ()
    for node, pair in enumerate(tree, len(centres)):
        if not all(k in branches for k in pair):
            continue
        first, second = (branches[k] for k in pair)
        m, n = sizes[first].sum(), sizes[second].sum()
        difference = sums[first].sum(axis=0) / m - sums[second].sum(axis=0) / n
        if length(beyond_chance(difference, 1 / m + 1 / n, X.shape[1])) < ALIKE:
            branches[node] = np.r_[first, second]
            clusters[branches[node]] = node
    return np.unique(clusters, return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class Clusters:
    """C clusters of new samples, in c features and in the units of the repertoire.

    Attributes:
        sizes, novelty, nearest: (C,), the number of samples in each, their median novelty, and
            the kind that is most like them.
        means, expected: (C, c), each cluster's own, and those of its fitted neighbours.
        spreads: (C, c), the deviation of a sample, between that of the cluster and of the fit.
        errors: (C, 1), the variance that chance gives a residual, in those deviations.
        kinds: (K, c), the means of the fit's kinds.
        coarse: Whether those stood in for the neighbours.
        zero: (c,), where a count of zero lies. It is None for other values.
    """

    known: Repertoire
    sizes: np.ndarray
    novelty: np.ndarray
    nearest: np.ndarray
    means: np.ndarray
    expected: np.ndarray
    spreads: np.ndarray
    errors: np.ndarray
    kinds: np.ndarray
    coarse: bool
    zero: np.ndarray | None

    @classmethod
    def of(
        cls,
        X: np.ndarray,
        labels: np.ndarray,
        query: Query,
        rows: np.ndarray,
        columns: np.ndarray,
        known: Repertoire,
    ) -> Self:
        """X has those `rows` and `columns` of the query, and `labels` has their clusters."""
        sizes, kinds, near = np.bincount(labels), known.means_in(columns), query.neighbors[0][rows]
        shares, n = membership(labels, len(sizes), 1 / sizes[labels]).T, sizes[:, None]
        means, errors = shares @ X, 1 / n.clip(max=_PLENTY)
        variances = shares @ np.square(X - means.astype(X.dtype)[labels]) + 1 / n
        nearest = nearest_centre(means, kinds.astype(float))[0]
        if query.depths is not None:  # a few cells cannot show that a gene bursts
            variances += np.square(means / n) / 2
        if query.voters is not None:
            ballots = shares @ _evenly(near, query.voters.shape[0])
            expected = known.measured(ballots @ query.voters, columns)
        else:
            voted = (shares @ _evenly(known.homes[query.prototypes[near]], len(kinds))).toarray()
            single = np.eye(len(kinds))[nearest]  # since a rare kind has too few to win a vote
            misses = [
                (np.square(means - B @ kinds) / (variances + 1)).sum(1) for B in (voted, single)
            ]
            mixture = np.where((misses[0] <= misses[1])[:, None], voted, single)
            expected, errors = (
                mixture @ kinds,
                errors + mixture**2 @ (1 / known.kind_sizes[:, None]),
            )
        novelty, zero = _medians(query.novelty[rows], labels), None
        if query.depths is not None:
            # The kind's own depth is not known, so anything between the two is as expected.
            zero, scales = -(known.centres / known.scales)[columns], known.scales[columns]
            logs, depths = (expected - zero) * scales, _medians(query.depths[rows], labels)
            other = zero + np.array([*map(at_depth, logs, depths)]) / scales
            expected = means.clip(np.minimum(expected, other), np.maximum(expected, other))
            # In a shallow cell, one count goes further, and a few cells may agree in it.
            steps = (np.log1p(1 / depths) ** 2 - np.log1p(1 / _SHALLOW) ** 2).clip(min=0)
            variances += np.outer(steps / sizes.clip(min=4), 1 / scales**2)
        return cls(
            *(known, sizes, novelty, nearest, means, expected, np.sqrt((variances + 1) / 2)),
            *(errors, kinds, query.voters is None, zero),
        )

    @cached_property
    def residuals(self) -> np.ndarray:
        return self.means - self.expected

    @cached_property
    def excess(self) -> np.ndarray:
        return self.excess_of(self.residuals)

    def excess_of(self, residuals: np.ndarray) -> np.ndarray:
        return beyond_chance(residuals / self.spreads, self.errors, self.means.shape[1])

    @cached_property
    def gaps(self) -> np.ndarray:
        return length(self.excess)

    @cached_property
    def witnesses(self) -> np.ndarray:
        """(C, C), for each cluster those of another kind, which lie by another of the fit's."""
        return np.array([self._witnesses(c) for c in range(len(self.sizes))])

    def _witnesses(self, c: int) -> np.ndarray:
        errors, p = self.errors + self.errors[c], self.means.shape[1]
        own, theirs = (beyond_chance(M - M[c], errors, p) for M in (self.means, self.expected))
        return np.minimum(length(own), length(theirs)) > self._apart(c)

    def unshared(self, c: int, others: np.ndarray) -> np.ndarray:
        """For each of the `others`, the part of c's excess that it does not have too."""
        signs = np.sign(self.excess[c])
        shared = (signs * self.residuals[others] / self.spreads[c]).clip(min=0)
        return signs * (abs(self.excess[c]) - shared).clip(min=0)

    def coverage(self, clusters: np.ndarray) -> float:
        """The share of the fitted samples that are of the kinds that these lie by."""
        near = self.known.near[self.nearest[clusters]].any(axis=0)
        return float(np.average(near, weights=self.known.kind_sizes))

    @cached_property
    def markers_lost(self) -> np.ndarray:
        """The share that each lacks of what marks its nearest kind, or NaN if there is no other."""
        return np.array([self._markers_lost(c) for c in range(len(self.sizes))])

    def _markers_lost(self, c: int) -> float:
        kind, own = self.kinds[self.nearest[c]], self.means[c]
        if not (far := self.known.distances[self.nearest[c]] > self._apart(c)).any():
            return np.nan
        contrast = kind - np.average(self.kinds[far], axis=0, weights=self.known.kind_sizes[far])
        markers = np.argsort(-abs(contrast) if self.zero is None else -contrast)[:_MARKERS]
        if self.zero is not None:  # shallow cells have less of every gene
            levels, own = kind - self.zero, own - self.zero
            own = self.zero + own / max(own @ levels / (levels @ levels), 1e-3)
        lost, contrast = (kind - own)[markers], contrast[markers]
        return float(lost @ contrast / (contrast @ contrast or np.nan))

    @cached_property
    def in_steady_genes(self) -> np.ndarray:
        """The share of each gap that lies in genes which all kinds express, and alike."""
        if self.zero is None:
            return np.zeros(len(self.sizes))
        between = np.average(self.kinds**2, axis=0, weights=self.known.kind_sizes)
        steady = (between < _STEADY) & (self.zero < -1)
        return length(self.excess[:, steady]) / self.gaps.clip(min=1e-9)

    def _apart(self, c: int) -> float:
        return max(_APART * self.known.reaches[self.nearest[c]], _LEAST_APART)


def _medians(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return pd.Series(values).groupby(labels).median().to_numpy()


def _evenly(columns: np.ndarray, width: int) -> sparse.csr_array:
    """Each row's unit weight, divided among its `columns`."""
    (n, k), entries = columns.shape, columns.ravel()
    return sparse.csr_array((np.full(n * k, 1 / k), entries, k * np.arange(n + 1)), (n, width))
