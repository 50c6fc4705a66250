"""A quick k-means, as a start. Unlike scikit-learn's, its result does not depend on threads."""

import math

import numpy as np
from scipy import sparse

from distr.runtime.progress import track
from distr.runtime.threads import map_blocks

_CENTRES_IN_ALL_RUNS, _MOST_RUNS = 80, 12


def nearest_centre(
    X: np.ndarray, centres: np.ndarray, but: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """For each row x of X, its nearest centre c, `but` one, and |c|^2 - 2 <x, c>."""
    labels, scores = np.empty(len(X), np.int64), np.empty(len(X), X.dtype)
    right, norms = -2 * centres.T, np.einsum("ij,ij->i", centres, centres)

    def assign(start: int, stop: int) -> None:
        block = X[start:stop] @ right
        block += norms
        if but is not None:
            block[np.arange(stop - start), but[start:stop]] = np.inf
        labels[start:stop] = block.argmin(axis=1)
        scores[start:stop] = block[np.arange(stop - start), labels[start:stop]]

    map_blocks(assign, len(X), max(64, (1 << 18) // max(len(centres), 32)))
    return labels, scores


def centroids(X: np.ndarray, weights: np.ndarray, labels: np.ndarray, n: int) -> np.ndarray:
    """The weighted mean (n, p) of each group, and zero for a group without weight."""
    masses = np.bincount(labels, weights, n)
    shares = (weights / np.where(masses > 0, masses, 1)[labels]).astype(X.dtype)
    return sparse.csc_array((shares, labels, np.arange(len(X) + 1)), shape=(n, len(X))) @ X


def kmeans_centres(
    X: np.ndarray, weights: np.ndarray, n: int, rng: np.random.Generator, steps: int
) -> np.ndarray:
    """Centres after `steps` of Lloyd's algorithm: n, or as many as X has distinct rows."""
    centres, labels = _seed(X, weights, n, rng)
    for step in track(range(steps), "k-means", steps):
        if step > 0:
            before, labels = labels, nearest_centre(X, centres)[0]
            if np.array_equal(before, labels):
                break
        filled = np.bincount(labels, weights, len(centres)) > 0
        centres[filled] = centroids(X, weights, labels, len(centres))[filled]
    return centres


def kmeans(
    X: np.ndarray, weights: np.ndarray, n: int, rng: np.random.Generator, steps: int = 20
) -> np.ndarray:
    """Labels below n. X should be centred, for precision."""
    return nearest_centre(X, kmeans_centres(X, weights, n, rng, steps))[0]


def best_kmeans(X: np.ndarray, weights: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """With few centres one bad draw spoils a run, and runs are cheap, so several compete."""
    X, count = X - weights @ X, np.clip(_CENTRES_IN_ALL_RUNS // n, 1, _MOST_RUNS)
    runs = [kmeans(X, weights, n, rng, steps=50) for _ in range(count)]
    return max(
        runs, key=lambda run: weights @ (centroids(X, weights, run, n) ** 2).sum(axis=1)[run]
    )


def two_level_kmeans(
    X: np.ndarray, weights: np.ndarray, n: int, rng: np.random.Generator
) -> np.ndarray:
    """Labels without a gap, for about n cells, in N sqrt(n) time.

    The rows are cut into sqrt(n) regions, and each region into its share of the cells.
    """
    regions = regions_of(X, math.isqrt(n), rng)
    members = np.split(regions.argsort(kind="stable"), np.bincount(regions).cumsum()[:-1])
    members = [rows for rows in members if len(rows)]
    quotas = [math.ceil(n * len(rows) / len(X)) for rows in members]
    labels = np.empty(len(X), np.int64)
    firsts, draws = np.cumsum([0, *quotas]), rng.spawn(len(quotas))

    def cut(region: int, _: int) -> None:
        rows = members[region]
        centred = X[rows] - X[rows[0]]
        centres, cells = _seed(centred, weights[rows], quotas[region], draws[region], patience=1)
        centres = centroids(centred, weights[rows], cells, len(centres))
        labels[rows] = firsts[region] + nearest_centre(centred, centres)[0]

    map_blocks(cut, len(members), 1, "k-means")
    return (np.bincount(labels) > 0).cumsum()[labels] - 1


def storage_order(X: np.ndarray | sparse.csr_array) -> np.ndarray | None:
    """A key that sorts dense rows into regions, so that neighbours lie together in memory."""
    if sparse.issparse(X):
        return None
    return regions_of(X, math.isqrt(len(X) // 128), np.random.default_rng(0))


def regions_of(X: np.ndarray, n: int, rng: np.random.Generator) -> np.ndarray:
    """Labels below n, from k-means on a sample of the rows."""
    some = X[rng.choice(len(X), min(len(X), 64 * n), replace=False)]
    return nearest_centre(X, kmeans_centres(some, np.ones(len(some)), n, rng, steps=5))[0]


def _seed(
    X: np.ndarray, weights: np.ndarray, n: int, rng: np.random.Generator, patience: int = 4
) -> tuple[np.ndarray, np.ndarray]:
    """k-means++, with each row's nearest centre. Draws come in batches, for matrix products."""
    norms = np.einsum("ij,ij->i", X, X)
    centres, labels = X[:0], np.zeros(len(X), np.int64)
    gaps, odds = np.full(len(X), np.inf), weights
    while len(centres) < n and odds.any():
        count = min(n - len(centres), 1 + len(centres) // patience)
        cumulative = np.cumsum(odds)
        drawn = np.searchsorted(cumulative, rng.random(count) * cumulative[-1], "right")
        new = X[list({X[row].tobytes(): row for row in drawn}.values())]
        nearest, distances = nearest_centre(X, new)
        distances += norms
        # Rounding would leave the duplicates of a centre a chance to be drawn again.
        close = np.flatnonzero(distances <= 1e-4 * norms)
        distances[close] = np.square(X[close] - new[nearest[close]]).sum(axis=1)
        labels = np.where(distances < gaps, len(centres) + nearest, labels)
        centres, gaps = np.vstack([centres, new]), np.minimum(gaps, distances)
        odds = weights * gaps
    return centres, labels
