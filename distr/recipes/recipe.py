"""A recipe is a value: a start, a step in T, a step in Z and a rule for stopping."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass

from numpy.random import Generator

from distr.runtime.devices import HOST, Array, Placement
from distr.solvers.descent import Stop, descend
from distr.solvers.objective import Contraction
from distr.solvers.problem import Problem
from distr.solvers.solution import Solution
from distr.solvers.steps import State, StepInZ
from distr.structures.couplings import Coupling

Partition = Callable[[Problem, Generator], Coupling]
Refinement = Callable[[Problem, Coupling, Generator], Coupling]
Layout = Callable[[Problem, Coupling, Contraction, Generator], Array]
Adjustment = Callable[[Problem, State[Coupling]], tuple[Problem, State[Coupling]]]


@dataclass(frozen=True, kw_only=True)
class Start:
    """A first T, and a first Z for it.

    Attributes:
        partition: Gives T, which the `refinements` then change in turn.
        layout: Gives Z.
        adjustments: Fix what depends on that T and Z, such as a held scale or bounds on size.
        placement: Where Z lies, and so where the step in Z runs.
        sparse: Whether the steps can do without n x n arrays.
    """

    partition: Partition
    refinements: tuple[Refinement, ...] = ()
    layout: Layout
    adjustments: tuple[Adjustment, ...] = ()
    placement: Placement = HOST
    sparse: bool = False

    def __call__(self, problem: Problem, rng: Generator) -> tuple[Problem, State[Coupling]]:
        T = self.partition(problem.near, rng)
        for refine in self.refinements:
            T = refine(problem, T, rng)
        contraction = problem.criterion.contract(problem.source, T, self.sparse).to(self.placement)
        Z = self.layout(problem, T, contraction, rng)
        problem.criterion.check(Z, contraction)
        state = State.at(T, Z, contraction, problem.criterion, problem.source.constant)
        for adjust in self.adjustments:
            problem, state = adjust(problem, state)
        return problem, state


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """`threads` can hand the threads to BLAS, for steps that work on N x n arrays."""

    start: Start
    step_in_T: Callable[[Problem, State[Coupling]], Coupling]
    step_in_Z: StepInZ
    stop: Stop
    threads: Callable[[], AbstractContextManager[None]] = nullcontext

    def solve(self, problem: Problem, rng: Generator) -> Solution:
        problem, start = self.start(problem, rng)
        with self.threads():
            descent = descend(problem, start, self.step_in_T, self.step_in_Z, self.stop)
        return Solution.of(descent, problem.criterion)


@dataclass(frozen=True, eq=False)
class GivenPartition:
    coupling: Coupling

    def __call__(self, problem: Problem, rng: Generator) -> Coupling:
        return self.coupling


@dataclass(frozen=True, eq=False)
class GivenLayout:
    points: Array

    def __call__(
        self, problem: Problem, coupling: Coupling, contraction: Contraction, rng: Generator
    ) -> Array:
        return self.points
