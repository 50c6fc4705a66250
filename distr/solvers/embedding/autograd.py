"""Derivatives by torch, for the models that have no compiled ones. Import it only on use."""

import numpy as np
import torch

from distr.geometries import Lorentz
from distr.kernels import Radial
from distr.losses import Loss
from distr.runtime.devices import HOST, HOST_TENSORS, placement_of, to_numpy
from distr.solvers.criterion import Criterion
from distr.solvers.embedding.gradients import Objective
from distr.solvers.objective import Contraction


@torch.inference_mode(False)
def objective(criterion: Criterion, contraction: Contraction) -> Objective:
    """`Criterion.value` and its gradient. Only Z and those travel to the contraction and back."""
    placement = placement_of(contraction.masses)
    if placement == HOST:
        placement, contraction = HOST_TENSORS, contraction.to(HOST_TENSORS)

    @torch.inference_mode(False)
    @torch.enable_grad()
    def evaluate(Z: np.ndarray, valued: bool) -> tuple[float, np.ndarray]:
        points = placement.array(Z).requires_grad_()
        value = criterion.value(points, contraction)
        value.backward(inputs=[points])
        both = to_numpy(torch.cat([value.reshape(1), points.grad.ravel()]))  # in one read
        gradient = both[1:].reshape(Z.shape)
        if isinstance(criterion.geometry, Lorentz):  # the Riemannian one is tangent to the space
            along = criterion.geometry.curvature * (Z * gradient).sum(axis=1, keepdims=True)
            gradient = np.hstack([-gradient[:, :1], gradient[:, 1:]]) + along * Z
        return float(both[0]), gradient

    return evaluate


class Slopes:
    """Those of the loss's terms, for a radial kernel at some `u`.

    In flat space u is d^2, and otherwise sinh^2(d / 2 radii) over the curvature.
    """

    @torch.inference_mode(False)
    @torch.enable_grad()
    def __init__(self, kernel: Radial, loss: Loss, u: np.ndarray) -> None:
        x, curvature = HOST_TENSORS.array(u).requires_grad_(), kernel.geometry.curvature
        squares = (2 * (curvature * x).sqrt().asinh()) ** 2 / curvature if curvature else x
        logs = kernel.log_profile(squares)
        self.logs, self._of_logs, self._loss = to_numpy(logs), _slopes(logs, x), loss

    @torch.inference_mode(False)
    @torch.enable_grad()
    def at(self, log_scale: float) -> tuple[np.ndarray, np.ndarray]:
        """For c = scale K, the slopes of -h2(c) and of f2(c), each in u and in log c."""
        loss, t = self._loss, HOST_TENSORS.array(self.logs + log_scale).requires_grad_()
        h2 = loss.h2_of_log(t) if loss.h2_of_log else loss.h2(t.exp())
        found = (_slopes(f, t) for f in (-h2, loss.f2(t.exp())))
        pull, push = (np.column_stack([g * self._of_logs, g]) for g in found)
        return pull, push


def _slopes(values: torch.Tensor, x: torch.Tensor) -> np.ndarray:
    """Of an entrywise function of x."""
    return to_numpy(torch.autograd.grad(values.sum(), x)[0])
