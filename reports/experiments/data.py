"""The data sets as a profile uses them."""

from functools import cache

import datasets


@cache
def load(name: str, samples: int = 0) -> datasets.Dataset:
    """The whole data set, or a seeded subsample of it in the same order. It never downloads."""
    data = datasets.load(name, download=False)
    return data.at_most(samples) if samples else data


def missing(names: list[str], download: bool = False) -> list[str]:
    """Those of `names` that cannot be loaded."""
    absent = []
    for name in names:
        try:
            datasets.load(name, download=download)
        except datasets.MissingDataError:
            absent.append(name)
    return absent
