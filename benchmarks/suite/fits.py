"""Whole fits: the default model over N, n and threads, and each kind of model."""

from collections.abc import Callable
from functools import partial
from typing import Any

import joblib

from benchmarks.synthetic import clusters
from distr import DistR, metrics

from .benchmark import Benchmark, cases, tracks


class Fit(Benchmark):
    @staticmethod
    def call_on(size: int, n: int, **options: Any) -> Callable[[], DistR]:
        return partial(DistR(n, random_state=0, **options).fit, clusters(size)[0])

    @tracks("points")
    def track_shortfall(self, size: int, *params: Any) -> float:
        """100 less the mean of the three scores."""
        fit, y = self.call(), clusters(size)[1]
        scores = metrics.scores(y, fit.labels_, fit.embedding_, 0, geometry=fit.geometry_)
        return 100 * (1 - sum(scores.values()) / len(scores))


class Size(Fit):
    params = ([2000, 8000], [50, 300])
    param_names = ("N", "n")

    @staticmethod
    def prepare(size: int, n: int) -> Callable[[], DistR]:
        return Fit.call_on(size, n)


class ManyPrototypes(Fit):
    params = ([8000], [1600])
    param_names = ("N", "n")

    @staticmethod
    def prepare(size: int, n: int) -> Callable[[], DistR]:
        return Fit.call_on(size, n)


class Approximate(Fit):
    params = ([8000], [50])
    param_names = ("N", "n")

    @staticmethod
    def prepare(size: int, n: int) -> Callable[[], DistR]:
        return Fit.call_on(size, n, neighbors="approximate")


class Threads(Fit):
    params = cases(([20_000], [200, 800], [1, 2]), rehearsal=(600, 20, 2))
    param_names = ("N", "n", "threads")
    compiling = ([20_000], [200, 800], [2])

    @staticmethod
    def prepare(size: int, n: int, threads: int) -> Callable[[], DistR]:
        if threads > joblib.cpu_count():
            raise NotImplementedError
        return Fit.call_on(size, n, n_jobs=threads)


class Model(Fit):
    params = ([1000], ["sea", "tsne", "umap", "pca", "hyperbolic"], ["cpu"])
    param_names = ("N", "model", "device")  # the stored results name the device

    @staticmethod
    def prepare(size: int, model: str, device: str) -> Callable[[], DistR]:
        # A whole hyperbolic fit would take longer than all the other benchmarks together.
        limit = {"max_iter": 1} if model == "hyperbolic" else {}
        return Fit.call_on(size, 30, model=model, device=device, **limit)
