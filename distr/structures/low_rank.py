"""A matrix held as a product of two thin factors (Appendix E.1, "Low-rank factorization")."""

from collections.abc import Iterator
from dataclasses import dataclass

import torch
from torch import Tensor

from distr.runtime import memory
from distr.runtime.devices import Placement
from distr.structures.couplings import Coupling
from distr.structures.dense import Dense, Operator, row_blocks
from distr.structures.elementwise import Elementwise, double, identity, square


@dataclass(frozen=True, eq=False)
class LowRank:
    """`left @ right.T`, with both factors (N, r)."""

    left: Tensor
    right: Tensor
    symmetric: bool = False

    @classmethod
    def squared_distances(cls, X: Tensor) -> "LowRank":
        """|x_i - x_j|^2 with rank p + 2."""
        X = X - X.mean(dim=0)
        norms = X.square().sum(dim=1, keepdim=True)
        ones = torch.ones_like(norms)
        return cls(torch.hstack([norms, ones, -2 * X]), torch.hstack([ones, norms, X]), True)

    def __len__(self) -> int:
        return len(self.left)

    def __matmul__(self, A: Tensor) -> Tensor:
        return self.left @ (self.right.T @ A)

    @property
    def T(self) -> "LowRank":
        return LowRank(self.right, self.left, self.symmetric)

    def apply(self, T: Coupling) -> Tensor:
        return self.left @ T.pool(self.right).T

    def sandwich(self, T: Coupling, H: Operator) -> Tensor:
        pooled = T.pool(self.right)
        if isinstance(H, LowRank) and H.left.shape[1] < self.left.shape[1]:
            return (self.left @ (pooled.T @ H.right)) @ H.left.T
        return self.left @ (H @ pooled).T

    def contract(self, T: Coupling) -> "LowRank":
        return LowRank(T.pool(self.left), T.pool(self.right), self.symmetric)

    def map(self, f: Elementwise) -> "LowRank | Dense":
        size, rank = self.left.shape
        if f is identity or f is double:
            return LowRank(f(self.left), self.right, self.symmetric)
        if f is square and rank * rank < size:  # the flattened outer product of Appendix E.1
            left, right = ((A[:, :, None] * A[:, None]).flatten(1) for A in (self.left, self.right))
            return LowRank(left, right, self.symmetric)
        return Dense(f(self.dense()), self.symmetric)

    def expect(self, f: Elementwise, h: Tensor) -> Tensor:
        if f is square and self.left.shape[1] < len(self):
            left, right = ((A.T * h) @ A for A in (self.left, self.right))
            return (left * right).sum()
        return torch.stack([h[rows] @ f(block) @ h for rows, block in self._blocks()]).sum()

    def restricted(self, rows: Tensor) -> "LowRank":
        return LowRank(self.left[rows], self.right[rows], self.symmetric)

    def bounds(self) -> tuple[float, float]:
        extremes = torch.stack([torch.stack(tuple(block.aminmax())) for _, block in self._blocks()])
        return extremes.min().item(), extremes.max().item()

    def dense(self) -> Tensor:
        if len(self) > 4096:
            memory.require("Expanding a low-rank matrix", len(self), len(self), copies=2)
        return self.left @ self.right.T

    def to(self, placement: Placement) -> "LowRank":
        return LowRank(placement.tensor(self.left), placement.tensor(self.right), self.symmetric)

    def _blocks(self) -> Iterator[tuple[slice, Tensor]]:
        return ((rows, self.left[rows] @ self.right.T) for rows in row_blocks(len(self)))
