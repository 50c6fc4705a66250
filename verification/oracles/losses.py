"""Inner losses from their definitions, and the sums built on them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import rel_entr

Function = Callable[[Any, Any], Any]


@dataclass(frozen=True, repr=False)
class Loss:
    """`scale(C_X, C_Z)` bounds the terms that any way of computing the loss adds up."""

    name: str
    function: Function
    scale: Callable[[np.ndarray, np.ndarray], float]

    def __call__(self, a: Any, b: Any) -> Any:
        return self.function(a, b)

    def __repr__(self) -> str:
        return self.name


def _largest(a: np.ndarray, b: np.ndarray) -> float:
    return float(max(np.abs(a).max(), np.abs(b).max()))


L2 = Loss("L2", lambda a, b: (a - b) ** 2, lambda a, b: _largest(a, b) ** 2)
KL = Loss(
    "KL",
    lambda a, b: rel_entr(a, b) - a + b,
    lambda a, b: _largest(a, b) * (1 + np.abs(np.log(b)).max()),
)
BCE = Loss(
    "BCE",
    lambda a, b: rel_entr(a, b) + rel_entr(1 - a, 1 - b),
    lambda a, b: 1 + np.abs(np.log(b * (1 - b))).max(),
)


def table(loss: Function, C_X: np.ndarray, C_Z: np.ndarray) -> np.ndarray:
    """L(C_X[i, j], C_Z[k, l]), indexed by i, j, k, l."""
    return loss(C_X[:, :, None, None], C_Z[None, None])


def energy(loss: Function, C_X: np.ndarray, C_Z: np.ndarray, T: np.ndarray) -> Any:
    """E_L by its four-index sum, for floats, fractions or intervals. T may be a stack."""
    terms = table(loss, C_X, C_Z) * T[..., :, None, :, None] * T[..., None, :, None, :]
    return terms.sum(axis=(-4, -3, -2, -1))


def energy_gradient(loss: Function, C_X: np.ndarray, C_Z: np.ndarray, T: np.ndarray) -> np.ndarray:
    L = table(loss, C_X, C_Z)
    return np.einsum("ijkl,jl->ik", L + L.transpose(1, 0, 3, 2), T)


def reduction(loss: Function, C_X: np.ndarray, C_Z: np.ndarray) -> Any:
    """The objective of dimensionality reduction, which pairs entry (i, j) with entry (i, j)."""
    return loss(C_X, C_Z).sum()


def along_rows(G: np.ndarray) -> np.ndarray:
    """The part of a gradient that couplings with fixed row sums can feel."""
    return G - G[:, :1]
