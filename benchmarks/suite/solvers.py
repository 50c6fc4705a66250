"""The steps in T and in Z, on an affinity that is computed beforehand.

`devices` has the CUDA cases. The device is a parameter here because the stored results name it.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.synthetic import clusters
from distr import DistR, affinities, kernels, losses

from .benchmark import Benchmark, tracks


def _nearest_of_first(X: np.ndarray, n: int) -> np.ndarray:
    """For each sample, which of the first n is nearest."""
    return np.argmax(X @ X[:n].T - np.sum(X[:n] ** 2, axis=1) / 2, axis=1)


def _one_round(size: int, n: int, **options: Any) -> Callable[[], DistR]:
    """One round of descent, from the cells of n samples."""
    X = clusters(size)[0]
    C_X = affinities.SymmetricEntropic()(X)
    start = _nearest_of_first(X, n)
    model = (lambda _: C_X, kernels.Student(), losses.KL)
    return partial(DistR(n, model=model, init=start, max_iter=1, random_state=0, **options).fit, X)


class Solver(Benchmark):
    params = ([1000], [30], ["moves", "cg", "md"], ["cpu"])
    param_names = ("N", "n", "solver", "device")

    @staticmethod
    def prepare(size: int, n: int, solver: str, device: str) -> Callable[[], DistR]:
        return _one_round(size, n, solver=solver, device=device)

    @tracks("loss")
    def track_loss(self, *params: Any) -> float:
        return self.call().loss_


class Optimizer(Benchmark):
    params = ([1000], [50], ["auto", "lbfgs", "adam"], ["cpu"])
    param_names = ("N", "n", "optimizer", "device")

    @staticmethod
    def prepare(size: int, n: int, optimizer: str, device: str) -> Callable[[], DistR]:
        return _one_round(size, n, optimizer=optimizer, device=device)

    @tracks("loss")
    def track_loss(self, *params: Any) -> float:
        return self.call().loss_
