"""A symmetric matrix held as a product of two sparse factors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from distr.runtime import memory
from distr.runtime.devices import HOST, Array, Placement, namespace, placement_of, to_numpy
from distr.structures.couplings import Coupling
from distr.structures.dense import Dense, Operator, extremes, row_blocks
from distr.structures.elementwise import Elementwise, applied, identity, square

_COLUMNS = 32  # of a product at a time, each of which takes r numbers on the way


@dataclass(frozen=True, eq=False)
class SparseFactors:
    """`left @ right.T`, for CSR arrays (N, r). The host computes; results go to `placement`."""

    left: sparse.csr_array
    right: sparse.csr_array
    placement: Placement = HOST
    symmetric = True

    @classmethod
    def of(cls, X: sparse.csr_array, scale: float, shifts: np.ndarray) -> "SparseFactors":
        """scale <x_i, x_j> + shifts_i + shifts_j."""
        pair = sparse.csr_array(np.column_stack([shifts, np.ones_like(shifts)]))
        left, right = [scale * X, pair], [X, pair[:, [1, 0]]]
        return cls(sparse.hstack(left, format="csr"), sparse.hstack(right, format="csr"))

    def __len__(self) -> int:
        return self.left.shape[0]

    def __matmul__(self, A: Array) -> Array:
        B = to_numpy(A)
        pieces = np.split(B, range(_COLUMNS, B.shape[1], _COLUMNS), axis=1) if B.ndim > 1 else [B]
        return placement_of(A).array(np.hstack([self.left @ (self.right.T @ P) for P in pieces]))

    @property
    def T(self) -> "SparseFactors":
        return self

    def apply(self, T: Coupling) -> Array:
        return self @ T.dense()

    def sandwich(self, T: Coupling, H: Operator) -> Array:
        return (H @ self.apply(T).T).T

    def contract(self, T: Coupling) -> Dense:
        pooling = T.to_scipy().T.tocsr()
        M = ((pooling @ self.left) @ (pooling @ self.right).T).toarray()
        return Dense(self.placement.array((M + M.T) / 2), symmetric=True)

    def map(self, f: Elementwise) -> "SparseFactors | Dense":
        return self if f is identity else Dense(applied(f, self.dense()), symmetric=True)

    def expect(self, f: Elementwise, h: Array) -> Array:
        h = self.placement.array(h)
        if f is square and self.left.shape[1] < len(self):
            weighting = sparse.diags_array(to_numpy(h))
            left, right = ((weighting @ A).T.tocsr() for A in (self.left, self.right))
            blocks = row_blocks(left.shape[0])
            terms = ((left[b] @ self.left).multiply(right[b] @ self.right).sum() for b in blocks)
            return sum(terms)
        return sum(h[rows] @ applied(f, block) @ h for rows, block in self._blocks())

    def diagonal(self) -> np.ndarray:
        return self.left.multiply(self.right).sum(axis=1)

    def bounds(self) -> tuple[float, float]:
        return extremes(block for _, block in self._blocks())

    def dense(self) -> Array:
        memory.require("Expanding a low-rank matrix", len(self), len(self), copies=2)
        blocks = [block for _, block in self._blocks()]
        return namespace(blocks[0]).vstack(blocks)

    def to(self, placement: Placement) -> "SparseFactors":
        return replace(self, placement=placement)

    def _blocks(self) -> Iterator[tuple[slice, Array]]:
        columns = self.right.T.tocsr()
        for rows in row_blocks(len(self)):
            yield rows, self.placement.array((self.left[rows] @ columns).toarray())
