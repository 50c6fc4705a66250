"""The solvers of the step in Z (Section 4.1). None returns a Z that is worse than its start.

Where the criterion has a frame, they count the penalty of `room` with the loss.

They see the coupling only as an n x n contraction, so N plays no part. A `tol` is the gain per
step, relative to the size of the loss's terms, at which to stop.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distr.runtime.devices import Array, namespace, placement_of, to_numpy
from distr.solvers.criterion import Criterion
from distr.solvers.embedding import student
from distr.solvers.embedding.gradients import Objective, compiled_objective
from distr.solvers.embedding.optimizers import STRIDE, Search
from distr.solvers.embedding.room import Room
from distr.solvers.objective import Contraction
from distr.structures.eigen import gram_embedding

EmbeddingSolver = Callable[[Criterion, Contraction, Array], Array]

OPTIMIZERS = ("auto", "lbfgs", "adam")

_PATIENCE = 25  # steps of Adam between two looks at its progress
_SLOWING, _SLOWEST = 4, 20  # what divides its rate when it stalls, and the most in all


@dataclass(frozen=True)
class AdamSolver:
    """The paper's optimiser, which is Riemannian in hyperbolic space (Appendix F.10)."""

    learning_rate: float
    max_iter: int
    tol: float = 1e-6

    def __call__(self, criterion: Criterion, contraction: Contraction, Z: Array) -> Array:
        search = _search(criterion, contraction, Z, compiles=True)
        advance = search.adam(criterion.geometry, float(namespace(Z).finfo(Z.dtype).eps))
        rate, checkpoint = self.learning_rate, math.inf
        for step in range(STRIDE, self.max_iter + STRIDE, STRIDE):
            if not advance(rate):
                break
            if step % _PATIENCE == 0:
                if checkpoint - search.least < _PATIENCE * self.tol:
                    rate /= _SLOWING  # a step too long to make progress is not convergence
                    if rate < self.learning_rate / _SLOWEST:
                        break
                checkpoint = search.least
        return placement_of(Z).array(search.best)


@dataclass(frozen=True)
class LbfgsSolver:
    """L-BFGS, for any criterion in flat space. Unless it `compiles`, its gradient is autograd's."""

    max_iter: int
    tol: float = 1e-6
    compiles: bool = True

    def __call__(self, criterion: Criterion, contraction: Contraction, Z: Array) -> Array:
        search, h = _search(criterion, contraction, Z, self.compiles), to_numpy(contraction.masses)
        # The curvature at a prototype grows with its mass. A change of variable evens that out.
        stretch = (h[:, None] * len(Z) + 0.1) ** -0.5 * (abs(search.best).mean() or 1.0)
        search.lbfgs(stretch, self.max_iter, self.tol)
        return placement_of(Z).array(search.best)


@dataclass(frozen=True)
class StudentSolver:
    """L-BFGS on the host, for a criterion that `has_compiled_form`. It takes a sparse M too."""

    max_iter: int
    tol: float = 1e-6

    def __call__(self, criterion: Criterion, contraction: Contraction, Z: Array) -> Array:
        masses, scalar = to_numpy(contraction.masses), criterion.normalization == "scalar"
        forces = student.Forces.of(contraction.M, masses, scalar, criterion.scale or 0.0)
        found, _ = student.minimize(
            to_numpy(Z), forces.within(criterion.frame), self.max_iter, self.tol
        )
        return placement_of(Z).array(found)


def exact_solver(criterion: Criterion, contraction: Contraction, Z: Array) -> Array:
    """For a criterion that `has_closed_form`."""
    return closed_form(contraction, Z.shape[1])


def closed_form(contraction: Contraction, d: int) -> Array:
    """The best Z for the L2 loss and C_Z = Z Z': the spectral methods of Section 2.1, weighted.

    With D = diag(h_Z), F is |D^-1/2 M D^-1/2 - D^1/2 Z Z' D^1/2|^2 plus a constant.
    """
    h = contraction.masses
    scaling = namespace(h).where(h > 0, h, math.inf) ** -0.5
    return scaling[:, None] * gram_embedding(contraction.M, scaling, d)


def _search(criterion: Criterion, contraction: Contraction, Z: Array, compiles: bool) -> Search:
    """On the criterion's compiled gradient, where there is one, and otherwise on autograd's."""
    # The loss can be as small as 1 / N, and the optimisers' tolerances are absolute.
    target, h = criterion.target(Z, contraction), contraction.masses
    repulsion = (h @ (target.f2 @ h)).item()
    unit = max(abs(repulsion), abs(contraction.value(target).item() - repulsion) / 10) or 1.0
    compiles &= placement_of(Z).on_cpu
    objective = compiled_objective(criterion, contraction) if compiles else None
    if objective is None:
        from distr.solvers.embedding import autograd  # late, as it loads torch

        objective = autograd.objective(criterion, contraction)
    if criterion.frame is not None:
        total = contraction.M.dense().sum().item()
        objective = _penalised(objective, Room.of(criterion.frame, to_numpy(h)), total)
    return Search(objective, unit, to_numpy(Z))


def _penalised(objective: Objective, room: Room, total: float) -> Objective:
    """F with the penalty of the `room`, for an M with this `total`."""

    def evaluate(Z: np.ndarray, valued: bool) -> tuple[float, np.ndarray]:
        (value, gradient), (penalty, slopes) = objective(Z, valued), room.penalty(Z.T.copy())
        return value + total * penalty, gradient + total * slopes.T

    return evaluate
