"""Leading eigenvectors of a structure, and the embedding made of them."""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import dsymv
from scipy.sparse.linalg import LinearOperator, eigsh

from distr.runtime.devices import HOST, Array, namespace, placement_of, to_numpy
from distr.structures import Dense, LowRank, Structure

Product = Callable[[Array], Array]

_LOWEST = -1.01  # of the eigenvalues of a random walk, with room for rounding
_HIGHEST_DEGREE, _MOST_FILTERS = 30, 40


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
    if type(C) is Dense and C.symmetric and C.placement == HOST:
        # Memory limits a product with one vector, and BLAS's symmetric one reads half the matrix.
        matrix = to_numpy(C.matrix).T
        return lambda A: C @ A if A.shape[1] > 1 else dsymv(1, matrix, A[:, 0])[:, None]
    return C.__matmul__ if C.symmetric else lambda A: (C @ A + C.T @ A) / 2


def walk_eigenvectors(walk: Product, like: Array, k: int, tol: float) -> Array:
    """The k leading eigenvectors of a symmetric operator whose eigenvalues lie in [-1, 1].

    ARPACK would fetch a vector from the device for each product. On a GPU, a block of vectors is
    instead multiplied by a Chebyshev polynomial of the operator, which damps all that lies below
    the block's least Rayleigh quotient (Zhou and Saad, 2006). That takes one read for each filter.
    """
    xp, size, placement, width = namespace(like), len(like), placement_of(like), k + k // 2 + 20
    if not placement.is_gpu or _is_small(size, k):
        return leading_eigenpairs(walk, like, k, tol)[1]
    block = placement.array(np.random.default_rng(0).normal(size=(size, width)))
    for _ in range(_MOST_FILTERS):
        basis = xp.linalg.qr(block)[0]
        image = walk(basis)
        small = basis.T @ image
        values, turn = xp.linalg.eigh((small + small.T) / 2)
        vectors, image = basis @ turn, image @ turn
        residuals = ((image - vectors * values)[:, -k:] ** 2).sum(axis=0)
        least, worst = to_numpy(xp.stack([values[0], residuals.max()]))
        if worst <= tol**2:
            break
        block = _filtered(walk, vectors, image, min(max(least, _LOWEST / 2), 1 - tol))
    return xp.fliplr(vectors)[:, :k]


def _filtered(walk: Product, vectors: Array, image: Array, cut: float) -> Array:
    """The `vectors`, whose `image` is known, times a polynomial that is small below the `cut`.

    Its value at 1 is held so low that the lesser eigenvectors keep a third of their digits.
    """
    middle, radius = float(cut + _LOWEST) / 2, float(cut - _LOWEST) / 2
    growth = namespace(vectors).finfo(vectors.dtype).eps ** (-2 / 3)
    degree = min(int(math.acosh(growth) / math.acosh((1 - middle) / radius)), _HIGHEST_DEGREE)
    before, block = vectors, (image - middle * vectors) / radius
    for _ in range(degree - 1):
        before, block = block, (walk(block) - middle * block) * (2 / radius) - before
    return block


def _is_small(size: int, k: int) -> bool:
    """Whether all eigenpairs cost no more than the first k."""
    return size <= max(512, 8 * k)


def leading_eigenpairs(
    product: Product, like: Array, k: int, tol: float = 1e-9
) -> tuple[Array, Array]:
    """The k largest eigenpairs of a symmetric operator on vectors `like` this one."""
    xp, size, placement = namespace(like), len(like), placement_of(like)
    if _is_small(size, k):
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
