"""Inner losses, each as the four functions of L(a, b) = f1(a) + f2(b) - h1(a) h2(b).

Appendix E.1 gives those of L2, KL and BCE.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from distr.structures import Elementwise, double, identity, square


@dataclass(frozen=True, repr=False)
class Loss:
    """A discrepancy between an affinity a of two samples and a similarity b of two prototypes.

    Its value is `f1(a) + f2(b) - h1(a) * h2(b)`, where each function acts on a tensor's entries.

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
    best_scale: Callable[[Tensor, Tensor, Tensor], Tensor] | None = None

    def __call__(self, a: Tensor, b: Tensor) -> Tensor:
        return self.f1(a) + self.f2(b) - self.h1(a) * self.h2(b)

    def __repr__(self) -> str:
        return self.name


def _l2_scale(M: Tensor, h: Tensor, K: Tensor) -> Tensor:
    scale = (M * K).sum() / (h @ K.square() @ h)
    return scale.clamp_min(torch.finfo(K.dtype).tiny)


def _kl_f1(a: Tensor) -> Tensor:
    return a * a.clamp_min(torch.finfo(a.dtype).tiny).log() - a  # xlogy is not vectorised


def _kl_scale(M: Tensor, h: Tensor, K: Tensor) -> Tensor:
    return M.sum() / (h @ K @ h)


def _bce_f1(a: Tensor) -> Tensor:
    return torch.xlogy(a, a) + torch.xlogy(1 - a, 1 - a)


def _bce_f2(b: Tensor) -> Tensor:
    return -torch.log1p(-b)


def _bce_h2_of_log(t: Tensor) -> Tensor:
    return t - torch.log(-torch.expm1(t))


def _bce_scale(M: Tensor, h: Tensor, K: Tensor) -> Tensor:
    """Solve sum (h h' - M) s K / (1 - s K) = sum M.

    The left side is convex and increasing in s, so Newton's method descends to the root from any
    upper bound. Two are at hand: one ignores the denominators, one keeps the diagonal alone.
    """
    absent, present = (torch.outer(h, h) - M).clamp_min(0), M.sum()
    diagonal = K.diagonal()
    scale = torch.minimum(
        present / (absent * K).sum(), present / (present + absent.trace()) / diagonal.min()
    ).minimum((1 - 1e-6) / K.max())
    for _ in range(8):
        ratio = K / (1 - scale * K)
        excess = scale * (absent * ratio).sum() - present
        slope = (absent * ratio * (1 + scale * ratio)).sum()
        lower = scale - torch.where(excess > 0, excess / slope, 0)
        if scale.is_cpu and lower == scale:  # on a device, asking would wait for its queue
            break
        scale = lower
    return scale


L2 = Loss("L2", square, square, identity, double, best_scale=_l2_scale)
KL = Loss("KL", _kl_f1, identity, identity, torch.log, (0, math.inf), identity, _kl_scale)
BCE = Loss("BCE", _bce_f1, _bce_f2, identity, torch.logit, (0, 1), _bce_h2_of_log, _bce_scale)
