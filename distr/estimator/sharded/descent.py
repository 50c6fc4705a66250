"""The sharded descent, as this process directs it."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import dask
import numpy as np
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from distr.affinities.multiscale import Multiscale, far_links
from distr.clustering.medoids import most_central
from distr.estimator.contraction import mean_affinity
from distr.estimator.sharded import routing, shards
from distr.estimator.solving import Settings, solve
from distr.estimator.task import Given, Task
from distr.losses import KL
from distr.runtime.devices import HOST, to_numpy
from distr.runtime.progress import track
from distr.samples import Features
from distr.samples.kmeans import centroids
from distr.solvers.embedding import EmbeddingStep
from distr.solvers.objective import Contraction
from distr.structures import Sparse
from distr.structures.sparse import pooled

_SAMPLE = 1 << 15
_CELLS, _CELLS_PER_PROTOTYPE = 2048, 4


@dataclass(frozen=True, eq=False)
class Result:
    """`contracted` has the prototypes as its samples. `voters` stand for the rows in `predict`."""

    labels: np.ndarray
    points: np.ndarray
    medoids: np.ndarray
    losses: list[float]
    converged: bool
    scale: float | None
    contracted: Task
    voters: tuple[np.ndarray, np.ndarray]


def solve_sharded(
    rows: routing.Rows,
    affinity: Multiscale,
    n: int,
    task_of: Callable[[np.ndarray, np.ndarray, np.ndarray | None], Task],
    settings: Settings,
    rng: np.random.Generator,
) -> Result:
    """`task_of` makes the task for cells of the given means, masses and batches."""
    size = len(rows.weights)
    count = max(min(max(_CELLS_PER_PROTOTYPE * n, _CELLS), size // 8), min(2 * n, size))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # of labels, which must be sent
        graph = _Graph(rows, affinity, count, rng)
        warnings.simplefilter("ignore", ConvergenceWarning)  # the cells' solution is only a start
        cells = graph.cells
        masses = np.bincount(cells.labels, rows.weights)
        task = task_of(cells.means, masses, cells.batches)
        task = replace(task, given=graph.contract(cells.labels).given())
        start = solve(task, settings)
        groups = np.unique(start.coupling.labels.numpy(), return_inverse=True)
        return _refined(graph, task, *groups, to_numpy(start.points), start.scale, settings)


@dataclass(frozen=True, eq=False)
class _Pooled:
    """The graph contracted by some labels, with and without its far links."""

    contraction: Contraction
    near: Sparse

    def given(self) -> Given:
        masses = to_numpy(self.contraction.masses)
        return Given(mean_affinity(self.contraction.M, masses), mean_affinity(self.near, masses))


class _Graph:
    """C_X: each row's near links, in its shard, and far links among a sample of the rows, here."""

    def __init__(
        self, rows: routing.Rows, affinity: Multiscale, n_cells: int, rng: np.random.Generator
    ) -> None:
        size, self.weights = len(rows.weights), rows.weights
        self.sampled = np.sort(rng.choice(size, min(size // 4, _SAMPLE), replace=False))
        self.sample = rows.take(self.sampled)
        router = routing.Router.fit(self.sample, math.ceil(size / shards.ROWS), rng)
        build = dask.delayed(shards.build, nout=2)
        recipe = (affinity.near, rows.search, n_cells / size)
        built = [build(pieces, *recipe, rng.integers(2**31)) for pieces in rows.routed(router)]
        self.shards, summaries = zip(*dask.persist(*map(tuple, built)), strict=True)
        waited = track(summaries, "Shards", len(summaries))
        self.summaries: list[shards.Summary] = [summary.compute() for summary in waited]
        self.cells = shards.Cells.joined(self.summaries, size)
        self.far = Sparse(affinity.far * size * far_links(Features(self.sample)))
        self.constant = self.far.expect(KL.f1, HOST.tensor(self.weights[self.sampled])).item()
        self.constant += sum(summary.constant for summary in self.summaries)

    def each(self, work: Callable[..., Any], labels: np.ndarray, *shared: Any) -> tuple[Any, ...]:
        """`work(shard, its rows' labels, *shared)`, for each shard."""
        shared = tuple(dask.delayed(value, traverse=False) for value in shared)
        views = (labels[summary.rows].astype(np.int32) for summary in self.summaries)
        calls = zip(self.shards, views, strict=True)
        return dask.compute(*(dask.delayed(work)(*call, *shared) for call in calls))

    def gathered(self, work: Callable[..., Any], labels: np.ndarray, *shared: Any) -> np.ndarray:
        """The same, for work that gives a number for each of a shard's own rows."""
        parts = self.each(work, labels, *shared)
        values = np.empty(len(labels), parts[0].dtype)
        for summary, part in zip(self.summaries, parts, strict=True):
            values[summary.rows[: len(part)]] = part
        return values

    def contract(self, labels: np.ndarray) -> _Pooled:
        n, sampled = int(labels.max()) + 1, self.sampled
        near = sum(self.each(shards.contract, labels, n), sparse.csr_array((n, n)))
        near = (near + near.T) / 2
        M = near + pooled(self.far.matrix, labels[sampled], self.weights[sampled], n)
        masses = HOST.tensor(np.bincount(labels, self.weights))
        return _Pooled(Contraction(Sparse(M, True), masses), Sparse(near, True))


def _refined(
    graph: _Graph,
    task: Task,
    used: np.ndarray,
    of_cells: np.ndarray,
    points: np.ndarray,
    scale: float | None,
    settings: Settings,
) -> Result:
    """Rounds of moves on the shards. They move at once, so a round that fails is taken back."""
    criterion, step = replace(task.criterion, scale=scale), EmbeddingStep(max_iter=50)
    batches = None if task.batches is None else task.batches[np.unique(of_cells, True)[1]]

    def embed(labels: np.ndarray, Z: Any) -> tuple[float, np.ndarray, Any, _Pooled]:
        found = graph.contract(labels)
        Z = step(criterion, found.contraction, Z)
        return graph.constant + criterion.value(Z, found.contraction).item(), labels, Z, found

    loss, labels, Z, found = embed(of_cells[graph.cells.labels], HOST.tensor(points[used]))
    losses, converged = [loss], False
    for _ in track(range(settings.max_iter), "Rounds"):
        target, masses = criterion.target(Z, found.contraction), to_numpy(found.contraction.masses)
        new = embed(graph.gathered(shards.move, labels, target, masses, batches), Z)
        if new[0] < loss:
            loss, labels, Z, found = new
        losses.append(loss)
        if converged := losses[-2] - loss <= settings.tol * abs(loss):
            break

    medoids = most_central(graph.gathered(shards.centrality, labels), labels, len(used))
    means = Features(centroids(graph.cells.means, task.weights, of_cells, len(used)))
    masses, given = to_numpy(found.contraction.masses), found.given()
    contracted = replace(task, samples=means, weights=masses, given=given, batches=None)
    voters = np.vstack([graph.sample, graph.cells.means]), np.r_[labels[graph.sampled], of_cells]
    result = labels.astype(np.int64), to_numpy(Z), medoids, losses, converged
    return Result(*result, scale, contracted, voters)
