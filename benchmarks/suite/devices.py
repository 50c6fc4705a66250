"""The work that a GPU can take over, with one algorithm on the CPU and on CUDA.

Left to itself, distr takes the step in Z in compiled code on the CPU and by autograd on a device.
Each case here is set so that both take it by autograd. The largest cases take minutes on the CPU,
and run only on a machine that has a GPU to compare it with.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import torch

from benchmarks.synthetic import clusters
from distr import DistR, affinities, kernels, losses

from .benchmark import Benchmark, cases, tracks
from .solvers import nearest_of_first

_DTYPES = ["float32", "float64"]
_DEVICES = ["cpu", "cuda"]


class _UncompiledStudent(kernels.Student):
    """The same kernel. distr has compiled gradients for its own classes only."""


class OnDevice(Benchmark):
    """A fit that also tracks its loss and the device's memory."""

    @tracks("loss")
    def track_loss(self, *params: Any) -> float:
        return self.call().loss_

    @tracks("bytes")
    def track_device_memory(self, *params: Any) -> float:
        """The most that tensors held on the device at once."""
        if not self.on_cuda:
            return float("nan")  # which asv shows as skipped
        torch.cuda.reset_peak_memory_stats()
        self.run()
        return torch.cuda.max_memory_allocated()


class Paper(OnDevice):
    """One round of the paper's recipe. The affinity and the start, both CPU work, are not timed."""

    params = cases(
        ([1000, 3000, 10_000], [100], ["cg", "md"], _DTYPES, _DEVICES),
        rehearsal=(200, 5, "md", "float32", "cpu"),
    )
    param_names = ("N", "n", "solver", "dtype", "device")
    compiling = ([1000], [100], ["cg"], _DTYPES, ["cpu"])

    @staticmethod
    def prepare(size: int, n: int, solver: str, dtype: str, device: str) -> Callable[[], DistR]:
        if size > 3000 and not torch.cuda.is_available():
            raise NotImplementedError
        X = clusters(size)[0]
        C_X = affinities.SymmetricEntropic(dense=True)(X)
        estimator = DistR.paper(
            n,
            model=(lambda _: C_X, _UncompiledStudent(), losses.KL),
            init=nearest_of_first(X, n),
            solver=solver,
            max_iter=1,
            random_state=0,
            dtype=dtype,
            device=device,
        )
        return partial(estimator.fit, X)


class DefaultModel(OnDevice):
    """A fit of three rounds. Only its step in Z is on the device, and "lbfgs" is always torch's."""

    params = cases(([8000], [300, 1000], _DTYPES, _DEVICES), rehearsal=(200, 5, "float32", "cpu"))
    param_names = ("N", "n", "dtype", "device")
    compiling = ([8000], [300], _DTYPES, ["cpu"])

    @staticmethod
    def prepare(size: int, n: int, dtype: str, device: str) -> Callable[[], DistR]:
        if n > 300 and not torch.cuda.is_available():
            raise NotImplementedError
        estimator = DistR(
            n, optimizer="lbfgs", max_iter=3, random_state=0, dtype=dtype, device=device
        )
        return partial(estimator.fit, clusters(size)[0])
