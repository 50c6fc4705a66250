"""Stochastic descent for any radial kernel, in time and memory linear in N.

Each step estimates  F = sum h_i h_j f2(c_ij) - sum h_i h_j h1(C_X)_ij h2(c_ij)  without bias: the
first sum from random partners, the second from links drawn by their strength.

A normaliser would need all pairs, so c_ij = exp(u_ij) K_ij and u is learnt. "mass" is defined that
way. For KL on equal weights, the best u that is constant, constant along rows, or of the form
u_i + u_j gives the "scalar", "row" or "sinkhorn" problem (the last if the sums of C_X are equal).
"""

import math
from dataclasses import dataclass

import numpy as np
import torch
from scipy import sparse
from torch import Tensor

from distr.kernels import Radial
from distr.losses import KL
from distr.runtime.devices import HOST, to_numpy
from distr.runtime.progress import track
from distr.task import Task

_STEPS = 600
_LINKS = 8  # drawn for each sample at each step
_PARTNERS = 16
_RATE = 0.3
_SCALE_RATE = 0.05


def handles(task: Task, even: bool) -> bool:
    """Whether learnt scales can stand for the task's normalisation."""
    normalization, C = task.criterion.normalization, task.source.h1
    if normalization in ("mass", "none"):
        return True
    if task.criterion.loss != KL or not even:
        return False
    ones = HOST.tensor(np.ones((len(C), 1)))
    sums = to_numpy(C @ ones + C.T @ ones)
    return normalization != "sinkhorn" or bool(np.ptp(sums) <= 1e-2 * sums.mean())


def descend(graph: sparse.csr_array, start: Tensor, task: Task) -> Tensor:
    """Adam from the coordinates `start`, with a rate that falls to zero."""
    geometry, estimate = task.criterion.geometry, _Estimate.of(graph, task)
    first = task.placement.tensor(geometry.confine(geometry.points(start)))
    Z, optimizer = geometry.adam(first, _RATE)
    scales = estimate.first_scales(first).requires_grad_()
    optimizer.add_param_group({"params": [scales], "lr": _SCALE_RATE})
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1.0, 0.0, _STEPS)
    for _ in track(range(_STEPS), "Layout", _STEPS):
        optimizer.zero_grad()
        with torch.enable_grad():
            estimate(Z, scales).backward()
        optimizer.step()
        schedule.step()
        with torch.no_grad():
            Z.copy_(geometry.confine(Z))
            scales.clamp_(max=estimate.largest_scale)
    if not Z.isfinite().all():
        raise ValueError(
            f"The {task.criterion.loss} loss did not stay finite. Check that the kernel stays "
            'inside the domain of the loss, or use dtype="float64".'
        )
    return Z.detach().as_subclass(Tensor)


@dataclass(frozen=True, eq=False)
class _Estimate:
    """A random function of Z and the log-scales, whose mean is F times `gain`."""

    task: Task
    kernel: Radial
    pulls: sparse.csr_array  # h_i h_j h1(C_X)_ij
    cumulative: np.ndarray  # of `pulls.data`, from 0
    largest_scale: float

    @classmethod
    def of(cls, graph: sparse.csr_array, task: Task) -> "_Estimate":
        kernel, h = task.criterion.kernel, sparse.diags_array(task.weights)
        assert isinstance(kernel, Radial)
        pulls = sparse.csr_array(h @ graph @ h)
        if not pulls.sum() > 0:
            raise ValueError("The affinity is zero everywhere, so nothing places the samples.")
        peak = kernel.log_profile(HOST.tensor(np.zeros(1))).item()
        largest = math.log(task.criterion.loss.domain[1]) - peak - 1e-4
        return cls(task, kernel, pulls, np.append(0, pulls.data.cumsum()), largest)

    @property
    def gain(self) -> float:
        """Makes the gradient at a sample about 1, far above Adam's epsilon."""
        return self.pulls.shape[0] / self.cumulative[-1]

    def __call__(self, Z: Tensor, scales: Tensor) -> Tensor:
        loss = self.task.criterion.loss
        partners, shares = self._partners()
        repulsion = (shares * loss.f2(self._log_similarity(Z, scales, partners).exp())).sum()
        linked, strengths = self._links()
        logs = self._log_similarity(Z, scales, linked)
        h2 = loss.h2_of_log(logs) if loss.h2_of_log else loss.h2(logs.exp())
        return self.gain * (repulsion - (strengths * h2).sum())

    def first_scales(self, Z: Tensor) -> Tensor:
        """The one log-scale that gives C_Z the mass of C_X, repeated if each sample has its own."""
        partners, shares = self._partners()
        mass = (shares * self._log_similarity(Z, Z.new_zeros(1), partners).exp()).sum().item()
        scale = min(math.log(self.cumulative[-1] / mass), self.largest_scale)
        own = self.task.criterion.normalization in ("row", "sinkhorn")
        return Z.new_full((len(Z) if own else 1,), scale)

    def _log_similarity(self, Z: Tensor, scales: Tensor, others: Tensor) -> Tensor:
        """log c_ij for j = others[:, i]."""
        far = Z.index_select(0, others.flatten()).view(*others.shape, -1)
        logs = self.kernel.log_profile(self.kernel.geometry.squared_distances(Z, far))
        normalization = self.task.criterion.normalization
        if normalization == "sinkhorn":
            return logs + (scales + scales[others.clamp_max(len(scales) - 1)]) / 2
        return logs if normalization == "none" else logs + scales

    def _partners(self) -> tuple[Tensor, Tensor]:
        """Each sample itself and a few others (k, N), with their shares of a sum against h h'."""
        h, size = self.task.weights, len(self.task.weights)
        order = self.task.rng.permutation(size)
        shifts = np.append(0, self.task.rng.integers(1, size, _PARTNERS))
        partners = order[(order.argsort() + shifts[:, None]) % size]
        shares = h * h[partners]
        shares[1:] *= (size - 1) / _PARTNERS
        return self._placed(partners, shares)

    def _links(self) -> tuple[Tensor, Tensor]:
        """A stratified draw (k, N) from each row of `pulls`, with the strength it stands for."""
        bounds = self.cumulative[self.pulls.indptr]
        strengths = np.diff(bounds) / _LINKS
        strata = np.arange(_LINKS) + self.task.rng.random((len(strengths), 1))
        drawn = self.cumulative.searchsorted(bounds[:-1, None] + strata * strengths[:, None])
        return self._placed(
            self.pulls.indices[np.clip(drawn.T - 1, 0, self.pulls.nnz - 1)], strengths
        )

    def _placed(self, indices: np.ndarray, values: np.ndarray) -> tuple[Tensor, Tensor]:
        placement = self.task.placement
        indices = np.ascontiguousarray(indices, dtype=np.int64)
        return torch.from_numpy(indices).to(placement.device), placement.tensor(values)
