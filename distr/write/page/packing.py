"""Large values in the form that `data.js` unpacks."""

import json
import zlib
from base64 import b64encode
from dataclasses import dataclass
from typing import Self

import numpy as np

_HEADROOM = 120  # a feature's whole range is about 2 to this power of its unit; float32 ends at 128


def packed(values: np.ndarray | list[str], strategy: int = zlib.Z_DEFAULT_STRATEGY) -> str:
    content = values.tobytes() if isinstance(values, np.ndarray) else json.dumps(values).encode()
    compressor = zlib.compressobj(4, strategy=strategy)
    return b64encode(compressor.compress(content) + compressor.flush()).decode()


def quantized(rows: np.ndarray) -> dict[str, object]:
    """Each row as `low + step * code`, with codes over the whole range of 16 bits."""
    low, step = rows.min(axis=1), np.ptp(rows, axis=1) / np.iinfo(np.uint16).max
    codes = ((rows - low[:, None]) / np.where(step > 0, step, 1)[:, None]).round()
    return {"low": low.tolist(), "step": step.tolist(), "codes": packed(codes.astype("<u2"))}


@dataclass(frozen=True, eq=False)
class Coding:
    """A value of feature j is `centres[j] + units[j] * f`, where f is the top half of a float32.

    So each keeps eight significant bits of its own distance from the centre, and is off by at most
    0.4% of that. Equal steps across the range would let one outlier flatten all the others.
    """

    centres: np.ndarray
    units: np.ndarray

    @classmethod
    def of(cls, some_rows: np.ndarray, ranges: np.ndarray) -> Self:
        lower, median, upper = np.quantile(some_rows, [0.25, 0.5, 0.75], axis=0, method="lower")
        # About a centre that has only eight bits itself, a zero stays exactly zero.
        fraction, exponent = np.frexp(median)
        short = np.ldexp(np.round(256 * fraction) / 256, exponent)
        centres = np.where(np.abs(short - median) <= upper - lower, short, median)
        return cls(centres, np.ldexp(1.0, (np.frexp(ranges)[1] - _HEADROOM).clip(min=-1000)))

    def codes(self, values: np.ndarray, features: np.ndarray) -> np.ndarray:
        """The codes of `values`, given the feature that each belongs to."""
        floats = ((values - self.centres[features]) / self.units[features]).astype(np.float32)
        return ((floats.view(np.uint32) + 0x8000) >> 16).astype("<u2")
