"""From the solution of a problem to the `Fit` of every row of the input."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from distr.clustering.medoids import medoids
from distr.fit.assignment import VOTERS, Linear, Rule, Strongest, Vote
from distr.fit.levels import Level
from distr.fit.record import Fit
from distr.fitting.posing import Posed
from distr.samples import Matrix, Neighbors
from distr.samples.outliers import DrawnIn
from distr.solvers.criterion import Criterion
from distr.solvers.problem import Problem
from distr.solvers.solution import Solution
from distr.structures import Sparse
from distr.structures.couplings import Membership


def extended(posed: Posed, solution: Solution) -> Fit:
    """Extend a solution to the copies of its samples, and to the samples without weight."""
    problem, pooled = posed.problem, posed.pooled
    solution = solution.without_empty_prototypes(problem.source)
    T = solution.coupling.to_scipy()
    groups = problem.membership(solution.coupling.labels)
    central = pooled.rows[medoids(problem.affinity, problem.criterion.kernel, groups)]
    rule, weightless = rule_for(problem, solution, posed.outliers), pooled.weightless
    placed = rule(weightless) if weightless.shape[0] else np.empty(0, np.int64)
    embedding = problem.criterion.geometry.coordinates(solution.points)
    return Fit(
        levels_=[Level(pooled.spread(groups.labels, placed), embedding, T.sum(axis=0), central)],
        coupling_=(pooled.shares @ T).sorted_indices(),
        **of_descent(solution.criterion, solution.losses, solution.converged),
        batches_=None if posed.batch_names is None else posed.batch_names[central],
        preparation=posed.preparation,
        rule=rule,
        voters=pooled.rows,
        graph=_graph(posed),
        links=links_between(problem, groups),
    )


def of_descent(criterion: Criterion, losses: list[float], converged: bool) -> dict[str, Any]:
    """The fields of a `Fit` that tell how it ended."""
    return {
        "loss_curve_": np.array(losses),
        "converged_": converged,
        "geometry_": criterion.geometry,
        "scale_": criterion.scale,
    }


def links_between(problem: Problem, groups: Membership) -> sparse.csr_array | None:
    """The model's neighbour graph, if it has one, contracted to the `groups`."""
    graph = problem.near.affinity
    return graph.pooled(groups).matrix.maximum(0) if isinstance(graph, Sparse) else None


def rule_for(problem: Problem, solution: Solution, outliers: DrawnIn | None) -> Rule:
    """The rule that the model needs, as far as the samples allow it. No prototype may be empty."""
    if problem.samples is None:
        T = solution.coupling.to_scipy()
        return Strongest(T @ sparse.diags_array(1 / T.sum(axis=0)))
    # A copy of the record, without the index that the fit built.
    features = problem.features and replace(problem.features)
    vote = Vote(solution.coupling.labels.copy(), features)
    if features is None or problem.needs.new_samples == "vote":
        return vote
    if outliers is None:
        return _linear(features.X, solution, vote)
    rule, ordinary = _linear(outliers.X, solution, vote), np.delete(vote.labels, outliers.far)
    shared = np.isin(np.arange(len(rule.offsets)), ordinary)
    offsets = np.where(shared, rule.offsets, np.inf)
    return replace(rule, centre=rule.centre + outliers.origin, offsets=offsets)


def _linear(X: Matrix, solution: Solution, vote: Vote) -> Linear:
    """From the features X whose centred inner products were C_X."""
    target, T = solution.target, solution.coupling
    centre, sums = X.mean(axis=0), T.to_scipy().T @ X
    sums = sums.toarray() if sparse.issparse(sums) else sums
    pooled = sums - np.outer(T.masses, centre)
    return Linear(centre, (target.h2 @ pooled).T, target.f2 @ T.masses, vote)


def _graph(posed: Posed) -> Neighbors | None:
    """Each sample's neighbours in a precomputed matrix, which a fit does not keep."""
    problem = posed.problem
    if problem.samples is None:
        return Strongest.neighbors(posed.pooled.X, square=True)
    return None if problem.features else problem.samples.neighbors(min(VOTERS, len(problem) - 1))
