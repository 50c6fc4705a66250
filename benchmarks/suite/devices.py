"""Whole fits as a user calls them, on all of the CPU's cores and with CUDA.

The cases with CUDA, and the largest on the CPU, run only in a record of a GPU.
"""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.synthetic import clusters
from distr import DistR

from .benchmark import Benchmark, cases, tracks

_DEVICES = ["cpu", "cuda"]


def _fit(estimator: DistR, size: int, device: str, large: bool) -> Callable[[], DistR]:
    if (large or device == "cuda") and "DISTR_ON_GPU" not in os.environ:
        raise NotImplementedError
    estimator.set_params(device=device, n_jobs=-1, random_state=0)
    return partial(estimator.fit, clusters(size)[0])


class OnDevice(Benchmark):
    """A fit that also tracks its loss and the device's memory. Those need no run of their own."""

    version = "2"
    timeout = 900
    fit: DistR | None = None

    def run(self) -> None:
        self.fit = self.call()

    @tracks("loss")
    def track_loss(self, *params: Any) -> float:
        return (self.fit or self.call()).loss_

    @tracks("bytes")
    def track_device_memory(self, *params: Any) -> float:
        """The most that tensors held on the device at once."""
        if "cuda" not in params:
            return float("nan")  # which asv shows as skipped
        import torch

        if self.fit is None:
            self.run()
        return torch.cuda.max_memory_allocated()


class Paper(OnDevice):
    """The paper's recipe with 100 prototypes, its dense affinity and spectral start included."""

    params = cases(
        ([3000, 6000, 10_000], ["float64", "float32"], _DEVICES), rehearsal=(300, "float64", "cpu")
    )
    param_names = ("N", "dtype", "device")
    compiling = ([3000], ["float64"], ["cpu"])

    @staticmethod
    def prepare(size: int, dtype: str, device: str) -> Callable[[], DistR]:
        if (dtype, device) == ("float32", "cpu"):  # which has less compiled code than float64
            raise NotImplementedError
        return _fit(DistR.paper(100, dtype=dtype), size, device, large=size > 6000)


class DefaultModel(OnDevice):
    """A fit with no parameter set."""

    params = cases(([100_000, 1_000_000], _DEVICES), rehearsal=(300, "cpu"))
    param_names = ("N", "device")

    @staticmethod
    def prepare(size: int, device: str) -> Callable[[], DistR]:
        return _fit(DistR(), size, device, large=size > 100_000)
