"""Unbalanced entropic transport, with costs that depend on the plan.

A plan P is non-negative and sums to 1. With masses a and b, and a guide G from anchors, its loss is

    log D + kappa (KL(P 1 | a) + KL(P' 1 | b)),    D = <costs(P) / 2 + G, P> + epsilon KL(P | a b').

Through the logarithm, the groups' sizes decide where the shapes fit poorly, and give way where they
fit well. POT solves one such problem at a time. These are small and have many local minima, so
here a whole stack of plans (S, m, m') descends at once.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import rel_entr

from distr.fitting.views.shapes import Costs

STRICT, LOOSE = 3.3, 1.0  # kappa: the first keeps to the masses, the second can leave a group out
_ROUNDS, _BALANCINGS = 25, 8
_NOISE = 0.005  # a distortion that sampling alone can cause, so that less is no better a fit


@dataclass(frozen=True, eq=False)
class UnbalancedTransport:
    costs: Costs
    a: np.ndarray
    b: np.ndarray
    guide: np.ndarray
    kappa: float
    epsilon: float = 0.01

    def losses(self, P: np.ndarray) -> np.ndarray:
        """To compare plans by. The entropy only smooths the descent, so it is left out."""
        margins = rel_entr(P.sum(axis=2), self.a).sum(1) + rel_entr(P.sum(axis=1), self.b).sum(1)
        distortions = ((self.costs(P) / 2 + self.guide) * P).sum(axis=(1, 2))
        return np.log(distortions + _NOISE) + self.kappa * margins

    def descend(self, costs: np.ndarray) -> np.ndarray:
        """Plans from first `costs`, by Sinkhorn steps on the linearised loss, as it cools."""
        a, b, costs = (values.astype(np.float32) for values in (self.a, self.b, costs))
        rho = np.full((len(costs), 1), 0.1, np.float32)
        for heat in np.geomspace(2 * self.epsilon, self.epsilon, _ROUNDS).tolist():
            costs += self.guide
            K = np.exp(((costs.min(axis=(1, 2), keepdims=True) - costs) / heat).clip(min=-40))
            u, power = np.ones(K.shape[:2], np.float32), -rho / (rho + heat)
            for _ in range(_BALANCINGS):
                v = ((u * a)[:, None] @ K)[:, 0] ** power
                u = (K @ (v * b)[..., None])[..., 0] ** power
            P = K * (u * a)[..., None] * (v * b)[:, None]
            P /= P.sum(axis=(1, 2), keepdims=True)
            costs = self.costs(P)
            rho = self.kappa * self._distortions(P, costs)[:, None]
        return P.astype(np.float64) + 1e-100  # so that every row and column leads somewhere

    def refined(self, plan: np.ndarray) -> np.ndarray:
        return self.descend(self.costs(plan[None] / plan.sum()))[0]

    def _distortions(self, P: np.ndarray, costs: np.ndarray) -> np.ndarray:
        even = np.outer(self.a, self.b).astype(P.dtype)
        terms = costs / 2 + self.guide.astype(P.dtype) + self.epsilon * np.log(P / even + 1e-30)
        return (terms * P).sum(axis=(1, 2)).clip(min=1e-6)
