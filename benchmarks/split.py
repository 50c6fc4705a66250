"""The sets that a default may be chosen on, and those that are kept for judging it."""

from dataclasses import replace
from functools import cache

import numpy as np

import datasets
from distr.comparison.data import Data
from distr.plots.classes import Classes

DEVELOPMENT = (
    *("COIL", "MNIST", "FMNIST", "PBMC", "SNA1", "SNA2", "ZEISEL1", "ZEISEL2"),
    *("USPS", "ZHENG", "SHUTTLE", "MIXOLOGY", "HIPC", "ADT13", "PANCREAS", "ISOLET", "NEWSGROUPS"),
    *datasets.TABLES,
)
TEST = datasets.WIDE  # they choose nothing
MOST_SAMPLES, MOST_IN_TEST = 5000, 3000  # the peers take minutes on more


@cache
def sample(name: str) -> Data:
    """The rows of a set that the studies use."""
    dataset = datasets.load(name)
    if name in TEST:
        dataset = dataset.at_most(MOST_IN_TEST)
    chosen = slice(None) if name in TEST else rows(name)
    X, y = dataset.X[chosen], dataset.y[chosen]
    names = [dataset.class_names[code] for code in np.unique(y)]
    return Data(X, replace(Classes.of(y, len(y)), names=names))


def rows(name: str) -> np.ndarray:
    """A seeded sample of the rows of a development set that have a class."""
    dataset = datasets.load(name)
    known = np.flatnonzero(np.array(dataset.class_names)[dataset.y] != "undefined")
    return np.sort(np.random.default_rng(0).permutation(known)[:MOST_SAMPLES])
