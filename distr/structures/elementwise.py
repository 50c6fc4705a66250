"""The entrywise functions that a low-rank matrix recognises, since they keep its rank low."""

from collections.abc import Callable

from torch import Tensor

Elementwise = Callable[[Tensor], Tensor]


def identity(x: Tensor) -> Tensor:
    return x


def double(x: Tensor) -> Tensor:
    return 2 * x


def square(x: Tensor) -> Tensor:
    return x * x
