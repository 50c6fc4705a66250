"""`Criterion.value` and its gradient, compiled for the named neighbour models.

At a hundred prototypes autograd spends ten times longer on bookkeeping than on arithmetic. Each
objective returns F up to a constant, and its gradient (n, d), Riemannian in hyperbolic space.
"""

from collections.abc import Callable

import numpy as np

from distr.geometries import EUCLIDEAN
from distr.kernels import Cauchy, Umap
from distr.losses import BCE, KL
from distr.runtime.devices import to_numpy
from distr.runtime.elementary import exp, log
from distr.runtime.jit import compiled
from distr.solvers.criterion import Criterion
from distr.solvers.objective import Contraction

# From Z, and whether F is wanted: its logarithms cost as much as the gradient.
Objective = Callable[[np.ndarray, bool], tuple[float, np.ndarray]]
# A matrix as its sums A[k, j] + A[j, k] for j = k + 1, k + 2, ... (mod n), and its trace. Each
# distance j - k fills a run of n entries, which vectorises better than the rows of a triangle.
_Pairs = tuple[np.ndarray, float]


def has_compiled_gradient(criterion: Criterion) -> bool:
    kernel, loss, normalization = criterion.kernel, criterion.loss, criterion.normalization
    if normalization in ("row", "sinkhorn") or criterion.scale:
        return False
    if type(kernel) is Umap and criterion.geometry == EUCLIDEAN and loss == BCE:
        return normalization != "scalar" and not (kernel.hollow and criterion.learns_scale)
    cauchy = type(kernel) is Cauchy and loss == KL and normalization != "none"
    return cauchy or criterion.has_compiled_form


def compiled_objective(criterion: Criterion, contraction: Contraction) -> Objective | None:
    """None for a criterion that has no compiled form."""
    if not has_compiled_gradient(criterion):
        return None
    M, h = to_numpy(contraction.M.dense()), to_numpy(contraction.masses)
    if not M.sum() > 0:
        return None

    kernel, scalar = criterion.kernel, criterion.normalization == "scalar"
    if type(kernel) is Umap:
        pairs = _pairs(M), _pairs((np.outer(h, h) - M).clip(min=0))
        shape = float(kernel.a), float(kernel.b), kernel.peak, criterion.learns_scale
        return lambda Z, valued: _umap(Z, *pairs, *shape, valued)
    three = _pairs(M), _pairs(np.outer(h, h)), _pairs(np.ones_like(M))
    scales = float(criterion.geometry.curvature), float(getattr(kernel, "width", 1))
    return lambda Z, valued: _cauchy(Z, *three, *scales, scalar, valued)


def _pairs(A: np.ndarray) -> _Pairs:
    k, distances = np.arange(len(A)), np.arange(1, len(A) // 2 + 1)[:, None]
    shares = np.where(2 * distances == len(A), 0.5, 1)  # opposite points meet twice
    return (shares * (A + A.T)[k, (k + distances) % len(A)]).ravel(), float(A.trace())


@compiled
def _twice(x: np.ndarray) -> np.ndarray:
    both = np.empty(2 * len(x))
    for k in range(len(x)):
        both[k] = both[len(x) + k] = x[k]
    return both


@compiled
def _squared_gaps(Z: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """|z_k - z_j|^2 stretch_k stretch_j, for each pair."""
    n = len(Z)
    gaps, s = np.zeros(n * (n // 2)), _twice(stretch)
    for axis in range(Z.shape[1]):
        x = _twice(Z[:, axis])
        for run in range(n // 2):
            p, j = np.uint64(run * n), np.uint64(run + 1)
            for k in range(np.uint64(n)):
                gaps[p + k] += (x[k] - x[j + k]) ** 2 * s[k] * s[j + k]
    return gaps


@compiled
def _pull(slopes: np.ndarray, Z: np.ndarray) -> np.ndarray:
    """sum_j slopes_kj (z_k - z_j), from the values at each pair."""
    n, pulls = len(Z), np.empty_like(Z)
    for axis in range(Z.shape[1]):
        x, near, far = _twice(Z[:, axis]), np.zeros(n), np.zeros(2 * n)
        for run in range(n // 2):
            p, j = np.uint64(run * n), np.uint64(run + 1)
            for k in range(np.uint64(n)):
                force = slopes[p + k] * (x[k] - x[j + k])
                near[k] += force
                far[j + k] += force
        for k in range(n):
            pulls[k, axis] = near[k] - far[k] - far[n + k]
    return pulls


@compiled
def _umap(
    Z: np.ndarray,
    M: _Pairs,
    absent: _Pairs,
    a: float,
    b: float,
    peak: float,
    learnt: bool,
    valued: bool,
) -> tuple[float, np.ndarray]:
    """F = -<M, log c> - <absent, log(1 - c)>, for c = s peak / (1 + a d^(2b))."""
    gaps, links, holes = _squared_gaps(Z, np.ones(len(Z))), M[0], absent[0]
    K = np.empty_like(gaps)
    for p in range(len(K)):
        K[p] = min(b * log(max(gaps[p], 1e-20)), 600.0)
    for p in range(len(K)):
        K[p] = 1 / (1 + a * exp(K[p]))
    top = _bce_top(K, absent, links.sum() + M[1]) if learnt else peak

    value = -M[1] * np.log(top) - absent[1] * np.log1p(-top)
    for p in range(len(K) * valued):
        value -= links[p] * log(top * K[p]) + holes[p] * log(1 - top * K[p])
    for p in range(len(K)):
        c = top * K[p]
        slope = 2 * b * (1 - K[p]) * (links[p] * (1 - c) - holes[p] * c)
        K[p] = (gaps[p] > 1e-20) * slope / ((1 - c) * max(gaps[p], 1e-20))
    return value, _pull(K, Z)


@compiled
def _bce_top(K: np.ndarray, absent: _Pairs, present: float) -> float:
    """`BCE.best_scale`, for a kernel that is 1 on the diagonal."""
    holes, own = absent
    scale = min(present / (own + (holes * K).sum()), present / (present + own), 1 - 1e-6)
    for _ in range(8):
        level, slope = own / (1 - scale), own / (1 - scale) ** 2
        for p in range(len(K)):
            inverse = 1 / (1 - scale * K[p])
            level += holes[p] * K[p] * inverse
            slope += holes[p] * K[p] * inverse * inverse
        if scale * level - present <= 1e-12 * present:
            break
        scale -= (scale * level - present) / slope
    return scale


@compiled
def _cauchy(
    Z: np.ndarray,
    M: _Pairs,
    masses: _Pairs,
    ones: _Pairs,
    curvature: float,
    width: float,
    scalar: bool,
    valued: bool,
) -> tuple[float, np.ndarray]:
    """F as in `student`, for K = 1 / (1 + d^2 / width^2), in flat space or on the hyperboloid.

    There, with u = sinh^2(d / 2 radii), the Riemannian gradient of u at z_k is
    curvature / 2 (z_k - z_j + 2 u z_k). In flat space u = d^2.
    """
    if curvature == 0:
        U, sharpness = _squared_gaps(Z, np.ones(len(Z))), 1 / width**2
        K, slopes = np.empty_like(U), U  # of -log K in u, times the factor of u's gradient
        for p in range(len(U)):
            K[p] = 1 / (1 + sharpness * U[p])
        for p in range(len(U)):
            slopes[p] = 2 * sharpness * K[p]
    else:
        stretch, sharpness = 1 + Z[:, 0] * np.sqrt(curvature), 1 / (curvature * width**2)
        U = _squared_gaps(Z[:, 1:] / stretch.reshape(-1, 1), stretch * np.sqrt(curvature / 4))
        K, slopes = np.empty_like(U), np.empty_like(U)
        for p in range(len(U)):
            slopes[p] = np.sqrt(max(U[p], 1e-24) * (1 + U[p]))
        for p in range(len(U)):
            K[p] = log(1 + 2 * (U[p] + slopes[p]))
        for p in range(len(U)):
            distance = K[p]
            K[p] = 1 / (1 + sharpness * distance**2)
            slopes[p] = curvature * sharpness * distance * K[p] / slopes[p]

    (links, mass), (products, weighted), (counts, even), value = M, masses, ones, 0.0
    for p in range(len(U)):
        mass += links[p]
        weighted += products[p] * K[p]
        even += counts[p] * K[p]
    for p in range(len(U) * valued):
        value -= links[p] * log(K[p])
    if scalar:
        value += mass * np.log(even) + weighted / even
        by_weight, by_count = 1 / even, (mass - weighted / even) / even
    else:
        value += mass * np.log(weighted)
        by_weight, by_count = mass / weighted, 0.0
    for p in range(len(U)):
        slopes[p] *= links[p] - K[p] * (by_weight * products[p] + by_count * counts[p])
    gradient = _pull(slopes, Z)
    if curvature != 0:
        outward, n = np.zeros(2 * len(Z)), len(Z)
        for run in range(n // 2):
            own, gaps, far = slopes[run * n :], U[run * n :], outward[run + 1 :]
            for k in range(n):
                outward[k] += own[k] * gaps[k]
            for k in range(n):
                far[k] += own[k] * gaps[k]
        for k in range(n):
            for axis in range(Z.shape[1]):
                gradient[k, axis] += 2 * (outward[k] + outward[n + k]) * Z[k, axis]
    return value, gradient
