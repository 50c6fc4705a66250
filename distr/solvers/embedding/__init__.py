"""The step in Z. It sees the coupling only as an n x n contraction, so N plays no part."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from distr.geometries import Geometry
from distr.runtime.devices import placement_of, to_numpy
from distr.solvers.criterion import Criterion
from distr.solvers.embedding import student
from distr.solvers.embedding.gradients import compiled_objective
from distr.solvers.embedding.optimizers import STRIDE, AutogradSearch, CompiledSearch, Search
from distr.solvers.objective import Contraction
from distr.structures.eigen import gram_embedding

OPTIMIZERS = ("auto", "lbfgs", "adam")


@dataclass(frozen=True)
class EmbeddingStep:
    """Lower the loss in Z, never returning a Z worse than the start.

    Attributes:
        optimizer: "auto" takes a closed form if the criterion has one, else Riemannian Adam in
            hyperbolic space and L-BFGS in Euclidean space. "auto" and "adam" use the criterion's
            compiled gradient where there is one; "lbfgs" always runs in torch.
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
            masses, scalar = to_numpy(contraction.masses), criterion.normalization == "scalar"
            forces = student.Forces.of(contraction.M, masses, scalar, criterion.scale or 0.0)
            found, _ = student.minimize(to_numpy(Z), forces, self.max_iter, self.tol)
            return placement_of(Z).tensor(found)
        if self.optimizer == "lbfgs" and hyperbolic:
            raise ValueError('L-BFGS needs flat space. Use optimizer="adam", which is Riemannian.')

        # The loss can be as small as 1 / N, and the optimisers' tolerances are absolute.
        target, h = criterion.target(Z, contraction), contraction.masses
        repulsion = (h @ (target.f2 @ h)).item()
        unit = max(abs(repulsion), abs(contraction.value(target).item() - repulsion) / 10) or 1.0
        compiles = Z.is_cpu and self.optimizer != "lbfgs"
        objective = compiled_objective(criterion, contraction) if compiles else None
        search: Search = (
            AutogradSearch(lambda Z: criterion.value(Z, contraction), unit, Z)
            if objective is None
            else CompiledSearch(objective, unit, Z)
        )
        if self.optimizer == "adam" or hyperbolic:
            self._adam(search, criterion.geometry)
        else:
            # The curvature at a prototype grows with its mass. A change of variable evens that out.
            stretch = (h * len(Z) + 0.1).rsqrt()[:, None] * (Z.abs().mean().item() or 1.0)
            search.lbfgs(stretch, self.max_iter, self.tol)
        return search.best

    def _adam(self, search: Search, geometry: Geometry) -> None:
        advance, rate = search.adam(geometry), self.learning_rate
        patience, checkpoint = 25, math.inf
        for step in range(STRIDE, self.max_iter + STRIDE, STRIDE):
            if not advance(rate):
                break
            if step % patience == 0:
                if checkpoint - search.least < patience * self.tol:
                    rate /= 4  # a step too long to make progress is not convergence
                    if rate < self.learning_rate / 20:
                        break
                checkpoint = search.least


def closed_form(contraction: Contraction, d: int) -> Tensor:
    """The best Z for the L2 loss and C_Z = Z Z'.

    With D = diag(h_Z), F is |D^-1/2 M D^-1/2 - D^1/2 Z Z' D^1/2|^2 plus a constant.
    """
    h = contraction.masses
    scaling = torch.where(h > 0, h.rsqrt(), 0)
    return scaling[:, None] * gram_embedding(contraction.M, scaling, d)
