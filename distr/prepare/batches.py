"""Removing what sets batches apart, so that a kind of sample lies in one place.

The method is Harmony's (Korsunsky et al., 2019). Samples are gathered in soft clusters by their
direction from the centre, with a reward for mixing the batches. Within each cluster, a ridge
regression finds each batch's offset, which is taken off. A cluster that holds one batch has no
offset, so a kind that only one batch has stays apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from distr.prepare.sampling import some_of_each, some_rows
from distr.runtime.threads import map_blocks
from distr.samples import Features
from distr.samples.kmeans import kmeans_centres

# These four are Harmony's own defaults.
_SOFTNESS = 0.1  # of a cluster, as a squared distance between directions
_MIXING = 2  # the exponent of the reward
_RIDGE = 0.2  # times the mass that a batch would have in a cluster by chance
_ROUNDS, _CLUSTER_STEPS = 10, 4
_REPLAYS = 5  # steps from a sample to its corrected place, once the offsets are known
_MOST_ROWS = 20_000  # to learn from
_FEWEST, _PROBES = 30, 1000  # rows of a batch, to tell whether it meets another


@dataclass(frozen=True, eq=False)
class Correction:
    """For B `batches` and K clusters in d dimensions.

    Attributes:
        shifts: (B, d), what is first taken off a batch, which centres the samples.
        origin: (d,), what is added at the end, so that they keep their frame.
        directions: (K, d), those of the clusters.
        rewards: (B, K), for a sample of a batch to join a cluster.
        offsets: (B, K, d), of a batch within a cluster.
        usual: (B, d), their mean over a batch.
    """

    batches: list[str]
    shifts: np.ndarray
    origin: np.ndarray
    directions: np.ndarray
    rewards: np.ndarray
    offsets: np.ndarray
    usual: np.ndarray

    @classmethod
    def fit(cls, X: np.ndarray, batches: np.ndarray, onto: np.ndarray | None = None) -> Self:
        """Bring the batches of X together, or `onto` samples that stay where they are."""
        codes, names = pd.factorize(batches)
        rows = some_of_each(codes, _MOST_ROWS)
        X, codes = X[rows], codes[rows]
        if onto is not None:
            onto = some_rows(onto, _MOST_ROWS // 2)
            X, codes = np.vstack([X, onto]), np.r_[codes, np.full(len(onto), len(names))]
        parts = [X[codes == b] for b in range(codes.max() + 1)]
        anchor = int(np.bincount(codes).argmax()) if onto is None else len(names)
        shifts = _gross_shifts(parts, anchor)
        origin = _centre(X - shifts[codes] if onto is None else onto)
        shifts += origin
        centred = [part - shift for part, shift in zip(parts, shifts, strict=True)]
        directions, *of_batches = _harmonised(centred, last_stays=onto is not None)
        rewards, offsets, usual = (values[: len(names)] for values in of_batches)
        return cls(list(names), shifts[: len(names)], origin, directions, rewards, offsets, usual)

    def knows(self, batches: np.ndarray) -> np.ndarray:
        return pd.Index(self.batches).get_indexer(batches) >= 0

    def __call__(self, X: np.ndarray, batches: np.ndarray) -> np.ndarray:
        """Each row is corrected by itself, so a fitted sample comes back to its own place."""
        codes, Z = pd.Index(self.batches).get_indexer(batches), np.empty(X.shape)

        def correct(start: int, stop: int) -> None:
            for b in np.unique(codes[start:stop]):
                rows = start + np.flatnonzero(codes[start:stop] == b)
                own = X[rows] - self.shifts[b]
                moved = own - self.usual[b]
                for _ in range(_REPLAYS):
                    shares = _shares(_closeness(moved, self.directions) + self.rewards[b])
                    moved = own - shares @ self.offsets[b]
                Z[rows] = moved + self.origin

        map_blocks(correct, len(X), 8192)
        return Z


def _harmonised(parts: Sequence[np.ndarray], last_stays: bool) -> tuple[np.ndarray, ...]:
    """The directions, rewards, offsets and their means, for the centred samples of each batch."""
    sizes, pooled = np.array([len(part) for part in parts]), _directions(np.vstack(parts))
    n_clusters = int(np.clip(sizes.sum() // 30, 1, 100))
    centres = kmeans_centres(pooled, np.ones(len(pooled)), n_clusters, np.random.default_rng(0), 10)
    directions, rewards, moved = _directions(centres), np.zeros((len(parts), len(centres))), parts
    for _ in range(_ROUNDS):
        for _ in range(_CLUSTER_STEPS):
            odds = [_shares(_closeness(part, directions)) for part in moved]
            rewards = _rewards(odds, rewards)
            shares = [_weighed(own, reward) for own, reward in zip(odds, rewards, strict=True)]
            sums = [R.T @ _directions(part) for R, part in zip(shares, moved, strict=True)]
            directions = _directions(np.sum(sums, axis=0))
        masses = np.array([R.sum(axis=0) for R in shares])
        totals = np.array([R.T @ part for R, part in zip(shares, parts, strict=True)])
        offsets = _ridge(masses, totals, last_stays)
        moved = [part - R @ own for part, R, own in zip(parts, shares, offsets, strict=True)]
    return directions, rewards, offsets, np.einsum("bk,bkd->bd", masses, offsets) / sizes[:, None]


def _rewards(odds: Sequence[np.ndarray], rewards: np.ndarray) -> np.ndarray:
    """Damped steps to the rewards (B, K) at which a batch is favoured where it is scarce."""
    for _ in range(3):
        gains = np.exp(rewards)
        masses = gains * [(1 / (own @ gain)) @ own for own, gain in zip(odds, gains, strict=True)]
        expected = _by_chance(masses)
        aim = _MIXING * np.log((2 * expected + 1) / (masses + expected + 1))
        rewards = rewards + (aim - rewards) / (1 + _MIXING)
    return rewards


def _ridge(masses: np.ndarray, totals: np.ndarray, last_stays: bool) -> np.ndarray:
    """In each cluster, minimise sum_i R_i |x_i - mean - offset_b(i)|^2 + sum_b l_b |offset_b|^2.

    `masses` (B, K) sums R over a batch, and `totals` (B, K, d) sums R x.
    """
    ridges = _RIDGE * _by_chance(masses) + 1e-9
    says = ridges / (masses + ridges)  # how far a batch decides the mean
    if last_stays:
        says[-1] = 1
    means = np.einsum("bk,bkd->kd", says, totals) / ((says * masses).sum(axis=0)[:, None] + 1e-300)
    offsets = (totals - masses[..., None] * means) / (masses + ridges)[..., None]
    if last_stays:
        offsets[-1] = 0
    return offsets


def _gross_shifts(parts: Sequence[np.ndarray], anchor: int) -> np.ndarray:
    """The move of each whole batch onto the `anchor`, where nothing less will do.

    Clusters cannot mix batches that lie wholly apart. But a batch's mean also tells which kinds it
    holds, so it is moved only if that brings it and the anchor much nearer, seen from either.
    """
    shifts = np.zeros((len(parts), parts[0].shape[1]))
    for b, part in enumerate(parts):
        size = min(len(part), len(parts[anchor]), _PROBES)
        if b == anchor or size < _FEWEST:
            continue
        own, home = (A[np.linspace(0, len(A) - 1, size, dtype=int)] for A in (part, parts[anchor]))
        if (before := np.quantile(_apart(own, home), 0.25)) > 1.5:
            shift = _centre(part) - _centre(parts[anchor])
            after = max(np.median(_apart(own - shift, home)), np.median(_apart(home, own - shift)))
            shifts[b] = shift * (after - 1 < (before - 1) / 3)
    return shifts


def _apart(A: np.ndarray, B: np.ndarray) -> np.ndarray:
    """How many times further each row of A lies from those of B than from the others of A."""
    across, within = Features(B).query(A, 5)[1][:, -1], Features(A).neighbors(5)[1][:, -1]
    return np.sqrt(across / (within + (1e-6 * within.mean() or 1)))


def _centre(X: np.ndarray) -> np.ndarray:
    """The mean, without far outliers."""
    distances = np.linalg.norm(X - np.median(X, axis=0), axis=1)
    return X[distances <= 10 * np.median(distances)].mean(axis=0)


def _by_chance(masses: np.ndarray) -> np.ndarray:
    return np.outer(masses.sum(axis=1), masses.sum(axis=0)) / masses.sum()


def _directions(X: np.ndarray) -> np.ndarray:
    return X / np.linalg.norm(X, axis=1, keepdims=True).clip(min=1e-300)


def _closeness(X: np.ndarray, directions: np.ndarray) -> np.ndarray:
    return _directions(X) @ directions.T * (2 / _SOFTNESS)


def _shares(logits: np.ndarray) -> np.ndarray:
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def _weighed(odds: np.ndarray, rewards: np.ndarray) -> np.ndarray:
    odds = odds * np.exp(rewards)
    return odds / odds.sum(axis=1, keepdims=True)
