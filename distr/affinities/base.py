"""What the affinities share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, is_dataclass, replace
from typing import Literal, NamedTuple, Self

import numpy as np
from scipy import sparse

from distr.runtime import memory
from distr.runtime.devices import Array, namespace, to_numpy
from distr.samples import Matrix, MatrixLike, Samples, as_samples
from distr.samples.blocks import spans
from distr.samples.validation import check_choice
from distr.structures import Dense, Sparse, Structure


@dataclass(frozen=True, kw_only=True)
class Needs:
    """What an affinity asks of `DistR`, beyond being built. A fit knows nothing else about it.

    Attributes:
        pooled_copies: Equal rows would fill each other's lists of neighbours, so the first of them
            stands for all, with their weight.
        outliers_drawn_in: It keeps distances in proportion, so a far row would take an axis. It
            sees such a row at the edge of the others, unless `rare_groups` is off.
        start: Whether the start in T merges k-means "cells", or single "samples".
        rare_prototypes: It is a graph of neighbours by rank, in which a light group that holds
            together shows. Unless `rare_groups` is off, such a group keeps a prototype to itself,
            and so does a row that stands for many copies.
        weighted_links: Under uneven weights, a link carries the mean weight of its ends, and not
            their product. So a light sample still holds on to its light neighbours.
        tight_map: Far links hold its groups together. So the map starts from the principal axes,
            and `tightness` is above 1 by default, which changes the loss.
        discs_apart: The map is to be read, so in the plane the step in Z keeps the prototypes'
            discs apart, at some cost in the loss.
        new_samples: Their nearest fitted samples "vote", or they go where they add the "least
            loss". The latter is only right for the inner products of the centred features.
    """

    pooled_copies: bool = False
    outliers_drawn_in: bool = False
    start: Literal["cells", "samples"] = "cells"
    rare_prototypes: bool = False
    weighted_links: bool = False
    tight_map: bool = False
    discs_apart: bool = False
    new_samples: Literal["vote", "least loss"] = "vote"

    def __post_init__(self) -> None:
        check_choice("start", self.start, ("cells", "samples"))
        check_choice("new_samples", self.new_samples, ("vote", "least loss"))


class Neighborhood(NamedTuple):
    """How an affinity measures the size of a neighbourhood."""

    parameter: str
    default: float
    least: float  # for a few centroids
    reach: int  # the neighbours that it lists, for each unit of size
    size: float | None = None  # as the user gave it


_NEIGHBORHOODS = (
    Neighborhood("perplexity", default=30, least=3, reach=3),
    Neighborhood("n_neighbors", default=15, least=5, reach=1),
)
_called: ContextVar[list["Affinity"] | None] = ContextVar("called", default=None)


@contextmanager
def noting_calls() -> Iterator[list["Affinity"]]:
    """A list that gains each affinity that is called meanwhile."""
    called: list[Affinity] = []
    before = _called.set(called)
    try:
        yield called
    finally:
        _called.reset(before)


class Affinity(ABC):
    """An affinity that reads its samples through `distr.samples`, and states its `needs`."""

    needs: Needs = Needs()

    def __call__(self, X: MatrixLike | Samples) -> Structure:
        if (called := _called.get()) is not None:
            called.append(self)
        return self.build(as_samples(X))

    @property
    def neighborhood(self) -> Neighborhood | None:
        """The size of a neighbourhood, if this has a field `perplexity` or `n_neighbors`."""
        for kind in _NEIGHBORHOODS:
            if is_dataclass(self) and kind.parameter in vars(self):
                return kind._replace(size=getattr(self, kind.parameter))
        return None

    def resized(self, size: float) -> Self:
        """With another size of its `neighborhood`."""
        assert is_dataclass(self)
        assert self.neighborhood is not None
        return replace(self, **{self.neighborhood.parameter: size})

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


def symmetric_structure(matrix: Matrix) -> Dense | Sparse:
    if sparse.issparse(matrix):
        return Sparse(sparse.csr_array(matrix), symmetric=True)
    return Dense(to_numpy(matrix), symmetric=True)


def positive_scales(scales: np.ndarray, costs: Array) -> np.ndarray:
    """Replace the zeros that duplicates leave in `scales` by far less than any positive cost."""
    if scales.all():
        return scales
    pieces = (costs[rows] for rows in spans(len(costs), math.prod(costs.shape), 1 << 22))
    least = min(namespace(A).where(A > 0, A, math.inf).min().item() for A in pieces)
    return np.where(scales > 0, scales, 1e-3 * least if least < np.inf else 1.0)
