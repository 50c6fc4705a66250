"""Labelled data sets, verified and prepared: ``datasets.load("PBMC")``."""

from datasets.catalogue import NAMES, TABLES, WIDE
from datasets.errors import DamagedDataError, MissingDataError
from datasets.loading import Dataset, load, published

__all__ = [
    "NAMES",
    "TABLES",
    "WIDE",
    "DamagedDataError",
    "Dataset",
    "MissingDataError",
    "load",
    "published",
]
