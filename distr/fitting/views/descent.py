"""The objective of several views, and its two steps.

View v has N_v samples, the affinity C_v, the coupling T_v and the masses h_v = T_v' 1, whose mean
over the views is h. With N samples in all, and n prototypes,

    L = sum_v N_v / N  E(C_v, s_v K(Z), T_v)  +  tie n / N  sum_v |h_v - h|^2.

A view's E shrinks as 1 / N_v, so all views count alike. The scales s_v are held. In the plane,
the step in Z also keeps apart the discs of the masses h.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from distr.recipes import default
from distr.solvers.embedding import StudentSolver, student
from distr.solvers.embedding.lbfgs import lbfgs
from distr.solvers.embedding.room import NO_ROOM, Room
from distr.solvers.objective import Contraction, Target
from distr.solvers.problem import Problem
from distr.solvers.steps import HardStep, State
from distr.structures import Dense
from distr.structures.couplings import Coupling


@dataclass(frozen=True, eq=False)
class JointState:
    """Each view's state, all at one Z, and L."""

    views: list[State[Coupling]]
    loss: float

    @property
    def coupling(self) -> list[Coupling]:
        return [view.coupling for view in self.views]

    @property
    def points(self) -> np.ndarray:
        return self.views[0].points

    @property
    def rounding(self) -> float:
        return max(view.rounding for view in self.views)


@dataclass(frozen=True, eq=False)
class JointProblem:
    """N_v is the length of a view's problem, which counts the copies of a row once."""

    views: Sequence[Problem]
    tie: float

    def contract(self, couplings: Sequence[Coupling]) -> list[Contraction]:
        return [Contraction.of(v.source, T) for v, T in zip(self.views, couplings, strict=True)]

    def state(
        self, couplings: Sequence[Coupling], Z: np.ndarray, contractions: Sequence[Contraction]
    ) -> JointState:
        states = [
            State.at(T, Z, contraction, view.criterion, view.source.constant)
            for view, T, contraction in zip(self.views, couplings, contractions, strict=True)
        ]
        masses, sizes = masses_of(couplings), np.array([len(view) for view in self.views])
        untied = self.tie * len(Z) * np.square(masses - masses.mean(axis=0)).sum()
        total = sizes @ [state.loss for state in states] + untied
        return JointState(states, float(total / sizes.sum()))


def masses_of(couplings: Sequence[Coupling]) -> np.ndarray:
    return np.array([T.masses for T in couplings])


def step_in_T(problem: JointProblem, state: JointState) -> list[Coupling]:
    """View by view. With the others' mean masses g held, L is E + c |h_v - g|^2 plus a constant.

    As h_v sums to 1, that is E with c (I - g 1' - 1 g') added to f2(C_Z).
    """
    couplings, n = state.coupling, len(state.points)
    tie = problem.tie * (1 - 1 / len(couplings))
    for v, (view, own) in enumerate(zip(problem.views, state.views, strict=True)):
        others = np.delete(masses_of(couplings), v, axis=0).mean(axis=0)
        penalty = tie * n / len(view) * (np.eye(n) - np.add.outer(others, others))
        f2 = Dense(own.target.f2.dense() + penalty, symmetric=True)
        couplings[v] = HardStep(default.SWEEPS)(
            view, replace(own, target=Target(f2, own.target.h2))
        )
    return couplings


def step_in_Z(problem: JointProblem, state: JointState, couplings: list[Coupling]) -> JointState:
    contractions, masses, terms = problem.contract(couplings), masses_of(couplings), []
    for view, contraction, h in zip(problem.views, contractions, masses, strict=True):
        forces = student.Forces.of(contraction.M, h, scalar=False, scale=view.criterion.scale or 0)
        terms.append((len(view) * forces.total, forces))

    frame, total = problem.views[0].criterion.frame, sum(weight for weight, _ in terms)
    room = NO_ROOM if frame is None else Room.of(frame, masses.mean(axis=0))

    def objective(Z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = room.penalty(Z)
        value, gradient = total * value, total * gradient
        for weight, forces in terms:
            term, slopes = student.value_and_gradient(Z, forces, exaggeration=1.0)
            value, gradient = value + weight * term, gradient + weight * slopes
        return value, gradient

    Z = state.points
    mobility = student.mobility(masses.sum(axis=0), Z.shape[1])
    Z = lbfgs(lambda _: objective, Z.T.copy(), mobility, default.STEPS, StudentSolver.tol)[0]
    return problem.state(couplings, Z.T.copy(), contractions)
