"""A matrix held entry by entry."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from distr.runtime.devices import Array, Placement, placement_of, together
from distr.structures.couplings import Coupling
from distr.structures.elementwise import Elementwise, applied


class Operator(Protocol):
    def __matmul__(self, A: Array) -> Array: ...


def row_blocks(size: int) -> list[slice]:
    """Runs of rows of a square matrix, each about a million entries."""
    step = max(1, (1 << 20) // size)
    return [slice(start, start + step) for start in range(0, size, step)]


def extremes(blocks: Iterable[Array]) -> tuple[float, float]:
    """The least and the greatest entry."""
    found = np.array([(block.min().item(), block.max().item()) for block in blocks])
    return found.min().item(), found.max().item()


@dataclass(frozen=True, eq=False)
class Dense:
    """A matrix that is stored in full, as an array or a tensor."""

    matrix: Array
    symmetric: bool = False

    def __len__(self) -> int:
        return len(self.matrix)

    def __matmul__(self, A: Array) -> Array:
        matrix, A = together(self.matrix, A)
        return matrix @ A

    @property
    def placement(self) -> Placement:
        return placement_of(self.matrix)

    @property
    def T(self) -> "Dense":
        return self if self.symmetric else Dense(self.matrix.T)

    def apply(self, T: Coupling) -> Array:
        return T.pool(self.T.matrix).T

    def sandwich(self, T: Coupling, H: Operator) -> Array:
        return (H @ self.apply(T).T).T

    def contract(self, T: Coupling) -> "Dense":
        return Dense(T.pool(T.pool(self.matrix).T).T, self.symmetric)

    def map(self, f: Elementwise) -> "Dense":
        return Dense(applied(f, self.matrix), self.symmetric)

    def expect(self, f: Elementwise, h: Array) -> Array:
        h = self.placement.array(h)
        return sum(h[b] @ applied(f, self.matrix[b]) @ h for b in row_blocks(len(self)))

    def restricted(self, rows: Array) -> "Dense":
        return Dense(self.matrix[rows][:, rows], self.symmetric)

    def bounds(self) -> tuple[float, float]:
        return extremes([self.matrix])

    def dense(self) -> Array:
        return self.matrix

    def to(self, placement: Placement) -> "Dense":
        return Dense(placement.array(self.matrix), self.symmetric)
