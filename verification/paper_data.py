"""The paper's data sets, for the checks of what it observes."""

import datasets
from verification.require import Unavailable

SMALLEST = ("SNA1", "SNA2", "COIL")


def load(name: str) -> datasets.Dataset:
    """Nothing is downloaded: without the files, the check is skipped."""
    try:
        return datasets.load(name, download=False)
    except datasets.MissingDataError as error:
        raise Unavailable(str(error)) from error
