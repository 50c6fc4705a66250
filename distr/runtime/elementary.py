"""log and exp for compiled loops, which a call to the C library would keep from vectorising."""

import math

import numpy as np

from distr.runtime.jit import compiled

_LOG_2 = math.log(2)
_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))
_ATANH = tuple(2 / odd for odd in range(19, 0, -2))
_EXP = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@compiled
def log(x: float) -> float:
    """For a normal positive x. With x = 2^e m and m near 1, log m = 2 atanh((m - 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF) >> 52
    m = np.int64(bits - (exponent << 52)).view(np.float64)
    z, series = (m - 1) / (m + 1), 0.0
    for coefficient in _ATANH:
        series = series * z * z + coefficient
    return float(exponent * _LOG_2 + z * series)


@compiled
def exp(x: float) -> float:
    """For |x| < 700, where 2^e exp(r) with a small r needs neither infinity nor zero."""
    exponent = np.floor(x / _LOG_2 + 0.5)
    r, series = x - exponent * _LOG_2, 0.0
    for coefficient in _EXP:
        series = series * r + coefficient
    return float(series * np.int64((np.int64(exponent) + 1023) << 52).view(np.float64))
