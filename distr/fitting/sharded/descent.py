"""The sharded descent, as this process directs it."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import dask
import numpy as np
from scipy import sparse

from distr.affinities.cohesion import Groups
from distr.affinities.multiscale import Multiscale, far_links
from distr.clustering.medoids import most_central
from distr.fitting.outliers import warn_of_strays
from distr.fitting.sharded import routing, shards
from distr.recipes import default
from distr.recipes.choice import solve
from distr.recipes.options import Options
from distr.runtime.progress import track
from distr.samples import Features
from distr.samples.kmeans import centroids
from distr.solvers.contraction import mean_affinity
from distr.solvers.criterion import Criterion
from distr.solvers.descent import Descent, descend
from distr.solvers.embedding import StudentSolver
from distr.solvers.objective import Contraction, Source
from distr.solvers.problem import Bounds, Problem
from distr.solvers.steps import State
from distr.structures import Sparse
from distr.structures.sparse import Widened, pooled

Found = TypeVar("Found")

_SAMPLE = 1 << 15  # rows that this process holds
_CELLS, _CELLS_PER_PROTOTYPE, _ROWS_PER_CELL = 2048, 4, 8
_STEPS_IN_Z = 50  # which the cells' solution has all but settled


@dataclass(frozen=True, eq=False, kw_only=True)
class Sharded:
    """`contracted` has the prototypes as its samples. `voters` stand for the rows in `predict`."""

    descent: Descent[State[np.ndarray]]
    criterion: Criterion
    medoids: np.ndarray
    contracted: Problem
    voters: np.ndarray
    votes: np.ndarray
    n_drawn: int  # the first so many voters are rows, and the others are means of rows


def solve_sharded(
    rows: routing.Rows,
    affinity: Multiscale,
    criterion: Criterion,
    shape: tuple[int, int],
    options: Options,
    rng: np.random.Generator,
) -> Sharded:
    """Solve the shards' cells for Z of this `shape`, and descend from there on the rows."""
    size, (n, d) = len(rows.weights), shape
    count = max(
        min(max(_CELLS_PER_PROTOTYPE * n, _CELLS), size // _ROWS_PER_CELL), min(2 * n, size)
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # of labels, which must be sent
        plan = shards.Plan(
            affinity=affinity.near,
            search=rows.search,
            size=size,
            even=np.ptp(rows.weights) == 0,
            n_prototypes=n,
            n_cells=count,
            n_rare=default.most_rare_groups(n, size, rows.batches) if options.rare_groups else 0,
        )
        graph = _Graph(rows, plan, affinity.far, criterion, rng)
        if options.rare_groups:
            warn_of_strays([stray for summary in graph.summaries for stray in summary.strays])
        cells, contraction = graph.cells, graph.contract(graph.cells.labels)
        C = mean_affinity(contraction.M, contraction.masses)
        offered = Groups.of((cells.merits > 0) * (1 + np.arange(len(C))), cells.merits)
        rare = offered.best(plan.n_rare)
        of_cells = Problem(
            affinity=C,
            source=Source.of(C, contraction.masses, criterion.loss),
            criterion=criterion,
            n_prototypes=min(n, len(C)),
            n_components=d,
            samples=Features(cells.means),
            needs=affinity.needs,
            batches=cells.batches,
            apart=rare.labels,
            contracted=True,
        )
        start = solve(of_cells, options, rng).without_empty_prototypes(of_cells.source)

        groups, m = start.coupling.labels, start.coupling.n_prototypes
        labels, homes = groups[cells.labels], default.homes_of_prototypes(of_cells, start.coupling)
        bounds = replace(default.steady_bounds(labels, m), batches=homes)
        problem = _ShardedProblem(graph, start.criterion, bounds)
        descent = descend(
            problem,
            problem.state(labels, start.points, graph.contract(labels)),
            _step_in_T,
            _step_in_Z,
            options.stop(default.TOL, takes_back=True),  # as all shards move at once
        )
        labels, contraction = descent.end.coupling, descent.end.contraction
        centrality = graph.gathered(graph.each(shards.centrality, labels))

    masses, first_cells = contraction.masses, np.unique(groups, return_index=True)[1]
    means = Features(centroids(cells.means, of_cells.weights, groups, m))
    contracted = of_cells.on(mean_affinity(contraction.M, masses), masses, means)
    return Sharded(
        descent=descent,
        criterion=start.criterion,
        medoids=most_central(centrality, labels, m),
        contracted=replace(contracted, batches=None, apart=rare.labels[first_cells]),
        voters=np.vstack([graph.sample, cells.means]),
        votes=np.r_[labels[graph.sampled], groups],
        n_drawn=len(graph.sampled),
    )


class _Graph:
    """C_X: each row's near links, in its shard, and far links among a sample of the rows, here."""

    def __init__(
        self,
        rows: routing.Rows,
        plan: shards.Plan,
        far: float,
        criterion: Criterion,
        rng: np.random.Generator,
    ) -> None:
        size, self.weights = len(rows.weights), rows.weights
        self.sampled = np.sort(rng.choice(size, min(size // 4, _SAMPLE), replace=False))
        self.sample = rows.take(self.sampled)
        router = routing.Router.fit(self.sample, math.ceil(size / shards.ROWS), rng)
        build, shared = dask.delayed(shards.build, nout=2), dask.delayed(plan, traverse=False)
        built = [build(pieces, shared, rng.integers(2**31)) for pieces in rows.routed(router)]
        self.shards, summaries = zip(*dask.persist(*map(tuple, built)), strict=True)
        waited = track(summaries, "Shards", len(summaries))
        self.summaries: list[shards.Summary] = [summary.compute() for summary in waited]
        self.cells = shards.Cells.joined(self.summaries, size)
        self.far = Sparse(far * size * far_links(Features(self.sample)))
        of_far = self.far.expect(criterion.loss.f1, self.weights[self.sampled]).item()
        self.constant = of_far + sum(summary.constant for summary in self.summaries)

    def each(
        self,
        work: Callable[..., Found],
        labels: np.ndarray,
        *shared: object,
        own: Sequence[object] | None = None,
    ) -> tuple[Found, ...]:
        """`work(shard, its rows' labels, *shared)` for each shard, with its entry of `own` last."""
        shared = tuple(dask.delayed(value, traverse=False) for value in shared)
        calls = []
        for k, (shard, summary) in enumerate(zip(self.shards, self.summaries, strict=True)):
            last = () if own is None else (dask.delayed(own[k], traverse=False),)
            its_labels = labels[summary.rows].astype(np.int32)
            calls.append(dask.delayed(work)(shard, its_labels, *shared, *last))
        return dask.compute(*calls)

    def gathered(self, parts: Sequence[np.ndarray]) -> np.ndarray:
        """A number for each row, from the numbers that each shard gave for its own."""
        values = np.empty(len(self.weights), parts[0].dtype)
        for summary, part in zip(self.summaries, parts, strict=True):
            values[summary.rows[: len(part)]] = part
        return values

    def contract(self, labels: np.ndarray) -> Contraction:
        n, sampled = int(labels.max()) + 1, self.sampled
        near = sum(self.each(shards.contract, labels, n), sparse.csr_array((n, n)))
        near = (near + near.T) / 2
        M = near + pooled(self.far.matrix, labels[sampled], self.weights[sampled], n)
        masses = np.bincount(labels, self.weights)
        return Contraction(Widened(M, symmetric=True, near=Sparse(near, symmetric=True)), masses)


@dataclass(frozen=True, eq=False)
class _ShardedProblem:
    graph: _Graph
    criterion: Criterion
    bounds: Bounds

    def state(
        self, labels: np.ndarray, Z: np.ndarray, contraction: Contraction
    ) -> State[np.ndarray]:
        return State.at(labels, Z, contraction, self.criterion, self.graph.constant)


def _step_in_T(problem: _ShardedProblem, state: State[np.ndarray]) -> np.ndarray:
    graph, labels, masses = problem.graph, state.coupling, state.contraction.masses
    bounds = shards.shared_out(problem.bounds, graph.summaries, labels)
    return graph.gathered(graph.each(shards.move, labels, state.target, masses, own=bounds))


def _step_in_Z(
    problem: _ShardedProblem, state: State[np.ndarray], labels: np.ndarray
) -> State[np.ndarray]:
    contraction = state.contraction if labels is state.coupling else problem.graph.contract(labels)
    Z = StudentSolver(_STEPS_IN_Z)(problem.criterion, contraction, state.points)
    return problem.state(labels, Z, contraction)
