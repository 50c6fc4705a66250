"""Couplings T (N, n): non-negative matrices whose row i sums to the weight of sample i."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from distr.runtime.devices import (
    HOST,
    Array,
    Placement,
    is_tensor,
    namespace,
    placement_of,
    to_numpy,
)


@dataclass(frozen=True, eq=False)
class Membership:
    """The coupling that gives the whole weight of sample i to prototype `labels[i]`."""

    labels: Array
    weights: Array
    n_prototypes: int

    @cached_property
    def masses(self) -> Array:
        """h_Z = T' 1."""
        if not is_tensor(self.weights):
            return np.bincount(self.labels, self.weights, self.n_prototypes)
        if placement_of(self.weights).is_gpu:  # whose indexed sums are slow, or in no fixed order
            return self.dense().sum(axis=0)
        return self.weights.new_zeros(self.n_prototypes).index_add_(0, self.labels, self.weights)

    def pool(self, A: Array) -> Array:
        """T' A, in one pass over A (N, r)."""
        if not is_tensor(A):
            # SciPy copies what is not stored by rows, so that goes a few columns at a time.
            pieces = 1 if A.flags.c_contiguous else 1 + (A.size >> 18)
            pooling = self.to_scipy().T
            return np.hstack([pooling @ columns for columns in np.array_split(A, pieces, axis=1)])
        if placement_of(A).is_gpu:
            return self.dense().T @ A
        pooled = A.new_zeros(self.n_prototypes, A.shape[1])
        block = max(64, (1 << 18) // A.shape[1])
        for start in range(0, len(A), block):
            rows = slice(start, start + block)
            pooled.index_add_(0, self.labels[rows], A[rows] * self.weights[rows, None])
        return pooled

    def dense(self) -> Array:
        h = self.weights
        prototypes = namespace(h).arange(self.n_prototypes, device=h.device)
        return h[:, None] * (self.labels[:, None] == prototypes)

    def to(self, placement: Placement) -> "Membership":
        labels = placement.indices(self.labels)
        return Membership(labels, placement.array(self.weights), self.n_prototypes)

    def to_scipy(self) -> sparse.csr_array:
        size = len(self.labels)
        parts = (to_numpy(self.weights), HOST.indices(self.labels), np.arange(size + 1))
        return sparse.csr_array(parts, shape=(size, self.n_prototypes), copy=True)


@dataclass(frozen=True, eq=False)
class Soft:
    """Any coupling, held as a dense matrix."""

    matrix: Array

    @property
    def n_prototypes(self) -> int:
        return self.matrix.shape[1]

    @property
    def labels(self) -> Array:
        """The prototype that gets most of each sample."""
        return self.matrix.argmax(axis=1)

    @cached_property
    def weights(self) -> Array:
        """h_X = T 1."""
        return self.matrix.sum(axis=1)

    @cached_property
    def masses(self) -> Array:
        """h_Z = T' 1."""
        return self.matrix.sum(axis=0)

    def pool(self, A: Array) -> Array:
        """T' A."""
        return self.matrix.T @ A

    def dense(self) -> Array:
        return self.matrix

    def to(self, placement: Placement) -> "Soft":
        return Soft(placement.array(self.matrix))

    def to_scipy(self) -> sparse.csr_array:
        return sparse.csr_array(to_numpy(self.matrix))


Coupling = Membership | Soft


def from_matrix(matrix: Array) -> Coupling:
    """Wrap a dense coupling, as a membership if it is one, since those are cheaper to apply."""
    soft = Soft(matrix)
    if (matrix != 0).sum(axis=1).max() > 1:
        return soft
    return Membership(soft.labels, soft.weights, soft.n_prototypes)


def checked_coupling(start: Any, weights: np.ndarray, n: int) -> Coupling:
    """A user's start, as labels (N,) or a matrix (N, n) whose rows are rescaled to `weights`."""
    start, size = np.array(start.toarray() if sparse.issparse(start) else start), len(weights)
    if start.shape == (size,) and start.dtype.kind in "iu" and 0 <= start.min() <= start.max() < n:
        return Membership(start.astype(np.int64), weights, n)
    if start.shape == (size, n) and np.isfinite(start).all() and start.min() >= 0:
        sums = start.sum(axis=1, keepdims=True, dtype=np.float64)
        if (sums[weights > 0] > 0).all():
            shares = start / np.where(sums > 0, sums, 1)
            return from_matrix(weights[:, None] * shares)
    raise ValueError(
        f"init must be {size} integer labels from 0 to {n - 1}, or a non-negative {size} x {n} "
        f"coupling with no empty row: one entry for each sample with weight. Its shape is "
        f"{start.shape}."
    )
