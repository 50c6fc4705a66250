"""A finished fit as a value, for the rows of the user's input."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from distr.clustering.medoids import medoids
from distr.fit.assignment import VOTERS, Rule, Strongest, rule_for
from distr.fit.placement import Reference
from distr.fitting.levels import Level
from distr.fitting.posing import Columns, Posed
from distr.geometries import Geometry
from distr.samples import Neighbors
from distr.solvers.criterion import Criterion
from distr.solvers.problem import Problem
from distr.solvers.solution import Solution
from distr.structures import Sparse
from distr.structures.couplings import Membership


@dataclass(frozen=True, eq=False, kw_only=True)
class Map:
    """What every estimator here finds: weighted points, and the descent that led to them."""

    embedding: np.ndarray
    weights: np.ndarray
    criterion: Criterion
    losses: list[float]
    converged: bool

    @property
    def geometry(self) -> Geometry:
        return self.criterion.geometry


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit(Map):
    """The map of one data set. `DistR` documents these, as its attributes.

    Attributes:
        rule: Places new samples.
        fitted_rows: The rows of the input that `rule` knows, if it can tell.
        graph, links, n_drawn: What `Reference` cannot find later, or only at a cost.
    """

    labels: np.ndarray
    coupling: sparse.csr_array
    medoids: np.ndarray
    batches: np.ndarray | None
    rule: Rule
    columns: Columns
    fitted_rows: np.ndarray | None = None
    graph: Neighbors | None = None
    links: sparse.csr_array | None = None
    n_drawn: int | None = None
    levels: list[Level] | None = None
    sample_embedding: np.ndarray | None = None

    @classmethod
    def of(cls, posed: Posed, solution: Solution) -> Self:
        """Extend a solution to the copies of its samples, and to the samples without weight."""
        problem, pooled = posed.problem, posed.pooled
        solution = solution.without_empty_prototypes(problem.source)
        T = solution.coupling.to_scipy()
        groups = problem.membership(solution.coupling.labels)
        central = pooled.rows[medoids(problem.affinity, problem.criterion.kernel, groups)]
        rule, weightless = rule_for(problem, solution, posed.outliers), pooled.weightless
        placed = rule(weightless) if weightless.shape[0] else np.empty(0, np.int64)
        return cls(
            embedding=problem.criterion.geometry.coordinates(solution.points),
            weights=T.sum(axis=0),
            criterion=solution.criterion,
            losses=solution.losses,
            converged=solution.converged,
            labels=pooled.spread(groups.labels, placed),
            coupling=(pooled.shares @ T).sorted_indices(),
            medoids=central,
            batches=None if posed.batch_names is None else posed.batch_names[central],
            rule=rule,
            columns=posed.columns,
            fitted_rows=pooled.rows,
            graph=_graph(posed),
            links=links_between(problem, groups),
        )

    @property
    def finest(self) -> Level:
        return Level(self.labels, self.embedding, self.weights, self.medoids)

    @property
    def reference(self) -> Reference:
        own = None if self.sample_embedding is None else self.sample_embedding[self.fitted_rows]
        return Reference(
            self.rule, self.embedding, self.batches, own, self.graph, self.links, self.n_drawn
        )

    def with_levels(self, levels: list[Level]) -> Self:
        """From coarse to fine. The last is the fit itself, so its labels are the fit's."""
        return replace(self, levels=levels, labels=levels[-1].labels)


def links_between(problem: Problem, groups: Membership) -> sparse.csr_array | None:
    """The model's neighbour graph, if it has one, contracted to the `groups`."""
    graph = problem.near.affinity
    return graph.pooled(groups).matrix.maximum(0) if isinstance(graph, Sparse) else None


def _graph(posed: Posed) -> Neighbors | None:
    """Each sample's neighbours in a precomputed matrix, which a fit does not keep."""
    problem = posed.problem
    if problem.samples is None:
        return Strongest.neighbors(posed.pooled.X, square=True)
    return None if problem.features else problem.samples.neighbors(min(VOTERS, len(problem) - 1))
