"""A matrix held entry by entry."""

from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Tensor

from distr.runtime.devices import Placement
from distr.structures.couplings import Coupling
from distr.structures.elementwise import Elementwise


class Operator(Protocol):
    def __matmul__(self, A: Tensor) -> Tensor: ...


def row_blocks(size: int) -> list[slice]:
    """Runs of rows of a square matrix, each about a million entries."""
    step = max(1, (1 << 20) // size)
    return [slice(start, start + step) for start in range(0, size, step)]


@dataclass(frozen=True, eq=False)
class Dense:
    """A matrix that is stored in full, as a tensor."""

    matrix: Tensor
    symmetric: bool = False

    def __len__(self) -> int:
        return len(self.matrix)

    def __matmul__(self, A: Tensor) -> Tensor:
        return self.matrix @ A

    @property
    def T(self) -> "Dense":
        return self if self.symmetric else Dense(self.matrix.T)

    def apply(self, T: Coupling) -> Tensor:
        return T.pool(self.T.matrix).T

    def sandwich(self, T: Coupling, H: Operator) -> Tensor:
        return (H @ self.apply(T).T).T

    def contract(self, T: Coupling) -> "Dense":
        return Dense(T.pool(T.pool(self.matrix).T).T, self.symmetric)

    def map(self, f: Elementwise) -> "Dense":
        return Dense(f(self.matrix), self.symmetric)

    def expect(self, f: Elementwise, h: Tensor) -> Tensor:
        return torch.stack([h[b] @ f(self.matrix[b]) @ h for b in row_blocks(len(self))]).sum()

    def restricted(self, rows: Tensor) -> "Dense":
        return Dense(self.matrix[rows][:, rows], self.symmetric)

    def bounds(self) -> tuple[float, float]:
        return self.matrix.min().item(), self.matrix.max().item()

    def dense(self) -> Tensor:
        return self.matrix

    def to(self, placement: Placement) -> "Dense":
        return Dense(placement.tensor(self.matrix), self.symmetric)
