"""The data sets as a profile uses them."""

from dataclasses import replace
from functools import cache

import numpy as np

import datasets


@cache
def load(name: str, samples: int = 0) -> datasets.Dataset:
    """The whole data set, or a seeded subsample of it in the same order. It never downloads."""
    data = datasets.load(name, download=False)
    if not 0 < samples < len(data.y):
        return data
    rows = np.sort(np.random.default_rng(0).choice(len(data.y), samples, replace=False))
    images = None if data.images is None else data.images[rows]
    return replace(data, X=data.X[rows], y=data.y[rows], images=images)


def missing(names: list[str], download: bool = False) -> list[str]:
    """Those of `names` that cannot be loaded."""
    absent = []
    for name in names:
        try:
            datasets.load(name, download=download)
        except datasets.MissingDataError:
            absent.append(name)
    return absent
