"""The values of the features, as many as the page has room for."""

import zlib

import numpy as np

from distr.fit.markers import LEAST_SCORE, Contrast
from distr.fit.profiles import scaled_blocks
from distr.fit.traits import Traits
from distr.samples.blocks import spans
from distr.write.page.packing import Coding, packed

_MOST_MEANS, _MOST_VALUES = 8_000_000, 50_000_000  # what a browser unpacks within seconds
_BYTES_PER_MEAN = 2.9  # two bytes in base 64, and a margin for the names
_MOST_BYTES_BY_SAMPLE = 30e6


def table(traits: Traits, whole: bool, room: float) -> dict[str, object]:
    """The features by sample if that fits in `room` bytes, and else their means by prototype.

    If the features are too many even so, the most variable are kept. The page holds the `whole`
    of the samples, or only some.
    """
    profiles, size = traits.profiles, traits.X.shape[0]
    n, deviations = len(profiles.sizes), profiles.deviations
    most = int(max(min(_MOST_MEANS, room / _BYTES_PER_MEAN) // n, 1))
    places = np.sort(np.argsort(-deviations[profiles.columns], kind="stable")[:most])
    if traits.unit:
        places = places[profiles.highs[profiles.columns[places]] > 0]
    kept = profiles.columns[places]
    lows, highs = profiles.lows[kept], profiles.highs[kept]

    coding = Coding.of(profiles.typical[:, kept], highs - lows)
    each = np.arange(len(kept))[:, None]
    by_sample = whole and size * len(kept) <= _MOST_VALUES
    if by_sample:
        codes = coding.codes(np.clip(0, lows, highs)[:, None], each).repeat(size, 1)
        for rows, block in scaled_blocks(traits.X, traits.scaling, kept):
            i, j = block.tocoo().coords
            codes[j, rows.start + i] = coding.codes(block.data, j)
        text = packed(codes)
        by_sample = len(text) < min(room, _MOST_BYTES_BY_SAMPLE)
    if not by_sample:
        codes = np.empty((len(kept), n), "<u2")
        for some in spans(len(kept), codes.size):
            means = profiles.means[:, places[some]].T.clip(lows[some, None], highs[some, None])
            codes[some] = coding.codes(means, each[some])
        text = packed(codes, zlib.Z_RLE)  # means seldom repeat, so a search for repeats is wasted

    names, contrast = np.array(traits.names, object), Contrast.of(traits)
    return {
        "names": names[kept].tolist(),
        "omitted": np.delete(names, kept).tolist(),
        "unit": traits.unit,
        "bySample": by_sample,
        "codes": text,
        "centres": coding.centres.tolist(),
        "units": coding.units.tolist(),
        "lows": lows.tolist(),
        "highs": highs.tolist(),
        "means": contrast.overall[kept].tolist(),
        "weights": contrast.weights[kept].tolist(),
        "floor": contrast.floor,
        "signed": contrast.signed,
        "leastScore": LEAST_SCORE,
    }
