"""The symmetric entropic affinity of Van Assel, Vayer, Flamary and Courty (SNEkhorn, 2023)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from distr.affinities import sea_dual, sea_on_gpu
from distr.affinities.base import (
    Affinity,
    Needs,
    checked_perplexity,
    neighbor_count,
    positive_scales,
    symmetric_structure,
)
from distr.affinities.rare_groups import adapted_perplexities
from distr.runtime.cautions import warn_unconverged
from distr.runtime.devices import gpu
from distr.samples import Samples
from distr.samples.neighbors.graph import union_graph
from distr.samples.validation import check_number
from distr.structures import Dense, Structure
from distr.structures.remote import Remote

_PATIENCE = 200  # sweeps before the support is suspected


@dataclass(frozen=True)
class SymmetricEntropic(Affinity):
    """The symmetric entropic affinity (SEA), which the paper's main model uses.

    It is the symmetric P with the least sum of P_ij |x_i - x_j|^2 whose rows, diagonal included,
    sum to 1 and have an entropy of at least log(perplexity).

    Attributes:
        dense: Solve over all pairs, as the paper does. Otherwise solve over each sample's
            3 x perplexity nearest neighbours, in both directions.
        rare_groups: Lower the perplexity within isolated groups too small to reach it. This
            departs from the paper.
        tol: The largest violation allowed of any row's KKT conditions.
    """

    perplexity: float | None = None
    dense: bool = False
    rare_groups: bool = False
    tol: float = 1e-4
    max_sweeps: int = 2000

    needs = Needs(pooled_copies=True)

    def build(self, samples: Samples) -> Structure:
        check_number("max_sweeps", self.max_sweeps, 1, whole=True)
        size = len(samples)
        perplexity = checked_perplexity(self.perplexity, size)
        device = gpu() if self.dense else None
        if device is not None:
            sea_on_gpu.require_room(size, device)
        elif self.dense:
            self.require_square(samples, copies=2)
        indices, distances = samples.neighbors(neighbor_count(max(3 * perplexity, 10), size))
        perplexities = np.full(size, perplexity)
        if self.rare_groups:
            perplexities = adapted_perplexities(indices, distances, perplexity)
        ranks = np.minimum(perplexities.astype(int), size - 2)
        costs: Any
        if device is not None:
            costs = sea_on_gpu.squared_distances(samples, device)
        else:
            costs = samples.squared_distances() if self.dense else union_graph(indices, distances)
        stored = costs.data if sparse.issparse(costs) else costs
        scales, k = positive_scales(distances[np.arange(size), ranks], stored), indices.shape[1]
        del indices, distances  # a third of the peak memory

        dual, solver = sea_dual.Dual.start(scales, perplexities), sea_on_gpu if device else sea_dual
        for done in range(0, self.max_sweeps, _PATIENCE):
            starved = np.flatnonzero(dual.pairs[:, 1] > 100 * scales)
            if len(starved) > 1 and not self.dense:
                wider = _linked(costs, samples, starved, k)
                if wider.nnz > costs.nnz:
                    costs, dual = wider, sea_dual.Dual.start(scales, perplexities)
            sweeps = min(_PATIENCE, self.max_sweeps - done)
            violations = solver.ascend(costs, np.log(perplexities), dual, self.tol, sweeps)
            if violations.max() <= self.tol:
                break

        if not violations.max() <= self.tol:
            warn_unconverged(
                f"The symmetric entropic affinity has not converged: "
                f"{(violations > self.tol).sum()} of {size} rows miss their sum or entropy, "
                f"by up to {violations.max():.1e}. "
                'Try dense=True, another perplexity, or model="tsne".'
            )
        solver.overwrite_with_affinity(costs, dual)
        if device is not None:
            return Remote(Dense(device.array(costs), symmetric=True))
        return symmetric_structure(costs)


def _linked(
    costs: sparse.csr_array, samples: Samples, starved: np.ndarray, k: int
) -> sparse.csr_array:
    """Add links from each of the `starved` rows to the k nearest among them.

    When many rows all list the same few hubs, the hubs cannot absorb their mass: the problem is
    infeasible on that support, and those rows' multipliers grow without bound.
    """
    old = costs.tocoo()
    new = union_graph(*samples.subset(starved).neighbors(min(k, len(starved) - 1))).tocoo()
    rows = np.concatenate([old.row, starved[new.row]]).astype(np.int64)
    columns = np.concatenate([old.col, starved[new.col]])
    kept = np.unique(rows * len(samples) + columns, return_index=True)[1]
    values = np.concatenate([old.data, new.data])
    return sparse.csr_array((values[kept], (rows[kept], columns[kept])), shape=costs.shape)
