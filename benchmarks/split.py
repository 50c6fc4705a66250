"""The sets that a default may be chosen on, and those that are kept for judging it."""

from dataclasses import replace
from functools import cache

import numpy as np

import datasets
from datasets import preparing
from datasets.catalogue import SOURCES
from distr.comparison.data import Data
from distr.plots.classes import Classes

DEVELOPMENT = (
    *("COIL", "MNIST", "FMNIST", "PBMC", "SNA1", "SNA2", "ZEISEL1", "ZEISEL2"),
    *("USPS", "ZHENG", "SHUTTLE", "MIXOLOGY", "HIPC", "ADT13", "PANCREAS", "ISOLET", "NEWSGROUPS"),
    *datasets.TABLES,
)
TEST = datasets.WIDE  # they choose nothing
MOST_SAMPLES, MOST_IN_TEST = 5000, 3000  # the peers take minutes on more

_PROJECTED, _STANDARDISED = "It was projected on its principal axes.", "It was standardised."
_PREPARATIONS: dict[tuple[object, bool], str] = {  # by the function, and whether the set is wide
    (preparing.principal, False): "It was used as published.",
    (preparing.principal, True): _PROJECTED,
    (preparing.by_width, False): _STANDARDISED,
    (preparing.by_width, True): _PROJECTED,
    (preparing.standardized, False): _STANDARDISED,
    (preparing.log_ratios, False): "Its counts became centred log ratios.",
    (preparing.expression, True): f"Its variable genes became normalised logarithms. {_PROJECTED}",
    (
        preparing.latent_semantics,
        True,
    ): "Its tf-idf weights were projected, and scaled to length 1.",
}


@cache
def sample(name: str) -> Data:
    """The rows of a set that the studies use."""
    dataset = whole = datasets.load(name)
    if name in TEST:
        dataset = dataset.at_most(MOST_IN_TEST)
    chosen = slice(None) if name in TEST else rows(name)
    X, y = dataset.X[chosen], dataset.y[chosen]
    names = [dataset.class_names[code] for code in np.unique(y)]
    notes = [
        f"The whole set has {len(whole.y):,} samples by {whole.n_features:,} features.",
        _PREPARATIONS[SOURCES[name].prepare, whole.n_features > preparing.N_COMPONENTS],
    ]
    return Data(X, replace(Classes.of(y, len(y)), names=names), notes=notes)


def rows(name: str) -> np.ndarray:
    """A seeded sample of the rows of a development set that have a class."""
    dataset = datasets.load(name)
    known = np.flatnonzero(np.array(dataset.class_names)[dataset.y] != "undefined")
    return np.sort(np.random.default_rng(0).permutation(known)[:MOST_SAMPLES])
