"""Solving a task: the starts, then the descent."""

from contextlib import nullcontext
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from distr.estimator import starts
from distr.estimator.cautions import warn_of_limit
from distr.estimator.task import Task
from distr.estimator.tightness import steady_sizes, tightened
from distr.runtime import memory
from distr.runtime.devices import HOST
from distr.runtime.threads import dense_algebra
from distr.samples import validation
from distr.solvers.coupling import SOLVERS, coupling_solver
from distr.solvers.descent import Solution, descend
from distr.solvers.embedding import OPTIMIZERS, EmbeddingStep
from distr.solvers.starts.partition import STARTS
from distr.structures import Sparse


@dataclass(frozen=True, eq=False)
class Settings:
    """The parameters of `DistR` that a task does not hold, checked."""

    tightness: float | None
    max_size: int | None
    solver: str
    epsilon: float | None
    smoothing: float
    init: Any
    embedding_init: Any
    optimizer: str
    learning_rate: float
    max_iter: int
    tol: float

    @classmethod
    def of(cls, estimator: Any) -> Self:
        return cls(**{field.name: getattr(estimator, field.name) for field in fields(cls)})

    def __post_init__(self) -> None:
        if self.tightness is not None:
            validation.check_number("tightness", self.tightness, 1)
        validation.check_choice("solver", self.solver, SOLVERS)
        validation.check_choice("optimizer", self.optimizer, OPTIMIZERS)
        validation.check_number("learning_rate", self.learning_rate, 1e-12)
        validation.check_number("max_iter", self.max_iter, 1, whole=True)
        validation.check_number("smoothing", self.smoothing, 0)
        validation.check_number("tol", self.tol, 0)
        if self.max_size is not None:
            validation.check_number("max_size", self.max_size, 1, whole=True)
            if self.solver in ("cg", "md"):
                raise ValueError("Only the default solver keeps to max_size. Leave solver unset.")
        if isinstance(self.init, str):
            validation.check_choice("init", self.init, STARTS)
        if isinstance(self.embedding_init, str):
            validation.check_choice("embedding_init", self.embedding_init, ("auto", "random"))

    def for_groups(self) -> Self:
        """Without what refers to the samples, for a contracted task."""
        return replace(self, max_size=None, init="auto", embedding_init="auto")


def solve(task: Task, settings: Settings) -> Solution:
    soft, n = settings.solver in ("cg", "md"), task.n_prototypes
    if soft:
        what, way_out = f"solver={settings.solver!r}", 'Use solver="moves", which needs none.'
        memory.require(what, len(task.weights), n, 10, way_out)
    sparse = not soft and settings.optimizer == "auto" and task.placement == HOST
    if not (sparse and task.criterion.stays_sparse(n) and isinstance(task.near, Sparse)):
        memory.require("The step in Z", n, n, 12, memory.FEWER_PROTOTYPES)

    may_shrink = task.criterion.normalization == "mass" and isinstance(settings.embedding_init, str)
    coupling = starts.first_coupling(task, settings.init, soft, may_shrink)
    if settings.max_size is not None:
        may_shrink |= task.batches is not None
        coupling = starts.within_size(task, coupling, settings.max_size, may_shrink)
    source = task.source
    contraction = task.criterion.contract(source, coupling, sparse).to(task.placement)
    Z = starts.first_points(task, settings.embedding_init, coupling, contraction)
    criterion, Z, tightness = tightened(task, settings.tightness, contraction, Z)

    steps = 1000 if settings.optimizer == "adam" or criterion.geometry.hyperbolic else 300
    many = isinstance(contraction.M, Sparse)
    if many and criterion.scale:  # Z has settled already
        steps = 30
    embedding_step = EmbeddingStep(settings.optimizer, settings.learning_rate, steps)
    bounds: dict[str, Any] = {"max_size": settings.max_size}
    if criterion.scale and isinstance(settings.init, str):
        bounds = steady_sizes(
            np.bincount(coupling.labels.numpy(), minlength=coupling.n_prototypes), settings.max_size
        )
    if many or task.large:
        bounds["max_sweeps"] = 2
    if task.batches is not None:
        bounds["batches"] = task.batches[np.unique(coupling.labels.numpy(), return_index=True)[1]]
    coupling_step = coupling_solver(
        settings.solver,
        settings.epsilon,
        within_descent=True,
        smoothing=settings.smoothing,
        **bounds,
    )
    if soft:
        source, coupling = source.to(task.placement), coupling.to(task.placement)
    with dense_algebra() if soft else nullcontext():
        rules = (coupling_step, embedding_step, settings.max_iter, settings.tol)
        solution = descend(source, criterion, coupling, Z, *rules, sparse)
    if not solution.converged:
        warn_of_limit(settings.max_iter, stacklevel=5)
    return replace(solution, tightness=tightness)
