"""A matrix held as a product of two thin factors (Appendix E.1, "Low-rank factorization")."""

from collections.abc import Iterator
from dataclasses import dataclass

from distr.runtime import memory
from distr.runtime.devices import Array, Placement, namespace, placement_of, together
from distr.structures.couplings import Coupling
from distr.structures.dense import Dense, Operator, extremes, row_blocks
from distr.structures.elementwise import Elementwise, applied, double, identity, square


@dataclass(frozen=True, eq=False)
class LowRank:
    """`left @ right.T`, with both factors (N, r)."""

    left: Array
    right: Array
    symmetric: bool = False

    @classmethod
    def squared_distances(cls, X: Array) -> "LowRank":
        """|x_i - x_j|^2 with rank p + 2."""
        xp, X = namespace(X), X - X.mean(axis=0)
        norms = (X * X).sum(axis=1, keepdims=True)
        ones = xp.ones_like(norms)
        return cls(xp.hstack([norms, ones, -2 * X]), xp.hstack([ones, norms, X]), True)

    def __len__(self) -> int:
        return len(self.left)

    def __matmul__(self, A: Array) -> Array:
        (left, A), (right, _) = together(self.left, A), together(self.right, A)
        return left @ (right.T @ A)

    @property
    def placement(self) -> Placement:
        return placement_of(self.left)

    @property
    def T(self) -> "LowRank":
        return LowRank(self.right, self.left, self.symmetric)

    def apply(self, T: Coupling) -> Array:
        return self.left @ T.pool(self.right).T

    def sandwich(self, T: Coupling, H: Operator) -> Array:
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
            factors = self.left, self.right
            left, right = ((A[:, :, None] * A[:, None]).reshape(size, -1) for A in factors)
            return LowRank(left, right, self.symmetric)
        return Dense(applied(f, self.dense()), self.symmetric)

    def expect(self, f: Elementwise, h: Array) -> Array:
        h = self.placement.array(h)
        if f is square and self.left.shape[1] < len(self):
            left, right = ((A.T * h) @ A for A in (self.left, self.right))
            return (left * right).sum()
        return sum(h[rows] @ applied(f, block) @ h for rows, block in self._blocks())

    def restricted(self, rows: Array) -> "LowRank":
        return LowRank(self.left[rows], self.right[rows], self.symmetric)

    def bounds(self) -> tuple[float, float]:
        return extremes(block for _, block in self._blocks())

    def dense(self) -> Array:
        if len(self) > 4096:
            memory.require("Expanding a low-rank matrix", len(self), len(self), copies=2)
        return self.left @ self.right.T

    def to(self, placement: Placement) -> "LowRank":
        left = placement.array(self.left)
        right = left if self.right is self.left else placement.array(self.right)
        return LowRank(left, right, self.symmetric)

    def _blocks(self) -> Iterator[tuple[slice, Array]]:
        return ((rows, self.left[rows] @ self.right.T) for rows in row_blocks(len(self)))
