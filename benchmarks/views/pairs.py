"""Pairs of views. Each is made once, and its rows are shuffled for every fit."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Self

import numpy as np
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
