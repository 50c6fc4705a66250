"""The affinity of UMAP (McInnes, Healy and Melville, 2018)."""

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
from distr.structures import Structure


@dataclass(frozen=True)
class FuzzyUnion(Affinity):
    """The affinity of UMAP, which joins the graph of neighbours V with its transpose.

    It is V_ij + V_ji - V_ij V_ji, where V_ij = exp(-(|x_i - x_j| - rho_i) / sigma_i) for the
    neighbours j of i. Here rho_i is the least positive distance from x_i, and sigma_i makes row i
    of V sum to log2(n_neighbors). As in umap-learn, `n_neighbors` counts the sample itself, and the
    default is 15. `rare_groups` lowers it within small groups that stand well apart.
    """

    n_neighbors: float | None = None
    rare_groups: bool = False

    needs = Needs(pooled_copies=True)

    def build(self, samples: Samples) -> Structure:
        count = max(2, checked_perplexity(self.n_neighbors, len(samples), default=15))
        indices, squared = samples.neighbors(neighbor_count(count - 1, len(samples)))
        counts = np.full(len(samples), float(count))
        if self.rare_groups:
            counts = separated_perplexities(indices, squared, count)
        distances = np.sqrt(squared)
        rho = np.where(distances > 0, distances, np.inf).min(axis=1, keepdims=True)
        gaps = np.maximum(distances - rho, 0)
        V = directed_graph(indices, calibrated(gaps, lambda v, _: v.sum(axis=1), np.log2(counts)))
        return symmetric_structure((V + V.T - V * V.T).minimum(1))
