"""The paper's mirror descent solver for the step in T (Appendix E.2)."""

import math
from dataclasses import dataclass

import numpy as np

from distr.runtime.devices import Array, namespace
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
        xp, h = namespace(at_start), source.weights[:, None]
        logits = self.first_logits(start)
        shares, G, value = _evaluate(source, target, logits)
        spans = xp.amax(G, axis=1) - xp.amin(G, axis=1)
        epsilon = self.epsilon or spans.mean().item() / 10 or 1.0
        converged = False

        for _ in range(self.max_iter):
            gap = 2 * value - source.weights @ xp.amin(G, axis=1)
            rounding = 100 * xp.finfo(h.dtype).eps * abs(value)
            if converged := bool(gap <= self.tol * abs(source.constant + value) + rounding):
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

    @np.errstate(divide="ignore")  # without smoothing, a zero stays one
    def first_logits(self, start: Coupling) -> Array:
        """log(T / h_X), smoothed."""
        xp, h = namespace(start.weights), start.weights[:, None]
        shares = start.dense() / h.clip(min=xp.finfo(h.dtype).tiny)
        smoothed = shares * (1 - self.smoothing) + self.smoothing / start.n_prototypes
        return _normalized(xp.log(smoothed))


def step(logits: Array, G: Array, epsilon: float) -> Array:
    """One update of log(T / h_X), given the gradient G."""
    return _normalized(logits - (G - namespace(G).amin(G, axis=1, keepdims=True)) / epsilon)


def _normalized(logits: Array) -> Array:
    """Shifted, so that their exponentials sum to 1 in each row."""
    xp = namespace(logits)
    logits = logits - xp.amax(logits, axis=1, keepdims=True)
    return logits - xp.log(xp.exp(logits).sum(axis=1, keepdims=True))


def _evaluate(source: Source, target: Target, logits: Array) -> tuple[Array, Array, Array]:
    # Shares too small to matter are dropped here alone: products of subnormal numbers are slow.
    xp = namespace(logits)
    cutoff = 2 * math.log(xp.finfo(logits.dtype).eps)
    shares = xp.exp(logits.clip(min=cutoff)) * (logits > cutoff)
    T = source.weights[:, None] * shares
    G = gradient(source, target, Soft(T))
    return shares, G, (G * T).sum() / 2
