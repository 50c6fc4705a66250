"""Compiled twins of `Criterion.value` and its gradient, for the named neighbour models.

At a hundred prototypes autograd spends ten times longer on bookkeeping than on arithmetic. Each
twin returns F up to a constant, and its gradient (n, d): the Riemannian one in hyperbolic space.
"""

from collections.abc import Callable

import numpy as np

from distr.geometries import EUCLIDEAN, Lorentz
from distr.kernels import Cauchy, Umap
from distr.losses import BCE, KL
from distr.runtime.devices import to_numpy
from distr.runtime.jit import compiled
from distr.solvers import student
from distr.solvers.criterion import Criterion
from distr.solvers.objective import Contraction

Twin = Callable[[np.ndarray], tuple[float, np.ndarray]]


def twin_of(criterion: Criterion, contraction: Contraction) -> Twin | None:
    """None for a criterion that has no twin."""
    kernel, loss, normalization = criterion.kernel, criterion.loss, criterion.normalization
    if criterion.homogeneous or normalization in ("row", "sinkhorn"):
        return None
    M, h = to_numpy(contraction.M.dense()), to_numpy(contraction.masses)
    M, scalar = (M + M.T) / 2, normalization == "scalar"
    if not M.sum() > 0:
        return None

    if criterion.has_compiled_form:
        return _student(student.Forces.of(M, h, scalar))
    if type(kernel) is Umap and kernel.geometry == EUCLIDEAN and loss == BCE and not scalar:
        absent = (np.outer(h, h) - M).clip(min=0)
        return lambda Z: _umap(
            Z, M, absent, kernel.a, kernel.b, kernel.peak, criterion.learns_scale
        )
    geometry = criterion.geometry
    if type(kernel) is Cauchy and isinstance(geometry, Lorentz) and loss == KL:
        settings = (float(geometry.curvature), float(kernel.width), scalar)
        return None if normalization == "none" else lambda Z: _cauchy(Z, M, h, *settings)
    return None


def _student(forces: student.Forces) -> Twin:
    def evaluate(Z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = student.value_and_gradient(np.ascontiguousarray(Z.T), forces, 1.0)
        return forces.total * value, np.ascontiguousarray(forces.total * gradient.T)

    return evaluate


@compiled
def _squared_gaps(Z: np.ndarray) -> np.ndarray:
    """|z_k - z_j|^2 for j < k, and zero elsewhere."""
    gaps = np.zeros((len(Z), len(Z)))
    for x in np.ascontiguousarray(Z.T):
        for k in range(len(x)):
            for j in range(k):
                gaps[k, j] += (x[k] - x[j]) ** 2
    return gaps


@compiled
def _pull(slopes: np.ndarray, Z: np.ndarray) -> np.ndarray:
    """sum_j slopes[k, j] (z_k - z_j), for symmetric slopes given below the diagonal."""
    axes = np.ascontiguousarray(Z.T)
    pulls = np.zeros_like(axes)
    for axis in range(len(axes)):
        x, pull = axes[axis], pulls[axis]
        for k in range(len(x)):
            total = 0.0
            for j in range(k):
                force = slopes[k, j] * (x[k] - x[j])
                total += force
                pull[j] -= force
            pull[k] += total
    return np.ascontiguousarray(pulls.T)


@compiled
def _umap(
    Z: np.ndarray, M: np.ndarray, absent: np.ndarray, a: float, b: float, peak: float, learnt: bool
) -> tuple[float, np.ndarray]:
    """F = -<M, log c> - <absent, log(1 - c)>, for c = s peak / (1 + a d^(2b))."""
    n, gaps = len(Z), _squared_gaps(Z)
    K = np.empty((n, n))
    for k in range(n):
        for j in range(k):
            K[k, j] = 1 / (1 + a * np.exp(b * np.log(max(gaps[k, j], 1e-20))))
    top = _bce_top(K, absent, M.sum()) if learnt else peak

    value = -np.trace(M) * np.log(top) - np.trace(absent) * np.log1p(-top)
    for k in range(n):
        for j in range(k):
            c = top * K[k, j]
            value -= 2 * absent[k, j] * np.log(1 - c)
            if M[k, j] != 0:
                value -= 2 * M[k, j] * np.log(c)
        for j in range(k):
            c, gap = top * K[k, j], gaps[k, j]
            slope = 4 * b * (1 - K[k, j]) * (M[k, j] - absent[k, j] * c / (1 - c))
            gaps[k, j] = slope / gap if gap > 1e-20 else 0.0
    return value, _pull(gaps, Z)


@compiled
def _bce_top(K: np.ndarray, absent: np.ndarray, present: float) -> float:
    """`BCE.best_scale`, for a kernel that is 1 on the diagonal and given below it."""
    own = total = np.trace(absent)
    for k in range(len(K)):
        for j in range(k):
            total += 2 * absent[k, j] * K[k, j]
    scale = min(present / total, present / (present + own), 1 - 1e-6)
    for _ in range(8):
        level, slope = own / (1 - scale), own / (1 - scale) ** 2
        for k in range(len(K)):
            for j in range(k):
                inverse = 1 / (1 - scale * K[k, j])
                level += 2 * absent[k, j] * K[k, j] * inverse
                slope += 2 * absent[k, j] * K[k, j] * inverse * inverse
        if scale * level - present <= 1e-12 * present:
            break
        scale -= (scale * level - present) / slope
    return scale


@compiled
def _cauchy(
    Z: np.ndarray, M: np.ndarray, h: np.ndarray, curvature: float, width: float, scalar: bool
) -> tuple[float, np.ndarray]:
    """F as in `distr.solvers.student`, for K = 1 / (1 + d^2 / width^2) on the hyperboloid.

    With u = sinh^2(d / 2 radii), the Riemannian gradient of u at z_k is
    curvature / 2 (z_k - z_j + 2 u z_k).
    """
    n, mass, sharpness = len(Z), M.sum(), 1 / (curvature * width**2)
    stretch = 1 + Z[:, 0] * np.sqrt(curvature)
    U = _squared_gaps(Z[:, 1:] / stretch.reshape(n, 1))
    K, slopes = np.empty((n, n)), np.empty((n, n))
    value, weighted, plain = 0.0, (h * h).sum(), float(n)
    for k in range(n):
        for j in range(k):
            u = U[k, j] = max(U[k, j] * stretch[k] * stretch[j] * curvature / 4, 1e-24)
            slopes[k, j] = np.sqrt(u * (1 + u))
        for j in range(k):
            K[k, j] = np.log(1 + 2 * (U[k, j] + slopes[k, j]))
        for j in range(k):
            distance = K[k, j]
            kernel = K[k, j] = 1 / (1 + sharpness * distance**2)
            slopes[k, j] = 2 * sharpness * distance * kernel / slopes[k, j]  # of -log K in u
            weighted += 2 * h[k] * h[j] * kernel
            plain += 2 * kernel
        for j in range(k):
            if M[k, j] != 0:
                value -= 2 * M[k, j] * np.log(K[k, j])

    if scalar:
        value += mass * np.log(plain) + weighted / plain
        by_weight, by_count = 1 / plain, (mass - weighted / plain) / plain
    else:
        value += mass * np.log(weighted)
        by_weight, by_count = mass / weighted, 0.0
    outward = np.zeros(n)
    for k in range(n):
        total = 0.0
        for j in range(k):
            slopes[k, j] *= curvature * (M[k, j] - K[k, j] * (by_weight * h[k] * h[j] + by_count))
            total += 2 * slopes[k, j] * U[k, j]
            outward[j] += 2 * slopes[k, j] * U[k, j]
        outward[k] += total
    return value, _pull(slopes, Z) + outward.reshape(n, 1) * Z
