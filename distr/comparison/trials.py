"""One method on one data set, at one size and with one seed, under the same conditions as any."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from time import perf_counter, process_time

import numba
import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from distr import FewerPrototypesWarning
from distr.comparison import outputs
from distr.comparison.data import Data
from distr.comparison.methods import PEERS, Method
from distr.comparison.scoring import checked_output, scored
from distr.comparison.store import Row
from distr.runtime.threads import threads


def trial(name: str, method: Method, data: Data, n: int, seed: int, dimension: int = 2) -> Row:
    """A run's scores, its cost and its `outputs`. The map has at most `dimension` dimensions."""
    library, order = _library(name, method), data.order(seed)
    # Indexing copies, so a method may work in place and still change nothing for the next.
    X, classes = data.X[order], [np.asarray(data.y)[order]] if method.sees_classes else []
    # The row itself tells how many prototypes are in use.
    with _one_thread(), warnings.catch_warnings(action="ignore", category=FewerPrototypesWarning):
        used_before, start = _processor_time(), perf_counter()
        returned = method.run(X, n, seed, *classes)
        seconds, used = perf_counter() - start, _processor_time() - used_before
    most = len(order) if method.sees_classes else n
    labels, embedding = checked_output(name, returned, len(order), most, dimension)
    costs = {"seconds": round(seconds, 4), "cpu_seconds": round(used, 4), "library": library}
    return judged(data, labels[order.argsort()], embedding) | costs


def judged(data: Data, labels: np.ndarray, embedding: np.ndarray | None) -> Row:
    """The part of a row that follows from what the method gave."""
    scores = scored(data.X, data.y, labels, embedding)
    return scores | {"in_use": len(np.unique(labels))} | outputs.cells(data, labels, embedding)


@contextmanager
def _one_thread() -> Iterator[None]:
    """For distr and torch, for every BLAS and OpenMP that has been loaded by now, and for numba."""
    before = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        with threads(1), threadpool_limits(1):
            yield
    finally:
        numba.set_num_threads(before)


def _processor_time() -> float:
    """Of all threads and child processes, so a method that starts more of them gains nothing."""
    own = psutil.Process()
    total = sum(own.cpu_times()[2:4])  # of the children that have ended
    for child in own.children(recursive=True):
        with suppress(psutil.Error):  # it has just ended
            total += sum(child.cpu_times()[:4])
    return total + process_time()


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
