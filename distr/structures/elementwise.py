"""Functions of a matrix's entries. Ours take any array, and a user's is written for tensors."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from distr.runtime.devices import HOST_TENSORS, Array, is_tensor, to_numpy

Elementwise = Callable[[Array], Array]
Function = TypeVar("Function", bound=Callable[..., Array])

_PORTABLE: list[Callable[..., Array]] = []


def portable(f: Function) -> Function:
    """Mark a function as one that takes NumPy arrays as well as tensors."""
    _PORTABLE.append(f)
    return f


@np.errstate(all="ignore")  # callers look at the result, and can name the cause
def applied(f: Callable[..., Array], *arrays: Array) -> Array:
    """f(*arrays), where they lie. Only a user's function needs torch for that."""
    if f in _PORTABLE or is_tensor(arrays[0]):
        return f(*arrays)
    return to_numpy(f(*map(HOST_TENSORS.array, arrays)))


# A low-rank matrix recognises these three, since they keep its rank low.


@portable
def identity(x: Array) -> Array:
    return x


@portable
def double(x: Array) -> Array:
    return 2 * x


@portable
def square(x: Array) -> Array:
    return x * x
