"""The values of the features, as many as the page has room for."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from distr.clustering.majority import membership
from distr.io.contents import Contents
from distr.io.page.packing import Coding, packed
from distr.samples.centring import full_column_offsets, shifted
from distr.single_cell.counts import row_blocks
from distr.single_cell.preparation import log_normalised

_MOST_MEANS, _MOST_VALUES = 8_000_000, 50_000_000  # what a browser unpacks within seconds
_BYTES_PER_MEAN = 2.9  # two bytes in base 64, and a margin for the names
_MOST_BYTES_BY_SAMPLE = 30e6
_TYPICAL_ROWS = 32  # enough to find the bulk of a feature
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

    def blocks() -> Iterator[tuple[slice, sparse.csr_array]]:
        for rows, block in row_blocks(source.X):
            yield (
                rows,
                log_normalised(block, _TOTAL, np.arange(width)) if counts else block.astype(float),
            )

    means, squares = np.zeros((2, width))
    lows, highs = np.full(width, np.inf), np.full(width, -np.inf)
    for rows, block in blocks():
        if rows.start == 0:
            origin, typical = full_column_offsets(block), block[:: 1 + rows.stop // _TYPICAL_ROWS]
        lows = np.minimum(lows, block.min(axis=0).toarray().ravel())
        highs = np.maximum(highs, block.max(axis=0).toarray().ravel())
        block = shifted(block, origin)
        means += block.sum(axis=0) / size
        squares += block.power(2).sum(axis=0) / size
    deviations = np.sqrt((squares - means**2).clip(min=0))
    most = int(max(min(_MOST_MEANS, room / _BYTES_PER_MEAN) // n, 1))
    kept = np.sort(np.argsort(-deviations, kind="stable")[:most])
    if counts:
        kept = kept[highs[kept] > 0]

    coding = Coding.of(typical[:, kept].toarray(), (highs - lows)[kept])
    each = np.arange(len(kept))[:, None]
    by_sample = len(shown) == size and size * len(kept) <= _MOST_VALUES
    sums, codes = np.zeros((n, len(kept))), np.empty((len(kept), size * by_sample), "<u2")
    for rows, block in blocks():
        block = block[:, kept].tocoo()
        sums += (membership(labels[rows], n).T @ block).toarray()
        if by_sample:
            i, j = block.coords
            codes[:, rows] = coding.codes(np.clip(0, lows[kept], highs[kept])[:, None], each)
            codes[j, rows.start + i] = coding.codes(block.data, j)
    text = packed(codes)
    if not (by_sample := by_sample and len(text) < min(room, _MOST_BYTES_BY_SAMPLE)):
        averages = (sums.T / np.bincount(labels)).clip(lows[kept, None], highs[kept, None])
        text = packed(coding.codes(averages, each))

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
        "means": (origin + means)[kept].tolist(),
        "deviations": deviations[kept].tolist(),
    }
