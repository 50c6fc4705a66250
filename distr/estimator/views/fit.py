"""The fit of several views: their start, their descent, and the result as a value."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from distr.estimator.fit import Map
from distr.estimator.posing import Posed
from distr.estimator.views.anchors import Anchors
from distr.estimator.views.descent import JointProblem, masses_of, step_in_T, step_in_Z
from distr.estimator.views.start import JointStart, joint_start
from distr.recipes.choice import solve
from distr.recipes.default import steady_bounds
from distr.recipes.options import Options
from distr.runtime.devices import to_numpy
from distr.solvers.descent import Descent, Stop, descend


@dataclass(frozen=True, eq=False, kw_only=True)
class JointFit(Map):
    """`MultiViewDistR` documents these, as its attributes."""

    couplings: list[sparse.csr_array]
    view_weights: np.ndarray
    scales: np.ndarray
    confidence: np.ndarray
    agreement: float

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
    if alone:
        solution = solve(views[0], options, rng)
        start = JointStart([solution.coupling.labels.numpy()], [np.ones(len(views[0]))], solution)
    else:
        among_distinct = [
            (each.pooled.shares.indices[rows], groups)
            for each, (rows, groups) in zip(posed, anchors, strict=True)
        ]
        start = joint_start(views, among_distinct, n, n_starts, options, rng)

    Z, criterion = start.solution.points, start.solution.criterion
    couplings = [v.membership(own, len(Z)) for v, own in zip(views, start.labels, strict=True)]
    contractions = JointProblem(views, tie).contract(couplings)
    for v, contraction in enumerate(contractions):
        own = criterion.held(Z, contraction, criterion.tightness)
        own = criterion if alone and criterion.scale else own
        views[v] = replace(views[v], criterion=own, bounds=steady_bounds(start.labels[v], len(Z)))
    problem = JointProblem(views, tie)
    state = problem.state(couplings, Z, contractions)
    if alone:  # whose start is the solution
        descent = Descent(state, start.solution.losses, start.solution.converged)
    else:
        descent = descend(problem, state, step_in_T, step_in_Z, Stop(options.max_iter, options.tol))

    masses = masses_of(descent.end.coupling)
    used = np.flatnonzero(masses.any(axis=0))
    found = [T.to_scipy()[:, used] for T in descent.end.coupling]
    sure = sum(T.T @ values for T, values in zip(found, start.confidence, strict=True))
    return JointFit(
        embedding=to_numpy(descent.end.points)[used],
        weights=masses[:, used].mean(axis=0),
        criterion=criterion,
        losses=descent.losses,
        converged=descent.converged,
        couplings=[
            sparse.csr_array(each.pooled.shares @ T) for each, T in zip(posed, found, strict=True)
        ],
        view_weights=masses[:, used],
        scales=np.array([view.criterion.scale for view in views]),
        confidence=np.clip(sure / masses[:, used].sum(axis=0), 0, 1),
        agreement=float(start.agreement),
    )
