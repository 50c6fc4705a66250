"""The state of a descent on one `Problem`, and the two steps that change it."""

import math
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

from distr.runtime.devices import Array, namespace, placement_of
from distr.solvers.coupling import CouplingSolver
from distr.solvers.coupling.moves import Moves
from distr.solvers.criterion import Criterion
from distr.solvers.embedding import EmbeddingSolver
from distr.solvers.objective import Contraction, Target
from distr.solvers.problem import Problem
from distr.structures import Sparse
from distr.structures.couplings import Coupling

T = TypeVar("T")

_ROUNDING = 64  # units in the last place of the loss's terms


@dataclass(frozen=True, eq=False)
class State(Generic[T]):
    """A coupling and the `points` Z, with what each step needs of the other's, and E_L.

    The step in T sees a fixed C_Z, scale included, so both steps lower the same loss.
    """

    coupling: T
    points: Array
    contraction: Contraction
    target: Target
    constant: float
    loss: float

    @classmethod
    def at(
        cls, coupling: T, Z: Array, contraction: Contraction, criterion: Criterion, constant: float
    ) -> Self:
        target = criterion.target(Z, contraction)
        loss = constant + contraction.value(target).item()
        if not math.isfinite(loss):
            raise ValueError(
                f"The {criterion.loss} loss became {loss}. Check that the kernel stays finite and "
                'inside the domain of the loss, or use dtype="float64".'
            )
        return cls(coupling, Z, contraction, target, constant, loss)

    @property
    def rounding(self) -> float:
        eps = namespace(self.points).finfo(self.points.dtype).eps
        return _ROUNDING * float(eps) * (abs(self.constant) + abs(self.loss))


@dataclass(frozen=True)
class SoftStep:
    """The step in T over all couplings, which solves (srGW). It runs where the source lies."""

    solver: CouplingSolver

    def __call__(self, problem: Problem, state: State[Coupling]) -> Coupling:
        target = state.target.to(placement_of(problem.source.weights))
        return self.solver(problem.source, target, state.coupling)[0]


@dataclass(frozen=True)
class HardStep:
    """The step in T over the memberships that keep to the problem's bounds."""

    max_sweeps: int

    def __call__(self, problem: Problem, state: State[Coupling]) -> Coupling:
        moves = Moves(
            self.max_sweeps,
            batches=problem.bounds.batches,
            min_size=problem.bounds.min_size,
            max_size=problem.bounds.max_size,
        )
        return SoftStep(moves)(problem, state)


@dataclass(frozen=True)
class StepInZ:
    """The step in Z. It runs where Z lies, on a contraction in the form that the start gave it."""

    solver: EmbeddingSolver

    def __call__(
        self, problem: Problem, state: State[Coupling], coupling: Coupling
    ) -> State[Coupling]:
        criterion, contraction = problem.criterion, state.contraction
        if coupling is not state.coupling:
            sparse = isinstance(contraction.M, Sparse)
            contraction = criterion.contract(problem.source, coupling, sparse)
            contraction = contraction.to(placement_of(state.points))
        Z = self.solver(criterion, contraction, state.points)
        return State.at(coupling, Z, contraction, criterion, problem.source.constant)
