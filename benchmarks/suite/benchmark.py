"""What every benchmark measures, given the one call that it stands for."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import Any

import torch
import torch._dynamo  # torch's optimisers would import it in every fork, for a second


class Benchmark(ABC):
    """A subclass's `track_` values are better when lower, as asv assumes.

    asv counts `setup` in the peak memory, so `prepare` holds only the input.
    """

    params: tuple[list, ...]
    param_names: tuple[str, ...]
    number, rounds, warmup_time = 1, 1, 0
    # At least, at most, and the seconds after which to stop. The median of three leaves out the
    # first call, which may load kernels or start CUDA.
    repeat = (3, 9, 0.3)

    @staticmethod
    @abstractmethod
    def prepare(*params: Any) -> Callable[[], Any]:
        """Return the call to measure, or raise NotImplementedError to skip these parameters."""

    def setup(self, *params: Any) -> None:
        self.on_cuda = "cuda" in params
        if self.on_cuda and not torch.cuda.is_available():
            raise NotImplementedError
        self.call = _prepared(self.prepare, *params)
        self.synchronize()

    def synchronize(self) -> None:
        if self.on_cuda:
            torch.cuda.synchronize()

    def time_run(self, *params: Any) -> None:
        self.call()
        self.synchronize()

    def peakmem_run(self, *params: Any) -> None:
        self.call()


def tracks(unit: str) -> Callable[[Any], Any]:
    """Name the unit of a `track_` method."""

    def label(method: Any) -> Any:
        method.unit = unit
        return method

    return label


@cache
def _prepared(prepare: Callable[..., Callable[[], Any]], *params: Any) -> Callable[[], Any]:
    return prepare(*params)  # once, though asv calls `setup` before each timing
