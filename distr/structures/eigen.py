"""Leading eigenvectors of a structure, and the embedding made of them."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dsymv
from scipy.sparse.linalg import LinearOperator, eigsh

from distr.runtime.devices import HOST, Array, namespace, placement_of, to_numpy
from distr.structures import Dense, LowRank, Structure

Product = Callable[[Array], Array]


def gram_embedding(C: Structure, scaling: Array, d: int) -> Array:
    """The Y (N, d) for which Y Y' is nearest to S C S, with S = diag(scaling) (Eckart-Young).

    Its columns are leading eigenvectors times the roots of their eigenvalues. Where the positive
    eigenvalues run out, they are zero.
    """
    xp, s = namespace(scaling), scaling[:, None]
    if isinstance(C, LowRank) and 2 * C.left.shape[1] < len(C):
        left, right = s * C.left, s * C.right
        basis = xp.linalg.qr(left if C.left is C.right else xp.hstack([left, right]))[0]
        small = (basis.T @ left) @ (right.T @ basis)
        values, vectors = xp.linalg.eigh((small + small.T) / 2)
        values, vectors = xp.flipud(values)[:d], basis @ xp.fliplr(vectors)[:, :d]
    else:
        product = symmetric_product(C)
        values, vectors = leading_eigenpairs(lambda A: s * product(s * A), scaling, d)
    rounding = 16 * xp.finfo(values.dtype).eps * abs(values).max()
    Y = vectors * xp.sqrt(xp.where(values > rounding, values, 0))
    Y = Y * xp.sign(Y[abs(Y).argmax(axis=0)].diagonal())  # fix the arbitrary signs
    return xp.hstack([Y, *[xp.zeros_like(s)] * (d - Y.shape[1])])


def symmetric_product(C: Structure) -> Product:
    if isinstance(C, Dense) and C.symmetric and C.placement == HOST:
        # Memory limits a product with one vector, and BLAS's symmetric one reads half the matrix.
        matrix = to_numpy(C.matrix).T
        return lambda A: C @ A if A.shape[1] > 1 else dsymv(1, matrix, A[:, 0])[:, None]
    return C.__matmul__ if C.symmetric else lambda A: (C @ A + C.T @ A) / 2


def leading_eigenpairs(
    product: Product, like: Array, k: int, tol: float = 1e-9
) -> tuple[Array, Array]:
    """The k largest eigenpairs of a symmetric operator on vectors `like` this one."""
    xp, size, placement = namespace(like), len(like), placement_of(like)
    if size <= max(512, 8 * k):
        values, vectors = xp.linalg.eigh(product(xp.diag(xp.ones_like(like))))
        return xp.flipud(values)[:k], xp.fliplr(vectors)[:, :k]

    def apply(vector: np.ndarray) -> np.ndarray:
        return to_numpy(product(placement.array(vector.reshape(size, -1))))

    start = np.random.default_rng(0).normal(size=size)
    # ARPACK's tolerance is relative to each eigenvalue, so a shift keeps them away from zero.
    shift = np.linalg.norm(apply(start)) / np.linalg.norm(start) or 1.0
    operator = LinearOperator((size, size), lambda v: apply(v).ravel() / shift + v, dtype=float)
    found, basis = eigsh(operator, k, which="LA", v0=start, tol=tol)
    return placement.array(shift * (found[::-1] - 1)), placement.array(basis[:, ::-1])
