"""The paper's recipe, written directly on POT and torch with none of distr's code."""

import numpy as np
import torch
from ot.gromov import semirelaxed_gromov_wasserstein
from sklearn.cluster import spectral_clustering
from torch import Tensor

_ROUNDS = 10
_ADAM_STEPS = 1000
_TOL = 1e-6


def solve(affinity: np.ndarray, n: int, seed: int) -> tuple[np.ndarray, np.ndarray, float]:
    """The coupling (N, n), the prototypes (n, 2) and the KL loss, from a dense affinity (N, N)."""
    C = torch.from_numpy(affinity)
    weights = C.new_full((len(C),), 1 / len(C))
    constant = (torch.xlogy(C, C) - C).mean()
    labels = spectral_clustering(affinity, n_clusters=n, random_state=seed)
    T = weights[:, None] * torch.eye(n, dtype=C.dtype)[labels]
    generator = torch.Generator().manual_seed(seed)
    Z = torch.randn(n, 2, dtype=C.dtype, generator=generator, requires_grad=True)

    def loss() -> Tensor:
        C_Z, masses = _similarity(Z), T.sum(dim=0)
        return constant + masses @ C_Z @ masses - (C @ T @ C_Z.log() * T).sum()

    after_round = np.inf
    for _ in range(_ROUNDS):
        adam, after_step = torch.optim.Adam([Z], lr=1.0), np.inf
        for _ in range(_ADAM_STEPS):
            adam.zero_grad()
            value = loss()
            if _settled(after_step, value.item()):
                break
            after_step = value.item()
            value.backward()
            adam.step()
        with torch.no_grad():
            T = semirelaxed_gromov_wasserstein(
                C, _similarity(Z), weights, "kl_loss", symmetric=True, G0=T, tol_rel=_TOL
            )
            before, after_round = after_round, loss().item()
        if _settled(before, after_round):
            break
    return T.numpy(), Z.detach().numpy(), after_round


def _similarity(Z: Tensor) -> Tensor:
    K = 1 / (1 + (Z[:, None] - Z).square().sum(dim=2))
    return K / K.sum()


def _settled(before: float, after: float) -> bool:
    return abs(before - after) <= _TOL * abs(after)
