"""The data sets as a profile uses them."""

from functools import cache

import datasets
from reports.experiments import stand_ins
from reports.experiments.profiles import CLASSES, STAND_IN


@cache
def load(name: str, samples: int = 0) -> datasets.Dataset:
    """The whole data set, or a seeded subsample of it in the same order. It never downloads."""
    if name.startswith(STAND_IN):
        data = stand_ins.made(name, CLASSES[name.removeprefix(STAND_IN)])
    else:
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
