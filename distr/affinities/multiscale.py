"""The default affinity: the graph of nearest neighbours, and a weak pull between all pairs."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from distr.affinities.base import (
    Affinity,
    Needs,
    Neighborhood,
    checked_perplexity,
    neighbor_count,
    symmetric_structure,
)
from distr.affinities.rare_groups import separated_fellows
from distr.samples import Distances, Features, NeighborGraph, Samples
from distr.samples.neighbors.graph import directed_graph
from distr.samples.validation import check_number
from distr.structures import Sparse, Structure
from distr.structures.sparse import Widened

_FEW_SAMPLES = 256  # up to which F has all pairs
_PARTNERS, _PAIRS = 8, 1 << 18  # past that, the most far links of a sample, and of all together
_CORE = 0.05  # of the median squared distance; it keeps F finite for near pairs
_SLOPE = 0.4  # how far the weights in P fall, from the first neighbour to the last


@dataclass(frozen=True)
class Nearest(Affinity):
    """A graph that links each sample to its `n_neighbors` nearest, with weights by their rank.

    It is (P + P') / 2, where each row of P sums to 1 and its weights fall evenly, in proportion
    from 1 towards 0.6. The default is 15 neighbours, or the root of N if that is less. With
    `rare_groups`, a smaller group that stands well apart is linked only within itself.
    """

    n_neighbors: float | None = None
    rare_groups: bool = False

    needs = Needs(pooled_copies=True, start="samples", rare_prototypes=True, weighted_links=True)

    def build(self, samples: Samples) -> Structure:
        P = self._directed(samples)
        P.data /= 2
        return symmetric_structure(P + P.T)

    def _directed(self, samples: Samples) -> sparse.csr_array:
        size = len(samples)
        k = neighbor_count(checked_perplexity(self.n_neighbors, size, min(15, size**0.5)), size)
        indices, distances = samples.neighbors(neighbor_count(k + 1, size))
        fellows = separated_fellows(indices, distances, k) if self.rare_groups else np.full(size, k)
        rows = np.tri(k) * (1 - _SLOPE * np.arange(k) / k)  # for each number of fellows
        rows /= rows.sum(axis=1, keepdims=True)
        return directed_graph(indices[:, :k], rows[fellows.clip(max=k).astype(int) - 1])


@dataclass(frozen=True)
class Multiscale(Affinity):
    """The default model's affinity: the graph `near`, and weak links between distant samples.

    It is P + far * F, where P is the `near` affinity and F has the same sum. F_ij is proportional
    to (0.05 + |x_i - x_j|^2 / median)^-2, and sets the places of groups that no neighbourhood
    joins. Above 256 samples, F is sampled on 8 fixed random partners of each, or for large data on
    as few as 1. An input that is only a graph of neighbours gets no F.
    """

    near: Nearest = Nearest()
    far: float = 0.06

    needs = replace(Nearest.needs, tight_map=True, discs_apart=True)

    @property
    def neighborhood(self) -> Neighborhood | None:
        return self.near.neighborhood

    def resized(self, size: float) -> Self:
        return replace(self, near=self.near.resized(size))

    def build(self, samples: Samples) -> Structure:
        return self.widened(self.near.build(samples), samples)

    def widened(self, P: Structure, samples: Samples) -> Structure:
        check_number("far", self.far, 0)
        if isinstance(samples, NeighborGraph):
            return P
        assert isinstance(P, Sparse)
        F = self.far * P.matrix.data.sum() * far_links(samples)
        return Widened(sparse.csr_array(P.matrix + F), symmetric=True, near=P)


def far_links(samples: Features | Distances) -> sparse.csr_array:
    """F, with the sum 1."""
    size, rng = len(samples), np.random.default_rng(0)
    shape = size, np.clip(_PAIRS // size, 1, _PARTNERS)
    steps = np.arange(1, size) if size <= _FEW_SAMPLES else rng.integers(1, size, shape)
    partners = ((np.arange(size)[:, None] + steps) % size).astype(np.int32)
    F = directed_graph(partners, _pull(samples.squared_distances_to(partners)))
    return (F + F.T) / (2 * F.data.sum())


def _pull(squares: np.ndarray) -> np.ndarray:
    unit = np.median(squares) or squares.max() or 1.0
    return (_CORE + squares / unit).clip(max=1e100) ** -2.0
