"""The step in Z. It sees the coupling only as an n x n contraction, so N plays no part."""

import math
from contextlib import suppress
from dataclasses import dataclass

import torch
from torch import Tensor

from distr.runtime.devices import placement_of, to_numpy
from distr.solvers import student
from distr.solvers.criterion import Criterion
from distr.solvers.objective import Contraction
from distr.spectral import gram_embedding

OPTIMIZERS = ("auto", "lbfgs", "adam")


@dataclass(frozen=True)
class EmbeddingStep:
    """Lower the loss in Z, never returning a Z worse than the start.

    Attributes:
        optimizer: "lbfgs" and "adam" run in torch, for any kernel. "auto" takes a closed form or
            a compiled L-BFGS if the criterion has one, else Riemannian Adam in hyperbolic space
            and L-BFGS in Euclidean space.
        tol: The gain per step, relative to the size of the loss's terms, at which to stop.
    """

    optimizer: str = "auto"
    learning_rate: float = 0.1
    max_iter: int = 300
    tol: float = 1e-6

    def __call__(self, criterion: Criterion, contraction: Contraction, Z: Tensor) -> Tensor:
        automatic, hyperbolic = self.optimizer == "auto", criterion.geometry.hyperbolic
        if automatic and criterion.has_closed_form:
            return closed_form(contraction, Z.shape[1])
        if automatic and criterion.has_compiled_form and Z.is_cpu:
            M, masses = to_numpy(contraction.M.dense()), to_numpy(contraction.masses)
            forces = student.Forces.of(M, masses, scalar=criterion.normalization == "scalar")
            found, _ = student.minimize(to_numpy(Z), forces, self.max_iter, self.tol)
            return placement_of(Z).tensor(found)
        if self.optimizer == "lbfgs" and hyperbolic:
            raise ValueError('L-BFGS needs flat space. Use optimizer="adam", which is Riemannian.')

        # The loss can be as small as 1 / N, and the optimisers' tolerances are absolute.
        target, h = criterion.target(Z, contraction), contraction.masses
        repulsion = (h @ (target.f2 @ h)).item()
        unit = max(abs(repulsion), abs(contraction.value(target).item() - repulsion) / 10) or 1.0
        run = self._adam if self.optimizer == "adam" or hyperbolic else self._lbfgs
        with torch.enable_grad():
            return run(_Tracker(criterion, contraction, unit, Z), Z)

    def _adam(self, tracker: "_Tracker", start: Tensor) -> Tensor:
        geometry = tracker.criterion.geometry
        Z, optimizer = geometry.adam(start, self.learning_rate)
        patience, checkpoint = 25, math.inf
        for step in range(1, self.max_iter + 1):
            optimizer.zero_grad()
            if not tracker.evaluate(Z).isfinite():
                break
            optimizer.step()
            with torch.no_grad():
                Z.copy_(geometry.confine(Z))
            if step % patience == 0:
                if checkpoint - tracker.least < patience * self.tol:
                    # A step too long to make progress is not convergence.
                    group = optimizer.param_groups[0]
                    group["lr"] /= 4
                    if group["lr"] < self.learning_rate / 20:
                        break
                checkpoint = tracker.least
        return tracker.best

    def _lbfgs(self, tracker: "_Tracker", start: Tensor) -> Tensor:
        # The curvature at a prototype grows with its mass, which this change of variable evens out.
        stretch = (tracker.contraction.masses * len(start) + 0.1).rsqrt()[:, None]
        stretch = stretch * (start.abs().mean().item() or 1.0)
        variable = (start / stretch).contiguous().requires_grad_()
        optimizer = torch.optim.LBFGS(
            [variable],
            max_iter=self.max_iter,
            tolerance_grad=1e-12,
            tolerance_change=self.tol / 10,
            history_size=8,
            line_search_fn="strong_wolfe",
        )

        def closure() -> Tensor:
            optimizer.zero_grad()
            value = tracker.evaluate(variable * stretch)
            if not value.isfinite():
                raise FloatingPointError
            return value

        with suppress(FloatingPointError):  # a trial left the loss's domain
            optimizer.step(closure)
        return tracker.best


def closed_form(contraction: Contraction, d: int) -> Tensor:
    """The best Z for the L2 loss and C_Z = Z Z'.

    With D = diag(h_Z), F is |D^-1/2 M D^-1/2 - D^1/2 Z Z' D^1/2|^2 plus a constant.
    """
    h = contraction.masses
    scaling = torch.where(h > 0, h.rsqrt(), 0)
    return scaling[:, None] * gram_embedding(contraction.M, scaling, d)


@dataclass
class _Tracker:
    """Evaluates F / unit with its gradient, and remembers the best Z seen."""

    criterion: Criterion
    contraction: Contraction
    unit: float
    best: Tensor
    least: float = math.inf

    def evaluate(self, Z: Tensor) -> Tensor:
        value = self.criterion.value(Z, self.contraction) / self.unit
        value.backward()
        if -math.inf < value.item() < self.least:
            self.best, self.least = Z.detach().clone().as_subclass(Tensor), value.item()
        return value.detach()
