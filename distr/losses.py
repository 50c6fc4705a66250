"""Inner losses, each as the four functions of L(a, b) = f1(a) + f2(b) - h1(a) h2(b).

Appendix E.1 gives those of the squared error, the Kullback-Leibler divergence and the binary
cross-entropy::

    L2(a, b)  = (a - b)^2
    KL(a, b)  = a log(a / b) - a + b
    BCE(a, b) = a log(a / b) + (1 - a) log((1 - a) / (1 - b))

KL and BCE refuse a negative affinity, and BCE also one above 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from distr.runtime.devices import Array, namespace, placement_of
from distr.structures.elementwise import Elementwise, applied, double, identity, portable, square


@dataclass(frozen=True, repr=False)
class Loss:
    """A discrepancy between an affinity a of two samples and a similarity b of two prototypes.

    Its value is `f1(a) + f2(b) - h1(a) * h2(b)`, where each function acts on a tensor's entries.
    Those of `L2`, `KL` and `BCE` also take NumPy arrays.

    Attributes:
        name: What messages call the loss.
        f1: The term that depends on a alone.
        f2: The term that depends on b alone.
        h1: The factor of the mixed term that depends on a.
        h2: The factor of the mixed term that depends on b.
        domain: The closed interval that a must lie in. b must lie strictly inside it.
        h2_of_log: The function that gives h2(exp(t)) from t, for use where exp(t) would underflow.
        best_scale: The function that gives, from (M, h_Z, K), the s for which C_Z = s K has the
            least loss, where M = T' h1(C_X) T. The "mass" normalisation needs it.
    """

    name: str
    f1: Elementwise
    f2: Elementwise
    h1: Elementwise
    h2: Elementwise
    domain: tuple[float, float] = (-math.inf, math.inf)
    h2_of_log: Elementwise | None = None
    best_scale: Callable[[Array, Array, Array], Array] | None = None

    def __call__(self, a: Array, b: Array) -> Array:
        return applied(self.f1, a) + applied(self.f2, b) - applied(self.h1, a) * applied(self.h2, b)

    def __repr__(self) -> str:
        return self.name


@portable
def _l2_scale(M: Array, h: Array, K: Array) -> Array:
    scale = (M * K).sum() / (h @ K**2 @ h)
    return scale.clip(min=namespace(K).finfo(K.dtype).tiny)


@portable
def _log(x: Array) -> Array:
    return namespace(x).log(x)


def _x_log_x(x: Array) -> Array:
    return x * _log(x.clip(min=namespace(x).finfo(x.dtype).tiny))  # xlogy is not vectorised


@portable
def _kl_f1(a: Array) -> Array:
    return _x_log_x(a) - a


@portable
def _kl_scale(M: Array, h: Array, K: Array) -> Array:
    return M.sum() / (h @ K @ h)


@portable
def _bce_f1(a: Array) -> Array:
    return _x_log_x(a) + _x_log_x(1 - a)


@portable
def _bce_f2(b: Array) -> Array:
    return -namespace(b).log1p(-b)


@portable
def _logit(b: Array) -> Array:
    return _log(b / (1 - b))


@portable
def _bce_h2_of_log(t: Array) -> Array:
    return t - _log(-namespace(t).expm1(t))


@portable
def _bce_scale(M: Array, h: Array, K: Array) -> Array:
    """Solve sum (h h' - M) s K / (1 - s K) = sum M.

    The left side is convex and increasing in s, so Newton's method descends to the root from any
    upper bound. Two are at hand: one ignores the denominators, one keeps the diagonal alone.
    """
    xp, on_cpu = namespace(K), placement_of(K).on_cpu
    absent, present = (xp.outer(h, h) - M).clip(min=0), M.sum()
    scale = xp.minimum(
        present / (absent * K).sum(), present / (present + absent.trace()) / K.diagonal().min()
    ).clip(max=(1 - 1e-6) / K.max())
    for _ in range(8):
        ratio = K / (1 - scale * K)
        excess = scale * (absent * ratio).sum() - present
        slope = (absent * ratio * (1 + scale * ratio)).sum()
        lower = scale - xp.where(excess > 0, excess / slope, 0)
        if on_cpu and lower == scale:  # on a device, asking would wait for its queue
            break
        scale = lower
    return scale


L2 = Loss("L2", square, square, identity, double, best_scale=_l2_scale)
KL = Loss("KL", _kl_f1, identity, identity, _log, (0, math.inf), identity, _kl_scale)
BCE = Loss("BCE", _bce_f1, _bce_f2, identity, _logit, (0, 1), _bce_h2_of_log, _bce_scale)
