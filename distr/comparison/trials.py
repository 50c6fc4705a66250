"""One method on one data set, at one size and with one seed."""

import json
import warnings
from importlib import import_module
from time import perf_counter

import numpy as np

from distr import FewerPrototypesWarning
from distr.clustering.majority import membership
from distr.comparison.data import Data
from distr.comparison.methods import PEERS, Method
from distr.comparison.scoring import checked_output, scored
from distr.comparison.store import Row
from distr.plots.canvas import plane


def trial(
    name: str, method: Method, data: Data, n: int, seed: int, dimension: int | None = None
) -> Row:
    """A run's scores, its cost, and its "map" if it has one, of at most `dimension` dimensions."""
    library = _library(name, method)
    # Copies, so that a method may work in place and still change nothing for the next.
    X, classes = data.X.copy(), [np.array(data.y)] if method.sees_classes else []
    # The row itself tells how many prototypes are in use.
    with warnings.catch_warnings(action="ignore", category=FewerPrototypesWarning):
        start = perf_counter()
        returned = method.run(X, n, seed, *classes)
        seconds = perf_counter() - start
    labels, embedding = checked_output(name, returned, data.X.shape[0], n, dimension)
    row: Row = scored(data.X, data.y, labels, embedding)
    row |= {"seconds": round(seconds, 4), "in_use": len(np.unique(labels)), "library": library}
    return row if embedding is None else row | {"map": _map(data, labels, embedding)}


def _library(name: str, method: Method) -> str:
    """Its name and version. It is imported here, so that the import falls in no run's time."""
    try:
        return f"{method.library} {import_module(method.library).__version__}"
    except ImportError as error:
        if method.library not in PEERS:
            raise
        raise ImportError(
            f'The method "{name}" needs {PEERS[method.library]}, of the extra distr[baselines]. '
            f"Install it with: pip install {PEERS[method.library]} ({error})"
        ) from error


def _map(data: Data, labels: np.ndarray, embedding: np.ndarray) -> str:
    """As JSON, for each prototype in use: x and y from -1,000 to 1,000, its size and its class."""
    used, labels, sizes = np.unique(labels, return_inverse=True, return_counts=True)
    points = plane(embedding[used])
    points -= (points.min(axis=0) + points.max(axis=0)) / 2
    points *= 1000 / (abs(points).max() or 1)
    members = membership(labels, len(used))
    classes = data.classes.majority(members) if data.classes else np.zeros(len(used))
    columns = np.column_stack([points.round(), sizes, classes]).astype(int)
    return json.dumps(columns.tolist(), separators=(",", ":"))
