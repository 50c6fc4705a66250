"""Large values in the form that `data.js` unpacks."""

import json
import zlib
from base64 import b64encode
from typing import Any

import numpy as np


def packed(values: np.ndarray | list[str]) -> str:
    content = values.tobytes() if isinstance(values, np.ndarray) else json.dumps(values).encode()
    return b64encode(zlib.compress(content, 4)).decode()


def quantized(rows: np.ndarray, dtype: str) -> dict[str, Any]:
    """Each row as `low + step * code`, with codes over the whole range of an unsigned `dtype`."""
    low, step = rows.min(axis=1), np.ptp(rows, axis=1) / np.iinfo(dtype).max
    codes = coded(rows, low[:, None], step[:, None]).astype(dtype)
    return {"low": low.tolist(), "step": step.tolist(), "codes": packed(codes)}


def coded(values: np.ndarray, low: np.ndarray, step: np.ndarray) -> np.ndarray:
    return ((values - low) / np.where(step > 0, step, 1)).round()
