"""What the page shows of the features: their values, and how tightly a prototype holds them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from distr.clustering.majority import membership
from distr.estimator.levels import Level
from distr.io.contents import Contents
from distr.io.page.packing import coded, packed, quantized
from distr.samples.centring import full_column_offsets, shifted
from distr.single_cell.counts import row_blocks
from distr.single_cell.preparation import log_normalised

SPREAD = "Spread of the members"
_MOST_MEANS, _MOST_VALUES = 8_000_000, 50_000_000
_TOTAL = 10_000  # counts in a cell


def spreads(X: Any, levels: Sequence[Level]) -> list[np.ndarray]:
    """The root mean square distance of a prototype's members from their mean, over the median."""
    labels, n = levels[-1].labels, len(levels[-1].weights)
    sums, squares, origin = sparse.csr_array((n, X.shape[1])), np.zeros(n), None
    for rows, block in row_blocks(X):
        origin = full_column_offsets(block) if origin is None else origin
        block = shifted(block.astype(float), origin)
        sums += membership(labels[rows], n).T @ block
        squares += np.bincount(labels[rows], block.power(2).sum(axis=1), n)
    sizes, found = np.bincount(labels, minlength=n), []
    for level in levels[::-1]:
        spread = np.sqrt(((squares - sums.power(2).sum(axis=1) / sizes) / sizes).clip(min=0))
        found.append(spread / (np.median(spread) or spread.max() or 1))
        if level.parents is not None:
            up = membership(level.parents, level.parents.max() + 1).T
            sums, squares, sizes = up @ sums, up @ squares, up @ sizes
    return found[::-1]


def table(samples: Contents, labels: np.ndarray, shown: np.ndarray, room: float) -> dict[str, Any]:
    """The features by sample if that fits in `room` bytes, and else their means by prototype.

    Counts are normalised. If the features are too many even so, the most variable are kept.
    """
    source = samples.summands or samples
    (size, width), n = source.X.shape, int(labels.max()) + 1
    counts = source.counts or source is not samples

    def blocks() -> Iterator[tuple[slice, sparse.csr_array]]:
        for rows, block in row_blocks(source.X):
            yield (
                rows,
                log_normalised(block, _TOTAL, np.arange(width)) if counts else block.astype(float),
            )

    means, squares, lows, highs = np.zeros((4, width))
    for rows, block in blocks():
        means += block.sum(axis=0) / size
        squares += block.power(2).sum(axis=0) / size
        low, high = (ends.toarray().ravel() for ends in (block.min(axis=0), block.max(axis=0)))
        lows, highs = (
            (np.minimum(lows, low), np.maximum(highs, high)) if rows.start else (low, high)
        )
    deviations = np.sqrt((squares - means**2).clip(min=0))
    most = int(max(min(_MOST_MEANS, 0.7 * room) // n, 1))
    candidates = np.flatnonzero(squares) if counts else np.arange(width)
    kept = np.sort(candidates[np.argsort(-deviations[candidates], kind="stable")[:most]])

    by_sample = len(shown) == size and size * len(kept) <= _MOST_VALUES
    low, step = lows[kept], (highs - lows)[kept] / 255
    sums, codes = np.zeros((n, len(kept))), np.empty((len(kept), size * by_sample), np.uint8)
    for rows, block in blocks():
        block = block[:, kept].tocoo()
        sums += (membership(labels[rows], n).T @ block).toarray()
        if by_sample:
            i, j = block.coords
            codes[:, rows] = coded(0 * low, low, step).clip(0, 255)[:, None]
            codes[j, rows.start + i] = coded(block.data, low[j], step[j])
    found: dict[str, Any] = {"low": low.tolist(), "step": step.tolist(), "codes": packed(codes)}
    if not (by_sample := by_sample and len(found["codes"]) < min(room, 20e6)):
        found = quantized(sums.T / np.bincount(labels), "u1")
    return found | {
        "names": [source.features[j] if source.features else f"feature {j + 1}" for j in kept],
        "bySample": by_sample,
        "omitted": len(candidates) - len(kept),
        "unit": f"log(1 + counts per {_TOTAL:,})" if counts else "",
        "means": means[kept].tolist(),
        "deviations": deviations[kept].tolist(),
    }
