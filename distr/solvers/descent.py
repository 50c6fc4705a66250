"""The block coordinate descent of Section 4.1: a step in T, a step in Z, until the loss settles.

Every fit runs this loop. The local one, the sharded one, that of several views and the barycenter
differ only in what their problem, their coupling and their state are.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from distr.runtime.progress import track


class Scored(Protocol):
    """What the loop reads of a state."""

    @property
    def coupling(self) -> Any: ...

    @property
    def loss(self) -> float: ...

    @property
    def rounding(self) -> float:
        """A change of loss that may be due to floating point alone."""


P = TypeVar("P")  # a problem
T = TypeVar("T")  # its coupling
S = TypeVar("S", bound=Scored)  # its state


@dataclass(frozen=True)
class Stop:
    """Stop once a round gains less than `tol` times the loss, or after `max_iter` rounds.

    Steps that only approximate, or that keep discs apart, can raise the loss. `takes_back` undoes
    such a round, and stops.
    """

    max_iter: int
    tol: float
    takes_back: bool = False


@dataclass(frozen=True, eq=False)
class Descent(Generic[S]):
    """`losses` holds the loss after the first step in Z, and after each round."""

    end: S
    losses: list[float]
    converged: bool


def descend(
    problem: P,
    start: S,
    step_in_T: Callable[[P, S], T],
    step_in_Z: Callable[[P, S, T], S],
    stop: Stop,
) -> Descent[S]:
    """`step_in_T` finds a coupling for a state, and `step_in_Z` the next state for that."""
    state = step_in_Z(problem, start, start.coupling)
    losses, converged = [state.loss], False
    for _ in track(range(stop.max_iter), "Rounds"):
        new = step_in_Z(problem, state, step_in_T(problem, state))
        gain = state.loss - new.loss
        if stop.takes_back:
            gain = max(gain, 0)
        if not -new.rounding <= gain <= 0:  # else keep a fixed point, and not its rounded copy
            state = new
        losses.append(state.loss)
        if converged := abs(gain) <= stop.tol * abs(state.loss) + new.rounding:
            break
    return Descent(state, losses, converged)
