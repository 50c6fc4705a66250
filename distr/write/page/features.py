"""The values of the features, as many as the page has room for."""

import zlib
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from distr.prepare.counts import normalised
from distr.read.contents import Contents
from distr.runtime.jit import in_place
from distr.samples.blocks import in_columns, row_blocks, spans
from distr.write.page.packing import Coding, packed

_MOST_MEANS, _MOST_VALUES = 8_000_000, 50_000_000  # what a browser unpacks within seconds
_MOST_SUMS = 4 * _MOST_MEANS  # more are mostly thrown away, and slower than a second pass
_BYTES_PER_MEAN = 2.9  # two bytes in base 64, and a margin for the names
_MOST_BYTES_BY_SAMPLE = 30e6
_TYPICAL_ROWS, _HEAD = 32, 1 << 22  # so many rows among the first entries show a feature's bulk
_TOTAL = 10_000  # counts in a cell


def table(
    samples: Contents, labels: np.ndarray, shown: np.ndarray, room: float
) -> dict[str, object]:
    """The features by sample if that fits in `room` bytes, and else their means by prototype.

    Counts are normalised. If the features are too many even so, the most variable are kept.
    """
    source = samples.genes or samples.summands or samples
    (size, width), n = source.X.shape, int(labels.max()) + 1
    counts = source.counts

    def as_shown(block: sparse.csr_array, columns: np.ndarray | None = None) -> sparse.csr_array:
        block.sum_duplicates()
        if not counts:
            return block if columns is None else in_columns(block, columns)
        block = normalised(block, _TOTAL, columns)
        # Without AVX-512, log1p takes three times as long, for digits that the page does not keep.
        block.data += 1
        np.log(block.data, out=block.data)
        return block

    def blocks(columns: np.ndarray | None = None) -> Iterator[tuple[slice, sparse.csr_array]]:
        return ((rows, as_shown(block, columns)) for rows, block in row_blocks(source.X))

    head = next(row_blocks(source.X, _HEAD))[1]
    typical = as_shown(head[:: 1 + head.shape[0] // _TYPICAL_ROWS]).toarray()
    origin = np.median(typical, axis=0)
    # If the sums of every feature by prototype are too many, those kept get a second pass.
    at_once = n * width <= _MOST_SUMS
    groups = labels if at_once else np.zeros_like(labels)
    sums, deviations, lows, highs = _measured(blocks(), groups, origin)
    means = sums.sum(axis=0) / size
    most = int(max(min(_MOST_MEANS, room / _BYTES_PER_MEAN) // n, 1))
    kept = np.sort(np.argsort(-deviations, kind="stable")[:most])
    if counts:
        kept = kept[highs[kept] > 0]

    coding = Coding.of(typical[:, kept], (highs - lows)[kept])
    each = np.arange(len(kept))[:, None]
    by_sample = len(shown) == size and size * len(kept) <= _MOST_VALUES
    if by_sample:
        codes = coding.codes(np.clip(0, lows[kept], highs[kept])[:, None], each).repeat(size, 1)
        for rows, block in blocks(kept):
            i, j = block.tocoo().coords
            codes[j, rows.start + i] = coding.codes(block.data, j)
        text = packed(codes)
        by_sample = len(text) < min(room, _MOST_BYTES_BY_SAMPLE)
    if not by_sample:
        columns = kept
        if not at_once:
            sums, columns = _measured(blocks(kept), labels, origin[kept]).sums, each[:, 0]
        codes, sizes = np.empty((len(kept), n), "<u2"), np.bincount(labels)
        for some in spans(len(kept), codes.size):
            averages = sums[:, columns[some]].T / sizes
            averages = averages.clip(lows[kept[some], None], highs[kept[some], None])
            codes[some] = coding.codes(averages, each[some])
        text = packed(codes, zlib.Z_RLE)  # means seldom repeat, so a search for repeats is wasted

    names = np.array(source.features or [f"feature {j + 1}" for j in range(width)], object)
    return {
        "names": names[kept].tolist(),
        "omitted": np.delete(names, kept).tolist(),
        "unit": f"log(1 + counts per {_TOTAL:,})" if counts else "",
        "bySample": by_sample,
        "codes": text,
        "centres": coding.centres.tolist(),
        "units": coding.units.tolist(),
        "lows": lows[kept].tolist(),
        "highs": highs[kept].tolist(),
        "means": means[kept].tolist(),
        "deviations": deviations[kept].tolist(),
    }


class _Measures(NamedTuple):
    """Of each feature. The `sums` have a row for each group of samples."""

    sums: np.ndarray
    deviations: np.ndarray
    lows: np.ndarray
    highs: np.ndarray


def _measured(
    blocks: Iterable[tuple[slice, sparse.csr_array]], groups: np.ndarray, origin: np.ndarray
) -> _Measures:
    """In one pass. Squares are taken about `origin`, a typical row, so they keep their digits."""
    size, width = len(groups), len(origin)
    sums, tallies = np.zeros((groups.max() + 1, width)), np.zeros((width, 4))
    lows, highs, stored, squares = tallies.T
    lows[:], highs[:] = np.inf, -np.inf
    for rows, block in blocks:
        _tally(block.data, block.indices, block.indptr, groups[rows], origin, sums, tallies)
    zeros = size - stored
    lows, highs = np.where(zeros, lows.clip(max=0), lows), np.where(zeros, highs.clip(0), highs)
    variances = (squares + zeros * origin**2) / size - (sums.sum(axis=0) / size - origin) ** 2
    return _Measures(sums, np.sqrt(variances.clip(min=0)), lows, highs)


@in_place
def _tally(
    data: np.ndarray,
    columns: np.ndarray,
    ends: np.ndarray,
    groups: np.ndarray,
    origin: np.ndarray,
    sums: np.ndarray,
    tallies: np.ndarray,
) -> None:
    """Add a block's stored entries to the `sums`, and to the lows, highs, numbers and squares."""
    for i in range(len(groups)):
        for entry in range(np.uint64(ends[i]), np.uint64(ends[i + 1])):
            j, x = np.uint64(columns[entry]), data[entry]
            sums[groups[i], j] += x
            tallies[j, 0] = x if x < tallies[j, 0] else tallies[j, 0]
            tallies[j, 1] = x if x > tallies[j, 1] else tallies[j, 1]
            tallies[j, 2] += 1
            tallies[j, 3] += (x - origin[j]) * (x - origin[j])
