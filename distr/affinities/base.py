"""What the built-in affinities share."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import sparse

from distr.runtime import memory
from distr.runtime.devices import HOST
from distr.samples import Samples, as_samples
from distr.structures import Dense, Sparse, Structure


class Affinity(ABC):
    """An affinity that reads its samples through `distr.samples`."""

    def __call__(self, X: Any) -> Structure:
        return self.build(as_samples(X))

    @abstractmethod
    def build(self, samples: Samples) -> Structure: ...

    def require_square(self, samples: Samples, copies: int) -> None:
        """Refuse data too large for `copies` N x N arrays."""
        what = f"The {type(self).__name__} affinity"
        memory.require(what, len(samples), len(samples), copies)


def checked_perplexity(perplexity: float | None, size: int, default: float = 30) -> float:
    """The size of a neighbourhood. None takes `default`, or a third of small data."""
    if perplexity is None:
        return max(min(default, (size - 1) / 3), min(2, size - 1))
    if not perplexity >= 1:
        raise ValueError(f"perplexity={perplexity} counts neighbours, so it must be at least 1.")
    if perplexity >= size:
        raise ValueError(
            f"perplexity={perplexity:g} is too large for {size} samples: it counts neighbours, so "
            f"it must be below {size}. Lower it, or leave it unset to have it suit the data."
        )
    return float(perplexity)


def neighbor_count(wanted: float, size: int) -> int:
    return min(math.ceil(wanted), size - 1)


def symmetric_structure(matrix: Any) -> Dense | Sparse:
    if sparse.issparse(matrix):
        return Sparse(sparse.csr_array(matrix), symmetric=True)
    return Dense(HOST.tensor(matrix), symmetric=True)


def positive_scales(scales: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Replace the zeros that duplicates leave in `scales` by far less than any positive cost."""
    if scales.all():
        return scales
    least = costs.min(where=costs > 0, initial=np.inf)
    return np.where(scales > 0, scales, 1e-3 * least if least < np.inf else 1.0)
