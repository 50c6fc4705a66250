"""What a worker does with a shard. Its own rows come first, and then the guests from others."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from distr.affinities import Nearest
from distr.affinities.cohesion import Groups
from distr.affinities.links import with_weighted_links
from distr.clustering.medoids import affinity_to_own_group
from distr.clustering.merging import merge_cells
from distr.fitting.sharded.routing import Piece
from distr.losses import KL
from distr.recipes import default
from distr.runtime.threads import threads
from distr.samples import Features
from distr.samples.kmeans import centroids
from distr.samples.outliers import Stray, strays
from distr.solvers.coupling.moves import Moves
from distr.solvers.objective import Source, Target
from distr.solvers.problem import Bounds, homes_of
from distr.solvers.starts.batches import batch_start
from distr.structures import Sparse
from distr.structures.couplings import Membership
from distr.structures.sparse import pooled

ROWS = 60_000  # of a shard's own


class Shard(NamedTuple):
    """The links of the `own` rows, in CSR arrays, whose size Dask knows. Guests' rows are empty."""

    links: tuple[np.ndarray, np.ndarray, np.ndarray]
    weights: np.ndarray
    own: int

    @property
    def graph(self) -> Sparse:
        return Sparse(sparse.csr_array(self.links, (len(self.weights),) * 2), symmetric=True)

    def membership(self, labels: np.ndarray, n: int) -> Membership:
        return Membership(labels.astype(np.int64), self.weights, n)


class Cells(NamedTuple):
    """Each row's cell, and each cell's mean, its batch and, if it is a rare group, its merit."""

    labels: np.ndarray
    means: np.ndarray
    batches: np.ndarray | None
    merits: np.ndarray

    @classmethod
    def joined(cls, summaries: Sequence["Summary"], size: int) -> Self:
        labels, count = np.empty(size, np.int32), 0
        for rows, cells, *_ in summaries:
            labels[rows[: len(cells.labels)]] = count + cells.labels
            count += len(cells.means)
        _, means, batches, merits = zip(*(summary.cells for summary in summaries), strict=True)
        homes = np.concatenate(batches)
        return cls(labels, np.vstack(means), homes if homes.any() else None, np.concatenate(merits))


class Summary(NamedTuple):
    """The numbers of a shard's rows, the cells of its own, and its part of the loss's constant."""

    rows: np.ndarray
    cells: Cells
    constant: float
    strays: list[Stray]


class Plan(NamedTuple):
    """What all shards need to know of the whole fit."""

    affinity: Nearest
    search: str
    size: int
    even: bool  # whether all rows have one weight
    n_prototypes: int
    n_cells: int
    n_rare: int


def build(pieces: list[Piece], plan: Plan, seed: int) -> tuple[Shard, Summary]:
    rows, X, is_own, weights, batches = map(np.concatenate, zip(*pieces, strict=True))
    order, own = np.argsort(~is_own, kind="stable"), int(is_own.sum())
    rows, X, weights, batches = rows[order], X[order].astype(float), weights[order], batches[order]
    with threads(1):
        samples = Features(X, plan.search)
        whole, rare = plan.affinity(samples), Groups.of(0 * rows, weights)
        assert isinstance(whole, Sparse)
        if plan.n_rare:
            most = math.ceil(plan.n_rare * own / plan.size)
            whole, rare = default.with_rare_groups(
                whole, samples, weights, batches, n=plan.n_prototypes, count=most, size=plan.size
            )
        C = (whole if plan.even else with_weighted_links(whole, plan.size * weights)).matrix[:own]
        starts = np.pad(C.indptr, (0, len(rows) - own), mode="edge")
        shard = Shard((C.data, C.indices, starts), weights, own)
        cells = _cells(
            C[:, :own],
            X[:own],
            weights[:own],
            batches[:own],
            Groups.of(rare.labels[:own], rare.merit_of_samples[:own]),
            math.ceil(plan.n_cells / plan.size * own),
            np.random.default_rng(seed),
        )
        constant = shard.graph.expect(KL.f1, weights).item()
        return shard, Summary(rows, cells, constant, strays(X[:own], rows[:own]))


def _cells(
    graph: sparse.csr_array,
    X: np.ndarray,
    h: np.ndarray,
    batches: np.ndarray,
    rare: Groups,
    count: int,
    rng: np.random.Generator,
) -> Cells:
    """About `count` cells. Each rare group is one, for the caller to choose among."""
    codes, apart = np.unique(batches, return_inverse=True)[1], rare.labels
    homes = homes_of(codes, apart)
    assert homes is not None
    count = min(max(count, homes.max() + 1), len(X))
    if codes.any():
        labels = batch_start(Sparse(graph, True), h, Features(X), homes, count, rng)
    else:
        labels = merge_cells(graph, h / h.sum(), np.arange(len(X)), count, X, apart, symmetric=True)
    firsts = np.unique(labels, return_index=True)[1]
    means, merits = centroids(X, h, labels, len(firsts)), rare.merit_of_samples
    return Cells(labels.astype(np.int32), means, batches[firsts], merits[firsts])


def contract(shard: Shard, labels: np.ndarray, n: int) -> sparse.csr_array:
    return pooled(shard.graph.matrix, labels, shard.weights, n)


def shared_out(bounds: Bounds, summaries: Sequence[Summary], labels: np.ndarray) -> list[Bounds]:
    """Bounds for each shard's rows, so that all may move at once and still keep to `bounds`.

    A prototype's room goes to the shards that see it, and what it can spare to those that own it.
    """
    assert bounds.max_size is not None
    sizes = np.bincount(labels)

    def counts(rows: np.ndarray) -> np.ndarray:
        return np.bincount(labels[rows], minlength=len(sizes))

    def in_proportion(totals: np.ndarray, claims: np.ndarray) -> np.ndarray:
        return np.diff(totals * claims.cumsum(axis=0) // claims.sum(axis=0), axis=0, prepend=0)

    seen = np.array([counts(each.rows) for each in summaries])
    owned = np.array([counts(each.rows[: len(each.cells.labels)]) for each in summaries])
    least = seen - in_proportion(sizes - bounds.min_size, owned)
    most = seen + in_proportion(bounds.max_size - sizes, seen)
    return [Bounds(bounds.batches, low, high) for low, high in zip(least, most, strict=True)]


def move(
    shard: Shard, labels: np.ndarray, target: Target, masses: np.ndarray, bounds: Bounds
) -> np.ndarray:
    """The own rows' labels after a step in T, with all other rows held still."""
    n, own = len(masses), shard.own
    moves = Moves(
        default.SWEEPS_WHEN_DEAR,
        batches=bounds.batches,
        min_size=bounds.min_size,
        max_size=bounds.max_size,
        masses=masses,
        movable=own,
    )
    start = shard.membership(labels, n)
    with threads(1):
        found, _ = moves(Source(shard.graph, start.weights, 0.0), target, start)
    return found.labels[:own].astype(np.int32)


def centrality(shard: Shard, labels: np.ndarray) -> np.ndarray:
    groups = shard.membership(labels, int(labels.max()) + 1)
    return affinity_to_own_group(shard.graph, groups)[: shard.own]
