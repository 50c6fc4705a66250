"""Droplets that caught no cell, told from cells by their total counts.

An unfiltered run has many times more of them than cells. They hold a little RNA from the medium,
and form a hump of totals far below that of the cells.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from distr.prepare.sampling import some_rows

_NO_CELL = 100  # counts; a hump below this is no kind of cell
_MOST_AMBIENT = 1000  # counts; a hump up to here may be droplets too, if it outnumbers the cells
_GAP = 5  # times, at least, from the top of that hump to the cells
_WIDTH = 0.1  # of the kernel that smooths the totals, in powers of ten


def least_counts(X: Any, totals: np.ndarray) -> float:
    """The total below which a row is no cell. A shallow batch, or a type of small cells, stays."""
    filled = np.sort(totals[totals > 0])
    if not len(filled):
        return 0.0
    # Droplets can hold half of all counts, but not the three quarters below this.
    depth = filled[np.searchsorted(filled.cumsum(), 0.75 * filled.sum())]
    floor = min(_NO_CELL, float(np.median(filled[filled > depth / 10])) / 50)
    for cut in _valleys(filled, depth):
        below, cells = np.split(filled, [np.searchsorted(filled, cut)])
        hump = np.median(below[below > below[-1] / 10])
        in_hump = np.flatnonzero((totals > hump / 3) & (totals < cut))
        if _GAP * hump > np.median(cells):
            continue
        prevails = hump < _MOST_AMBIENT and len(in_hump) > len(cells)
        if hump < _NO_CELL or (prevails and (below[0] < _NO_CELL / 2 or _are_alike(X, in_hump))):
            return max(floor, cut)
    return floor


def _valleys(totals: np.ndarray, depth: float) -> Iterator[float]:
    """From `depth` downwards, the totals that are under half as common as some on either side."""
    edges = np.arange(-5, 0.01, _WIDTH / 4)
    tally = np.histogram(np.log10(totals / depth).clip(min=-5), edges)[0]
    density = np.convolve(tally, np.exp(-0.5 * (np.arange(-12, 13) / 4) ** 2), "same")
    sides = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    low = np.flatnonzero(density < sides / 2)
    for stretch in reversed(
        np.split(low, np.flatnonzero(np.diff(low) > 1) + 1) if len(low) else []
    ):
        yield float(depth * 10 ** edges[stretch[density[stretch] == density[stretch].min()]].mean())


def _are_alike(X: Any, rows: np.ndarray) -> bool:
    """Whether they differ by little more than draws from one pool would. Cells differ by more."""
    counts = sparse.csr_array(some_rows(X, 1000, rows), dtype=float)
    pool, totals = counts.sum(axis=0), counts.sum(axis=1)
    common = np.argsort(-pool)[: min(50, np.count_nonzero(pool))]
    expected = np.outer(totals, pool[common] / pool.sum())
    return bool(np.mean((counts[:, common].toarray() - expected) ** 2 / expected) < 1.15)
