"""The solvers of the step in T, by name."""

from typing import Any

from distr.solvers.coupling.conditional_gradient import ConditionalGradient
from distr.solvers.coupling.mirror_descent import MirrorDescent
from distr.solvers.coupling.moves import Moves
from distr.solvers.descent import CouplingStep

SOLVERS = ("auto", "moves", "cg", "md")


def coupling_solver(
    name: str,
    epsilon: float | None,
    *,
    within_descent: bool,
    smoothing: float = MirrorDescent.smoothing,
    **bounds: Any,
) -> CouplingStep:
    """Within a descent the solvers stop early, since Z is about to change.

    `bounds` are the batches, sizes and sweeps to which `Moves` keeps.
    """
    limits: dict[str, Any] = {"max_iter": 100, "tol": 1e-6} if within_descent else {}
    if name == "cg":
        return ConditionalGradient(**limits)
    if name == "md":
        return MirrorDescent(epsilon, smoothing, **limits)
    return Moves(**{"max_sweeps": 4, **bounds}) if within_descent else Moves(exhaustive=True)
