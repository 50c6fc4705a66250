"""What a user can ask of a recipe."""

from dataclasses import dataclass, replace
from typing import Self

from numpy.typing import ArrayLike

from distr.runtime.devices import Placement
from distr.samples import validation
from distr.solvers.coupling import SOLVERS
from distr.solvers.descent import Stop
from distr.solvers.embedding import OPTIMIZERS


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """The parameters of `DistR` that are no part of the problem, checked. It documents them."""

    tightness: float | None
    max_size: int | None
    solver: str
    epsilon: float | None
    smoothing: float
    init: str | ArrayLike
    embedding_init: str | ArrayLike
    optimizer: str
    learning_rate: float
    max_iter: int
    tol: float | None
    rare_groups: bool
    placement: Placement

    def __post_init__(self) -> None:
        if self.tightness is not None:
            validation.check_number("tightness", self.tightness, 1)
        validation.check_choice("solver", self.solver, SOLVERS)
        validation.check_choice("optimizer", self.optimizer, OPTIMIZERS)
        validation.check_number("learning_rate", self.learning_rate, 1e-12)
        validation.check_number("max_iter", self.max_iter, 1, whole=True)
        validation.check_number("smoothing", self.smoothing, 0)
        if self.tol is not None:
            validation.check_number("tol", self.tol, 0)
        if self.max_size is not None:
            validation.check_number("max_size", self.max_size, 1, whole=True)
            if self.soft:
                raise ValueError("Only the default solver keeps to max_size. Leave solver unset.")
        if isinstance(self.init, str):
            validation.check_choice("init", self.init, ("auto", "kmeans", "spectral"))
        if isinstance(self.embedding_init, str):
            validation.check_choice("embedding_init", self.embedding_init, ("auto", "random"))

    @property
    def soft(self) -> bool:
        """Whether the step in T is one of the paper's, which search all couplings."""
        return self.solver in ("cg", "md")

    @property
    def starts_itself(self) -> bool:
        """Whether the start in T is left to us, and no coordinates are given for it."""
        named = isinstance(self.init, str) and isinstance(self.embedding_init, str)
        return named and self.init == "auto"

    def stop(self, usual_tol: float, takes_back: bool) -> Stop:
        return Stop(self.max_iter, usual_tol if self.tol is None else self.tol, takes_back)

    def for_groups(self) -> Self:
        """Without what refers to the samples, for a contracted problem."""
        return replace(self, max_size=None, init="auto", embedding_init="auto")
