"""The entropic affinity of SNE and t-SNE."""

from dataclasses import dataclass

import numpy as np

from distr.affinities.bandwidths import calibrated
from distr.affinities.base import (
    Affinity,
    Needs,
    checked_perplexity,
    neighbor_count,
    symmetric_structure,
)
from distr.affinities.rare_groups import separated_perplexities
from distr.samples import Samples
from distr.samples.neighbors.graph import directed_graph
from distr.structures import Structure, as_structure


@dataclass(frozen=True)
class Entropic(Affinity):
    """The affinity of SNE and t-SNE, in which each sample has `perplexity` effective neighbours.

    P_ij is proportional to exp(-|x_i - x_j|^2 / sigma_i) for j != i, and sigma_i gives row i that
    perplexity.

    Attributes:
        dense: Use all pairs, not only each sample's 3 x perplexity nearest neighbours.
        symmetric: Return (P + P') / 2, as t-SNE does, rather than P, as SNE does.
        rare_groups: Lower the perplexity within small groups that stand well apart.
    """

    perplexity: float | None = None
    dense: bool = False
    symmetric: bool = True
    rare_groups: bool = False

    needs = Needs(pooled_copies=True)

    def build(self, samples: Samples) -> Structure:
        size = len(samples)
        perplexity = checked_perplexity(self.perplexity, size)
        if self.dense:
            self.require_square(samples, copies=4)
        indices, distances = samples.neighbors(neighbor_count(3 * perplexity, size))
        perplexities = np.full(size, perplexity)
        if self.rare_groups:
            perplexities = separated_perplexities(indices, distances, perplexity)
        if self.dense:
            others = ~np.eye(size, dtype=bool)
            P = samples.squared_distances()
            P[others] = _rows(P[others].reshape(size, -1), perplexities).ravel()
        else:
            P = directed_graph(indices, _rows(distances, perplexities))
        return symmetric_structure((P + P.T) / 2) if self.symmetric else as_structure(P)


def _rows(costs: np.ndarray, perplexities: np.ndarray) -> np.ndarray:
    kernel = calibrated(costs - costs.min(axis=1, keepdims=True), _entropy, np.log(perplexities))
    kernel /= kernel.sum(axis=1, keepdims=True)
    return kernel


def _entropy(kernel: np.ndarray, log_kernel: np.ndarray) -> np.ndarray:
    sums = kernel.sum(axis=1)
    return np.log(sums) - np.einsum("ij,ij->i", kernel, log_kernel) / sums
