"""Best low-rank fits, by the theorem of Eckart and Young."""

import numpy as np

from verification.oracles.coarsening import barycenter


def spectrum(C: np.ndarray, h: np.ndarray) -> np.ndarray:
    """The eigenvalues of diag(h)^(1/2) C diag(h)^(1/2), largest first. Arguments may be stacks."""
    root = np.sqrt(h)
    return np.linalg.eigvalsh(root[..., :, None] * C * root[..., None, :])[..., ::-1]


def centred_spectrum(C: np.ndarray) -> np.ndarray:
    """The eigenvalues of H C H for the centring matrix H, least first."""
    C = C - C.mean(axis=0)
    return np.linalg.eigvalsh(C - C.mean(axis=1, keepdims=True))


def least_centred_eigenvalue(C: np.ndarray) -> float:
    """Zero, up to rounding, exactly when the symmetric matrix C is CPD."""
    return float(centred_spectrum(C)[0])


def eckart_young(C: np.ndarray, d: int) -> np.ndarray:
    """The Z with at most d columns for which Z Z' is nearest to C, symmetric or not."""
    values, vectors = np.linalg.eigh((C + C.T) / 2)
    return (vectors * np.sqrt(values.clip(0)))[:, ::-1][:, :d]


def best_gram_points(C: np.ndarray, T: np.ndarray, d: int) -> np.ndarray:
    """The Z with at most d columns that minimises E_L2(C, Z Z', T). Empty prototypes lie at 0."""
    root = np.sqrt(T.sum(axis=0))[:, None]
    return eckart_young(root * barycenter(C, T) * root.T, d) / np.where(root > 1e-6, root, np.inf)


def best_gram_loss(C: np.ndarray, T: np.ndarray, d: int) -> np.ndarray:
    """The least E_L2(C, Z Z', T) over Z with d columns. T may be a stack."""
    h = T.sum(axis=-1)
    kept = spectrum(barycenter((C + C.T) / 2, T), T.sum(axis=-2))[..., :d].clip(0)
    return ((h @ C**2) * h).sum(axis=-1) - (kept**2).sum(axis=-1)
