"""Starts for the blocks of a noisy graph, from a few of its singular vectors.

Single links say little there, so merging along them goes wrong early, where a product with the
whole graph averages the noise out. Singular vectors also show blocks whose links run between them.
"""

import numpy as np

from distr.samples.kmeans import best_kmeans
from distr.structures import Structure, diagonal

_MOST_AXES, _SPARE_AXES = 32, 4
_PRODUCTS = 40  # with the graph. A fixed number bounds the cost where the spectrum has no gap.


def block_partitions(
    C: Structure, weights: np.ndarray, n: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """Labels below n, by k-means on n axes, and on those before the spectrum's widest gap."""
    count = min(n, _MOST_AXES)
    values, axes = _singular_axes(C, weights, min(count + _SPARE_AXES, len(C)), rng)
    gaps = -np.diff(values, append=0)[:count]
    clear = 2 + int(gaps[1:].argmax()) if count > 1 else 1  # the first axis is only the degrees
    return [_clustered(axes[:, :k], weights, n, rng) for k in sorted({count, clear})]


def _singular_axes(
    C: Structure, weights: np.ndarray, k: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The k leading singular values of the normalised C, and its left and right vectors (N, k, 2).

    The mean degree is added to each, or thin appendages would take the first axes (Qin and Rohe,
    2013). The diagonal is left out.
    """
    loops, roots = diagonal(C)[:, None], np.sqrt(weights)[:, None]

    def scaling(A: Structure) -> np.ndarray:
        degrees = abs(A @ weights[:, None] - loops * weights[:, None])
        return roots / np.sqrt(degrees + ((weights @ degrees).item() or 1.0))

    def product(A: Structure, left: np.ndarray, right: np.ndarray, V: np.ndarray) -> np.ndarray:
        V = right * V
        return left * (A @ V - loops * V)

    transposed = C if C.symmetric else C.T
    out, into, V = scaling(C), scaling(transposed), rng.normal(size=(len(C), k))
    for step in range(_PRODUCTS // 2):
        V = product(transposed, into, out, product(C, out, into, V))
        V = np.linalg.qr(V)[0] if step % 4 == 3 else V / (abs(V).max() or 1)
    U, values, turn = np.linalg.svd(product(C, out, into, V), full_matrices=False)
    return values, np.stack([U, V @ turn.T], axis=2)


def _clustered(
    axes: np.ndarray, weights: np.ndarray, n: int, rng: np.random.Generator
) -> np.ndarray:
    """On directions alone, since the length of a row follows its degree."""
    Y = axes.reshape(len(axes), -1)
    Y = Y / np.linalg.norm(Y, axis=1, keepdims=True).clip(min=1e-300)
    return best_kmeans(Y, weights, n, rng)
