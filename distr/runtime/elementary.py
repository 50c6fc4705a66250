"""log and exp for compiled loops, which a call to the C library would keep from vectorising."""

import math

import numpy as np

from distr.runtime.jit import compiled, part

_LOG_2 = math.log(2)
_ROOT_HALF = int(np.float64(0.5**0.5).view(np.int64))
# Each series as pairs of coefficients, highest first: two chains of products take half the time.
_ATANH = tuple((2 / (odd + 2), 2 / odd) for odd in range(17, 0, -4))
_EXP = tuple((1 / math.factorial(even + 1), 1 / math.factorial(even)) for even in range(12, -1, -2))


@part
def _series(x: float, pairs: tuple[tuple[float, float], ...]) -> float:
    odd, even = pairs[0]
    square = x * x
    for index in range(1, len(pairs)):
        odd, even = odd * square + pairs[index][0], even * square + pairs[index][1]
    return odd * x + even


@compiled
def log(x: float) -> float:
    """For a normal positive x. With x = 2^e m and m near 1, log m = 2 atanh((m - 1) / (m + 1))."""
    bits = np.float64(x).view(np.int64)
    biased = ((bits - _ROOT_HALF + (1023 << 52)) >> 52) & 2047
    m = np.int64(bits - ((biased - 1023) << 52)).view(np.float64)
    exponent = np.float64(np.int32(biased - 1023))
    z = (m - 1) / (m + 1)
    return float(exponent * _LOG_2 + z * _series(z * z, _ATANH))


@compiled
def exp(x: float) -> float:
    """For |x| < 700, where 2^e exp(r) with a small r needs neither infinity nor zero."""
    exponent = np.floor(x / _LOG_2 + 0.5)
    # The last bits of 2^52 + e are the whole number e. Few processors convert vectors directly.
    power = np.int64(np.float64(exponent + (2.0**52 + 1023)).view(np.int64) << 52).view(np.float64)
    return float(_series(x - exponent * _LOG_2, _EXP) * power)
