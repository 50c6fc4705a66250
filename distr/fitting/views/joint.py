"""The fit of several views: their start, their descent, and the result as a value."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from distr.clustering.majority import majority, membership
from distr.fit.assignment import Vote
from distr.fit.joint import JointFit, unmatched
from distr.fit.levels import Level
from distr.fit.record import Fit
from distr.fitting.posing import Posed
from distr.fitting.rows import of_descent
from distr.fitting.views.anchors import Anchors
from distr.fitting.views.descent import JointProblem, masses_of, step_in_T, step_in_Z
from distr.fitting.views.start import JointStart, joint_start
from distr.recipes.choice import solve
from distr.recipes.default import TOL, steady_bounds
from distr.recipes.options import Options
from distr.solvers.descent import Descent, descend
from distr.solvers.problem import Bounds


def fit_jointly(
    posed: Sequence[Posed],
    anchors: Sequence[Anchors],
    *,
    n: int,
    tie: float,
    n_starts: int,
    options: Options,
    rng: np.random.Generator,
) -> JointFit:
    """The `anchors` name rows of the input."""
    views, alone = [each.problem for each in posed], len(posed) == 1
    known = [
        own.pooled(each.pooled.shares.indices) for each, own in zip(posed, anchors, strict=True)
    ]
    if alone:
        solution = solve(views[0], options, rng)
        labels, families = solution.coupling.labels, np.arange(len(solution.points))
        start = JointStart([labels], [np.ones(len(labels))], solution, families)
    else:
        start = joint_start(views, known, n, n_starts, options, rng)

    Z, criterion = start.solution.points, start.solution.criterion
    couplings = [v.membership(own, len(Z)) for v, own in zip(views, start.labels, strict=True)]
    contractions = JointProblem(views, tie).contract(couplings)
    for v, contraction in enumerate(contractions):
        own = criterion.held(Z, contraction, criterion.tightness)
        own = criterion if alone and criterion.scale else own
        bounds = _bounds(start.labels[v], known[v], len(Z))
        views[v] = replace(views[v], criterion=own, bounds=bounds)
    problem = JointProblem(views, tie)
    state = problem.state(couplings, Z, contractions)
    if alone:  # whose start is the solution
        descent = Descent(state, start.solution.losses, start.solution.converged)
    else:
        stop = options.stop(TOL, takes_back=criterion.frame is not None)
        descent = descend(problem, state, step_in_T, step_in_Z, stop)

    masses = masses_of(descent.end.coupling)
    used = np.flatnonzero(masses.any(axis=0))
    found = [T.to_scipy()[:, used] for T in descent.end.coupling]
    masses = masses[:, used]
    sure = np.array([T.T @ values for T, values in zip(found, start.confidence, strict=True)])
    least = np.divide(sure, masses, out=np.ones_like(sure), where=masses > 0).min(axis=0)
    Z, weights = descent.end.points[used], masses.mean(axis=0)
    ending = of_descent(criterion, descent.losses, descent.converged)
    return JointFit(
        views=[
            _of_view(each, T, Z, weights, ending | {"scale_": view.criterion.scale})
            for each, T, view in zip(posed, found, views, strict=True)
        ],
        view_weights_=masses,
        confidence_=np.where(unmatched(masses), 0, least.clip(0, 1)),
        agreement_=start.agreement,
        families=np.unique(start.families[used], return_inverse=True)[1],
    )


def _of_view(
    posed: Posed, T: sparse.csr_array, Z: np.ndarray, weights: np.ndarray, ending: dict[str, Any]
) -> Fit:
    """It has no medoids, since a prototype need not hold any of its samples."""
    coupling, rows = sparse.csr_array(posed.pooled.shares @ T), posed.pooled.rows
    labels = coupling.indices.astype(np.int64)
    assert posed.problem.features is not None
    return Fit(
        levels_=[Level(labels, Z, weights, np.empty(0, np.int64))],
        coupling_=coupling,
        **ending,
        preparation=posed.preparation,
        rule=Vote(labels[rows], replace(posed.problem.features)),
        voters=rows,
    )


def _bounds(labels: np.ndarray, anchors: Anchors, n: int) -> Bounds:
    """A prototype keeps about its size, and its class if most of its members are labelled so."""
    classes = majority(anchors.commonest + 1, membership(labels, n))[0]
    return replace(steady_bounds(labels, n), batches=classes)
