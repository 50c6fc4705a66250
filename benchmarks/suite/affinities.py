"""Each affinity alone, its neighbour search included."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.synthetic import clusters
from distr import affinities

from .benchmark import Benchmark, tracks

_SCALABLE = {
    "sea": affinities.SymmetricEntropic(),
    "entropic": affinities.Entropic(),
    "fuzzy": affinities.FuzzyUnion(),
    "gram": affinities.Gram(),
    "distances": affinities.SquaredDistances(),
}
_SQUARE = {
    "dense sea": affinities.SymmetricEntropic(dense=True),
    "gaussian": affinities.GaussianGram(),
    "geodesic": affinities.Geodesic(),
    "laplacian": affinities.Laplacian(),
    "lle": affinities.LocallyLinear(),
    "diffusion": affinities.Diffusion(),
}
_SMALL = 600


class Affinity(Benchmark):
    params = ([_SMALL, 4000], [*_SCALABLE, *_SQUARE])
    param_names = ("N", "affinity")

    @staticmethod
    def prepare(size: int, name: str) -> Callable[[], Any]:
        if name in _SQUARE and size > _SMALL:
            raise NotImplementedError
        return partial((_SCALABLE | _SQUARE)[name], clusters(size)[0])

    @tracks("%")
    def track_misplaced(self, size: int, name: str) -> float:
        """The share of samples whose nearest class mean, with C_X as the kernel, is not theirs."""
        import torch  # which the releases' matrices need

        y = np.unique(clusters(size)[1], return_inverse=True)[1]
        averages = torch.from_numpy(np.eye(y.max() + 1)[y] / np.bincount(y))
        products = self.call() @ averages * (-1 if name == "distances" else 1)
        nearest = (2 * products - (averages * products).sum(dim=0)).argmax(dim=1)
        return 100 * float(np.mean(nearest.numpy() != y))
