"""A fixed workload that owes nothing to distr. Times are given as multiples of its own.

A shared machine's speed drifts by a factor of two, but little from one second to the next. Like a
fit, the workload mixes dense products, scattered reads, logarithms, sorting and plain Python.
"""

import ctypes
import platform
from collections.abc import Callable
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
from scipy import sparse

_RNG = np.random.default_rng(0)
_X = _RNG.random((4000, 50), np.float32)
_GRAPH = sparse.csr_array(
    (np.ones(120_000), _RNG.integers(4000, size=120_000), 30 * np.arange(4001)), (4000, 4000)
)
_TURN, _FEWEST, _ENOUGH = 0.02, 5, 0.6  # the least seconds of a turn; the least turns, and seconds
_PLENTY = 3  # seconds, after which a long call gets no further turn
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def workload() -> None:
    for block in np.split(_X[:512], 8):
        (block @ _X.T).argmax(axis=1)
    x = _X[:, 0].astype(float)
    for _ in range(40):
        x = np.log1p(np.sort(_GRAPH @ x))
    sum(i % 7 for i in range(50_000))


def keep_freed_memory() -> None:
    """Stop glibc from handing freed arrays back to the system, for the rest of the process.

    Whether it does depends on the heap's history, and the page faults that follow can make the same
    short call six times slower in one process than in the next.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)  # the most that it allows
        mallopt(_M_TRIM_THRESHOLD, 1 << 30)


def relative_time(call: Callable[[], Any], once: bool = False, warm: bool = False) -> float:
    """The median, over turns, of the call's time divided by the workload's before and after it."""
    if once:
        return _seconds(call) / median(_seconds(workload) for _ in range(_FEWEST))
    if not warm:
        call()  # which may load kernels, or start CUDA
    ratios: list[float] = []
    before, start = _seconds(workload), perf_counter()
    while perf_counter() < start + (_PLENTY if len(ratios) < _FEWEST else _ENOUGH):
        own, after = _seconds(call), _seconds(workload)
        ratios.append(2 * own / (before + after))
        before = after
    return median(ratios)


def _seconds(call: Callable[[], Any]) -> float:
    start, count = perf_counter(), 0
    while not count or perf_counter() < start + _TURN:
        call()
        count += 1
    return (perf_counter() - start) / count
