"""Pairs of views. Each is made once, and its rows are shuffled or thinned for every fit."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import ortho_group
from sklearn.decomposition import PCA

import datasets
from benchmarks import synthetic


@dataclass(frozen=True)
class Pair:
    """`names` are the rows' identities, if both views are of the same samples."""

    views: tuple[np.ndarray, ...]
    classes: tuple[np.ndarray, ...]
    names: tuple[np.ndarray, ...] | None = None

    def shuffled(self, seed: int) -> Self:
        rng = np.random.default_rng(seed)
        orders = [rng.permutation(len(X)) for X in self.views]

        def turned(parts: tuple[np.ndarray, ...]) -> tuple[np.ndarray, ...]:
            return tuple(part[order] for part, order in zip(parts, orders, strict=True))

        names = self.names and turned(self.names)
        return replace(self, views=turned(self.views), classes=turned(self.classes), names=names)

    def thinned(self, shares: np.ndarray, rng: np.random.Generator) -> "Pair":
        """Each view with the first rows of each class, in `shares` (views, classes)."""
        kept = []
        for y, own in zip(self.classes, shares, strict=True):
            members = (np.flatnonzero(y == k) for k in np.unique(y))
            rows = [r[: int(np.ceil(s * len(r)))] for r, s in zip(members, own, strict=True)]
            kept.append(rng.permutation(np.concatenate(rows)))
        views, classes = (
            tuple(part[rows] for part, rows in zip(parts, kept, strict=True))
            for parts in (self.views, self.classes)
        )
        return Pair(views, classes)


def drawn(name: str, seed: int) -> Pair:
    """If it is "unequal", each class of each view keeps from a tenth to all of its rows."""
    source, _, proportions = name.partition(", ")
    whole = groups(seed) if source == "Groups" else pair(source).shuffled(seed)
    if not proportions:
        return whole
    rng, count = np.random.default_rng([seed, 1]), len(np.unique(whole.classes[0]))
    if proportions == "unequal":
        return whole.thinned(10 ** rng.uniform(-1, 0, (2, count)), rng)
    halved = np.ones((2, count))
    halved[1, 0] = 0.5
    return whole.thinned(halved, rng)


def groups(seed: int, count: int = 2, size: int = 1000) -> Pair:
    """`count` views of 3 to 8 round groups, at random places at least 6 deviations apart."""
    rng = np.random.default_rng([seed, 2])
    k, dimensions = rng.integers(3, 9), rng.integers(3, 9)
    centres, shares = rng.normal(size=(k, dimensions)), rng.dirichlet(np.full(k, 8))
    centres *= rng.uniform(6, 10) / pdist(centres).min()
    classes = tuple(rng.choice(k, size, p=shares) for _ in range(count))
    turns = (ortho_group.rvs(10 + view, random_state=rng)[:dimensions] for view in range(count))
    views = (
        centres[y] @ turn + rng.normal(size=(size, turn.shape[1]))
        for y, turn in zip(classes, turns, strict=True)
    )
    return Pair(tuple(views), classes)


@cache
def pair(name: str) -> Pair:
    if name in _MEASURED_TWICE:
        first, second = map(datasets.load, _MEASURED_TWICE[name])
        return Pair((first.X, second.X), (first.y, second.y), (np.arange(len(first.y)),) * 2)
    if name == "Digits":
        return _digits()
    if name == "Synthetic":
        return _split(*synthetic.clusters(20_000), 25)
    raw = datasets.published(name.partition(" ")[0])
    lacking = raw.class_names.index("B cells") if "without" in name else -1
    return _split(raw.values, raw.y, 30, lacking)


_MEASURED_TWICE = {"SNAREseq": ("SNA1", "SNA2"), "scGEM": ("GEM1", "GEM2")}


def _split(X: np.ndarray, y: np.ndarray, width: int, lacking: int = -1) -> Pair:
    """Half of the rows on half of the features, and the rest, but one class, on the others."""
    rng = np.random.default_rng(1)
    rows, columns = (np.array_split(rng.permutation(size), 2) for size in X.shape)
    rows[1] = rows[1][y[rows[1]] != lacking]
    parts = (X[own][:, features] for own, features in zip(rows, columns, strict=True))
    return Pair(tuple(_principal(part, width) for part in parts), tuple(y[own] for own in rows))


def _digits() -> Pair:
    """100 of each MNIST digit as pixels, and 100 others as histograms of edge directions."""
    mnist = datasets.load("MNIST")
    assert mnist.images is not None
    rows = np.array([np.flatnonzero(mnist.y == digit)[:200] for digit in range(10)])
    first, second = rows[:, ::2].ravel(), rows[:, 1::2].ravel()
    down, across = np.gradient(mnist.images[second] / 255, axis=(1, 2))
    bins = (np.arctan2(down, across) % np.pi / np.pi * 8).astype(int) % 8
    votes = np.hypot(down, across)[..., None] * np.eye(8)[bins]
    edges = np.sqrt(votes.reshape(-1, 7, 4, 7, 4, 8).sum(axis=(2, 4)))
    views = (_principal(A.reshape(len(A), -1), 30) for A in (mnist.images[first] / 255, edges))
    return Pair(tuple(views), (mnist.y[first], mnist.y[second]))


def _principal(X: np.ndarray, width: int) -> np.ndarray:
    return PCA(width, random_state=0).fit_transform(X.astype(np.float64))
