"""The paper's conditional gradient solver for the step in T."""

from dataclasses import dataclass

import torch
from torch import Tensor

from distr.couplings import Coupling, Membership, from_matrix
from distr.solvers.objective import Source, Target, gradient


@dataclass(frozen=True)
class ConditionalGradient:
    """Move towards the best vertex of the linearised problem, by an exact line search.

    Stops once a step gains less than `tol` times the loss.
    """

    max_iter: int = 1000
    tol: float = 1e-9

    def __call__(self, source: Source, target: Target, start: Coupling) -> tuple[Coupling, bool]:
        """Return a coupling no worse than `start`, and whether the solver converged."""
        T, G = start.dense(), gradient(source, target, start)
        loss = source.constant + (G * T).sum() / 2
        for _ in range(self.max_iter):
            T, G, change = step(source, target, T, G)
            loss = loss + change
            if -change <= self.tol * loss.abs():
                return from_matrix(T), True
        return from_matrix(T), False


def step(source: Source, target: Target, T: Tensor, G: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """From T and its gradient G: the next T, its gradient, and the change of loss.

    The gradient is linear in T, so a step needs only that of the vertex: one pass over C_X.
    """
    vertex = Membership(_least(G), source.weights, T.shape[1])
    X, G_X = vertex.dense(), gradient(source, target, vertex).contiguous()
    a, b = line_coefficients(X - T, G, G_X)
    gamma = best_step(a, b)
    return torch.lerp(T, X, gamma), torch.lerp(G, G_X, gamma), a * gamma**2 + b * gamma


def line_coefficients(direction: Tensor, G: Tensor, G_X: Tensor) -> tuple[Tensor, Tensor]:
    """(a, b) with F(T + gamma (X - T)) = F(T) + b gamma + a gamma^2, from both ends' gradients."""
    along = direction.flatten()
    return (G_X - G).flatten() @ along / 2, G.flatten() @ along


def best_step(a: Tensor, b: Tensor) -> Tensor:
    """The gamma in [0, 1] that minimises a gamma^2 + b gamma."""
    return torch.where(a > 0, (-b / (2 * a)).clamp(0, 1), (a + b < 0).to(a.dtype))


def _least(G: Tensor) -> Tensor:
    """Each row's argmin. On the CPU numpy finds it several times faster."""
    return torch.from_numpy(G.numpy().argmin(axis=1)) if G.is_cpu else G.argmin(dim=1)
