"""The descent for the srGW barycenter (Section 4.2), whose C_Z is any n x n matrix."""

import numpy as np

from distr.losses import Loss
from distr.solvers.coupling import CouplingSolver
from distr.solvers.descent import Descent, Stop, descend
from distr.solvers.objective import Contraction, Source, Target
from distr.solvers.steps import State
from distr.structures import Dense
from distr.structures.couplings import Coupling


def free_structure(
    source: Source, start: Coupling, loss: Loss, solver: CouplingSolver, stop: Stop
) -> Descent[State[Coupling]]:
    """The matrix takes the place of Z, as the states' `points`."""

    def step_in_T(source: Source, state: State[Coupling]) -> Coupling:
        return solver(source, state.target, state.coupling)[0]

    def step_in_Z(source: Source, state: State[Coupling], T: Coupling) -> State[Coupling]:
        return state if T is state.coupling else _block_means(source, T, loss)

    return descend(source, _block_means(source, start, loss), step_in_T, step_in_Z, stop)


def _block_means(source: Source, coupling: Coupling, loss: Loss) -> State[Coupling]:
    """The best matrix for T is T' C_X T / (h_Z h_Z'), by Lemma D.1."""
    contraction = Contraction.of(source, coupling)
    pairs = np.outer(contraction.masses, contraction.masses)
    means = contraction.M.dense() / np.where(pairs > 0, pairs, np.inf)
    # A block without links lies on the edge of the domain of KL and BCE, where h2 is infinite.
    inside = means.clip(loss.domain[0] + 1e-300, loss.domain[1] - 1e-16)
    target = Target.of(Dense(inside, contraction.M.symmetric), loss)
    value = source.constant + contraction.value(target).item()
    return State(coupling, means, contraction, target, source.constant, value)
