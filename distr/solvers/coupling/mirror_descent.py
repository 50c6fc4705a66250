"""The paper's mirror descent solver for the step in T (Appendix E.2)."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from distr.solvers.objective import Source, Target, gradient
from distr.structures.couplings import Coupling, Membership, Soft


@dataclass(frozen=True)
class MirrorDescent:
    """Multiply T by exp(-gradient / epsilon) and rescale its rows, in the log domain.

    The paper prints exp(gradient - epsilon log T), which does not descend.

    Attributes:
        epsilon: The inverse step size, in units of the gradient. None adapts it: the step
            lengthens while the loss falls, and is taken back and shortened when it rises.
        smoothing: The share of each row spread over all prototypes at the start, since a
            product never leaves zero. With 0, as in the authors' code, a membership is final.
        tol: Stop once the linearised loss can fall by no more than this share of the loss.
    """

    epsilon: float | None = None
    smoothing: float = 1e-2
    max_iter: int = 1000
    tol: float = 1e-9

    def __post_init__(self) -> None:
        if self.epsilon is not None and not 0 < self.epsilon < math.inf:
            raise ValueError(f"epsilon={self.epsilon} must be positive, or None to adapt it.")
        if not 0 <= self.smoothing < 1:
            raise ValueError(f"smoothing={self.smoothing} must be at least 0, and below 1.")

    def __call__(self, source: Source, target: Target, start: Coupling) -> tuple[Coupling, bool]:
        """Return a coupling no worse than `start`, and whether the solver converged."""
        if self.smoothing == 0 and isinstance(start, Membership):
            return start, True
        at_start = (gradient(source, target, start) * start.dense()).sum() / 2
        h = source.weights[:, None]
        logits = self.first_logits(start)
        shares, G, value = _evaluate(source, target, logits)
        epsilon = self.epsilon or (G.amax(dim=1) - G.amin(dim=1)).mean().item() / 10 or 1.0
        converged = False

        for _ in range(self.max_iter):
            gap = 2 * value - source.weights @ G.amin(dim=1)
            rounding = 100 * torch.finfo(h.dtype).eps * value.abs()
            if converged := bool(gap <= self.tol * (source.constant + value).abs() + rounding):
                break
            trial = step(logits, G, epsilon)
            new_shares, new_G, new_value = _evaluate(source, target, trial)
            if self.epsilon is None:
                if new_value > value + rounding:
                    epsilon *= 4
                    continue
                epsilon /= 1.5
            logits, shares, G, value = trial, new_shares, new_G, new_value
        return (Soft(h * shares) if value < at_start else start), converged

    def first_logits(self, start: Coupling) -> Tensor:
        """log(T / h_X), smoothed."""
        h = start.weights[:, None]
        shares = start.dense() / h.clamp_min(torch.finfo(h.dtype).tiny)
        logits = (shares * (1 - self.smoothing) + self.smoothing / start.n_prototypes).log()
        return logits.log_softmax(dim=1)


def step(logits: Tensor, G: Tensor, epsilon: float) -> Tensor:
    """One update of log(T / h_X), given the gradient G."""
    return (logits - (G - G.amin(dim=1, keepdim=True)) / epsilon).log_softmax(dim=1)


def _evaluate(source: Source, target: Target, logits: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    # Shares too small to matter are dropped here alone: products of subnormal numbers are slow.
    cutoff = 2 * math.log(torch.finfo(logits.dtype).eps)
    shares = logits.clamp_min(cutoff).exp() * (logits > cutoff)
    T = source.weights[:, None] * shares
    G = gradient(source, target, Soft(T))
    return shares, G, (G * T).sum() / 2
