"""Global minima of GW and srGW, by visiting every face of the polytope of couplings.

Among the minimisers of a quadratic, take one on a face of least dimension. The quadratic is
strictly convex on that face, or the face is a vertex, so the minimiser is the face's only
stationary point. One linear system per support therefore finds it, convex problem or not.
"""

from functools import cache
from itertools import product

import numpy as np
from scipy.linalg import null_space

from verification.oracles.losses import Function, table

Minimum = tuple[float, np.ndarray]


def gw(
    loss: Function, C_X: np.ndarray, C_Z: np.ndarray, h_X: np.ndarray, h_Z: np.ndarray
) -> Minimum:
    return _minimise(table(loss, C_X, C_Z), np.concatenate([h_X, h_Z]))


def srgw(loss: Function, C_X: np.ndarray, C_Z: np.ndarray, h_X: np.ndarray) -> Minimum:
    return _minimise(table(loss, C_X, C_Z), h_X)


def birkhoff(loss: Function, C_X: np.ndarray, C_Z: np.ndarray) -> Minimum:
    """Over doubly stochastic matrices: N^2 times GW with uniform weights."""
    ones = np.ones(len(C_X))
    return gw(loss, C_X, C_Z, ones, ones)


def _minimise(L: np.ndarray, marginals: np.ndarray) -> Minimum:
    N, _, n, _ = L.shape
    Q = L.transpose(0, 2, 1, 3).reshape(N * n, N * n)
    Q = (Q + Q.T) / 2
    constraints, inverses, bases = _faces(N, n, columns=len(marginals) > N)
    x = inverses @ marginals
    curvatures, axes = np.linalg.eigh(bases.mT @ Q @ bases)
    axes = bases @ axes
    curvatures[curvatures <= 1e-13 * np.abs(Q).max()] = np.inf
    x = x - np.einsum("fik,fk->fi", axes, np.einsum("fik,fi->fk", axes, x @ Q) / curvatures)
    x = x.clip(0)
    x = x[np.abs(x @ constraints.T - marginals).max(axis=1) <= 1e-12]
    values = ((x @ Q) * x).sum(axis=1)
    return float(values.min()), x[values.argmin()].reshape(N, n)


@cache
def _faces(N: int, n: int, columns: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The constraints; for each support, their pseudo-inverse and a zero-padded null space."""
    A = np.kron(np.eye(N), np.ones(n))
    if columns:
        A = np.vstack([A, np.kron(np.ones(N), np.eye(n))])
    supports = [s for s in map(np.array, product([False, True], repeat=N * n)) if (A @ s).all()]
    inverses = np.zeros((len(supports), N * n, len(A)))
    bases = np.zeros((len(supports), N * n, max(1, null_space(A).shape[1])))
    for support, inverse, basis in zip(supports, inverses, bases, strict=True):
        inverse[support] = np.linalg.pinv(A[:, support], rtol=1e-10)
        directions = null_space(A[:, support], rcond=1e-10)
        basis[support, : directions.shape[1]] = directions
    return A, inverses, bases
