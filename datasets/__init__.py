"""The data sets of the paper, verified and prepared: ``datasets.load("PBMC")``."""

from datasets.catalogue import NAMES
from datasets.errors import DamagedDataError, MissingDataError
from datasets.loading import Dataset, load

__all__ = ["NAMES", "DamagedDataError", "Dataset", "MissingDataError", "load"]
