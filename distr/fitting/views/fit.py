"""The fit of several views: their start, their descent, and the result as a value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from distr.clustering.majority import majority, membership
from distr.fitting.posing import Posed
from distr.fitting.rows import Map
from distr.fitting.views.anchors import Anchors
from distr.fitting.views.descent import JointProblem, masses_of, step_in_T, step_in_Z
from distr.fitting.views.start import JointStart, joint_start
from distr.recipes.choice import solve
from distr.recipes.default import steady_bounds
from distr.recipes.options import Options
from distr.solvers.descent import Descent, Stop, descend
from distr.solvers.problem import Bounds


@dataclass(frozen=True, eq=False, kw_only=True)
class JointFit(Map):
    """`MultiViewDistR` documents these, as its attributes."""

    couplings: list[sparse.csr_array]
    view_weights: np.ndarray
    scales: np.ndarray
    confidence: np.ndarray
    agreement: float
    families: np.ndarray

    @property
    def labels(self) -> list[np.ndarray]:
        return [T.indices.astype(np.int64) for T in self.couplings]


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
        descent = descend(problem, state, step_in_T, step_in_Z, Stop(options.max_iter, options.tol))

    masses = masses_of(descent.end.coupling)
    used = np.flatnonzero(masses.any(axis=0))
    found = [T.to_scipy()[:, used] for T in descent.end.coupling]
    masses = masses[:, used]
    sure = np.array([T.T @ values for T, values in zip(found, start.confidence, strict=True)])
    least = np.divide(sure, masses, out=np.ones_like(sure), where=masses > 0).min(axis=0)
    return JointFit(
        embedding=descent.end.points[used],
        weights=masses.mean(axis=0),
        criterion=criterion,
        losses=descent.losses,
        converged=descent.converged,
        couplings=[
            sparse.csr_array(each.pooled.shares @ T) for each, T in zip(posed, found, strict=True)
        ],
        view_weights=masses,
        scales=np.array([view.criterion.scale for view in views]),
        confidence=np.where(unmatched(masses), 0, least.clip(0, 1)),
        agreement=start.agreement,
        families=np.unique(start.families[used], return_inverse=True)[1],
    )


def unmatched(view_weights: np.ndarray) -> np.ndarray:
    """Which prototypes hold only one of several views."""
    return (view_weights > 0).sum(axis=0) < min(len(view_weights), 2)


def _bounds(labels: np.ndarray, anchors: Anchors, n: int) -> Bounds:
    """A prototype keeps about its size, and its class if most of its members are labelled so."""
    classes = majority(anchors.commonest + 1, membership(labels, n))[0]
    return replace(steady_bounds(labels, n), batches=classes)
