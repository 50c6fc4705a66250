"""Spectral clustering of a structure."""

import numpy as np
from scipy.linalg import eigh

from distr.clustering.lloyd import lloyd
from distr.clustering.majority import membership
from distr.runtime.devices import Array, namespace, to_numpy
from distr.runtime.threads import dense_algebra
from distr.structures import LowRank, Structure, diagonal
from distr.structures.eigen import symmetric_product, walk_eigenvectors
from distr.structures.remote import Remote


def spectral_clustering(
    C: Structure, weights: np.ndarray, n: int, rng: np.random.Generator, within_rank: bool = False
) -> np.ndarray:
    """Labels below n, from k-means in the `spectral_basis`."""
    with dense_algebra():
        basis = spectral_basis(C, n, within_rank)
    return lloyd(basis, n, int(rng.integers(2**31)), weights=weights)


def spectral_basis(C: Structure, n: int, within_rank: bool = False) -> np.ndarray:
    """The coordinates (N, n) in which spectral clustering runs k-means, in single precision.

    As in scikit-learn, they are the leading eigenvectors of the random walk on C without its
    diagonal, so the first columns also serve any smaller n. A matrix with negative entries is
    first shifted by its minimum. Past the rank of C each eigenvector singles out one sample, and
    `within_rank` leaves those out.
    """
    C = C.held if isinstance(C, Remote) else C
    if within_rank and isinstance(C, LowRank):
        n = min(n, C.left.shape[1] + 1)  # the shift adds one
    symmetrized, shift = symmetric_product(C), min(C.bounds()[0], 0)
    loops = C.placement.array(diagonal(C) - shift)[:, None]
    xp = namespace(loops)

    def product(A: Array) -> Array:
        return symmetrized(A) - shift * A.sum(axis=0) - loops * A

    degrees = product(xp.ones_like(loops))
    limits = xp.finfo(loops.dtype)
    linked = degrees > max(1e-12, 1000 * limits.eps) * loops
    s = xp.where(linked, degrees, loops.mean().clip(min=max(1e-300, limits.tiny))) ** -0.5

    def walk(A: Array) -> Array:
        return s * product(s * A) + ~linked * A  # a sample without links is a cluster

    if isinstance(C, LowRank) and len(C) > 3 * n + 6 * C.left.shape[1] + 6:
        factor = to_numpy(s * xp.hstack([C.left, xp.ones_like(s)]))
        span = C.placement.array(_span(factor, to_numpy(s * s * loops)[:, 0], n))
        vectors = span @ xp.fliplr(xp.linalg.eigh(span.T @ walk(span))[1])[:, :n]
    else:
        vectors = walk_eigenvectors(walk, s[:, 0], n, tol=1e-5)
    basis = to_numpy(s * vectors)
    return (basis / np.abs(basis).max()).astype(np.float32)


def extended_basis(K: np.ndarray, cells: np.ndarray, n: int) -> np.ndarray:
    """The same for a kernel known only between the samples and the centres of small cells.

    The eigenvectors are those of the walk among the cells. One more step of the walk carries them
    to the samples (Nyström's extension).
    """
    sizes, own = np.bincount(cells), (np.arange(len(K)), cells)
    links = K * sizes
    links[own] -= K[own]  # no sample is linked with itself
    among = membership(cells, len(sizes)).T @ links
    s = 1 / np.sqrt((among + among.T).sum(axis=1) / 2 + 1e-300)
    walk = (s[:, None] * (among + among.T) / 2 * s).astype(np.float32)
    vectors = s[:, None] * eigh(walk, driver="evd")[1][:, : -n - 1 : -1]
    degrees = links.sum(axis=1, keepdims=True) + 1e-300
    basis = (links / degrees).astype(np.float32) @ (vectors / abs(vectors).max()).astype(np.float32)
    return basis / np.sqrt((degrees / degrees.mean() * basis**2).sum(axis=0)).astype(np.float32)


def _span(U: np.ndarray, e: np.ndarray, n: int) -> np.ndarray:
    """Orthonormal columns that nearly hold the n leading eigenvectors of U S U' - diag(e).

    Past the rank of U the eigenvalues crowd among the least of -e, where Lanczos stalls. Each
    eigenvector is U c / (e + eigenvalue): free at those few samples, and a short series elsewhere.
    """
    order = e.argsort(stable=True)
    near, far = order[: 3 * n], order[3 * n :]
    gaps = (e[far] - e[order[n // 2]])[:, None]
    gaps = (gaps / gaps[(len(gaps) - 1) // 2].clip(min=1e-300)).clip(min=1e-6)
    series = np.linalg.qr(np.hstack([U[far] * gaps**power for power in range(-4, 2)]))[0]
    span = np.zeros((len(U), len(near) + series.shape[1]))
    span[near, np.arange(len(near))], span[far, len(near) :] = 1, series
    return span
