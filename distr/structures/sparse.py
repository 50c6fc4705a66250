"""A matrix held by its non-zero entries."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from distr.runtime import memory
from distr.runtime.devices import HOST, Array, Placement, is_tensor, placement_of, to_numpy
from distr.runtime.jit import compiled, in_place
from distr.runtime.threads import Result, map_blocks
from distr.structures.couplings import Coupling, Membership
from distr.structures.dense import Dense, Operator
from distr.structures.elementwise import Elementwise, applied, identity


@dataclass(frozen=True, eq=False)
class Sparse:
    """A float64 CSR array on the host. A copy goes to `placement` at the first product there."""

    matrix: sparse.csr_array
    symmetric: bool = False
    placement: Placement = HOST

    def __len__(self) -> int:
        return self.matrix.shape[0]

    def __matmul__(self, A: Array) -> Array:
        return self.to(placement_of(A))._tensor @ A if is_tensor(A) else self.matrix @ A

    @cached_property
    def T(self) -> "Sparse":
        return self if self.symmetric else replace(self, matrix=self.matrix.T.tocsr())

    def apply(self, T: Coupling) -> Array:
        # Conditional gradient leaves a few entries in a row of T, and mirror descent leaves all.
        size, n = len(self), T.n_prototypes
        if isinstance(T, Membership) and self._has_long_rows(n):
            labels = T.labels.astype(np.uint32)
            return _sums_by_label(*self.arrays, labels, T.weights, n)
        if self.placement == HOST and (
            isinstance(T, Membership) or 8 * np.count_nonzero(T.matrix) < size * n
        ):
            shares = T.to_scipy()
            parts = (shares.indptr.astype(np.int64), shares.indices.astype(np.int32), shares.data)
            return _product(*self.arrays, *parts, n)
        return self @ T.dense()

    def sandwich(self, T: Coupling, H: Operator) -> Array:
        return self.apply(T) @ H.matrix.T if isinstance(H, Dense) else (H @ self.apply(T).T).T

    def contract(self, T: Coupling) -> Dense:
        if not isinstance(T, Membership) or self._has_long_rows(T.n_prototypes):
            return Dense(T.pool(self.apply(T)), self.symmetric)
        # One pass on the host costs less than an N x n product on any device.
        return Dense(self.placement.array(self.pooled(T).matrix.toarray()), self.symmetric)

    def _has_long_rows(self, n: int) -> bool:
        """Whether an N x n array on the host is smaller than C, as at a high perplexity."""
        return self.placement == HOST and self.matrix.nnz > len(self) * max(n, 200)

    def pooled(self, T: Membership) -> "Sparse":
        """T' C T, as sparse as C allows."""
        labels, weights = HOST.indices(T.labels), to_numpy(T.weights)
        return Sparse(pooled(self.matrix, labels, weights, T.n_prototypes), self.symmetric)

    @cached_property
    def links(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The pairs k < l that have an entry, and the values C_kl + C_lk."""
        if not self.symmetric:
            return upper_triangle(self.matrix + self.matrix.T)
        heads, tails, values = upper_triangle(self.matrix)
        return heads, tails, 2 * values

    def map(self, f: Elementwise) -> "Sparse | Dense":
        if f is identity:
            return self
        if applied(f, np.zeros(1)) != 0:
            return Dense(applied(f, self.dense()), self.symmetric)
        C = self.matrix
        mapped = sparse.csr_array((applied(f, C.data), C.indices, C.indptr), shape=C.shape)
        return replace(self, matrix=mapped)

    def expect(self, f: Elementwise, h: Array) -> Array:
        weights, at_zero = to_numpy(h), applied(f, np.zeros(1)).item()

        def excess(start: int, stop: int) -> float:
            ends = self.matrix.indptr[start : stop + 1]
            entries = slice(ends[0], ends[-1])
            values = applied(f, self.matrix.data[entries]) - at_zero
            values *= weights[self.matrix.indices[entries]]
            return values @ weights[start:stop].repeat(np.diff(ends))

        return sum(map_blocks(excess, len(self), 2048)) + at_zero * weights.sum() ** 2

    def bounds(self) -> tuple[float, float]:
        return self._bounds

    @cached_property
    def _bounds(self) -> tuple[float, float]:
        stored = self.matrix.data
        if len(stored) < len(self) ** 2:
            return stored.min(initial=0.0).item(), stored.max(initial=0.0).item()
        return stored.min().item(), stored.max().item()

    def dense(self) -> Array:
        memory.require("Expanding a sparse matrix", len(self), len(self), copies=2)
        return self.placement.array(self.matrix.toarray())

    def to(self, placement: Placement) -> "Sparse":
        return self if placement == self.placement else replace(self, placement=placement)

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.matrix.indptr, self.matrix.indices, self.matrix.data

    @cached_property
    def _tensor(self) -> Array:
        return self.placement.sparse_tensor(self.matrix)


@dataclass(frozen=True, eq=False)
class Widened(Sparse):
    """A graph with far links added. It keeps the `near` graph, in which pieces still show."""

    near: Sparse = field(kw_only=True)


def upper_triangle(C: sparse.csr_array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows, columns and values of the entries above the diagonal."""
    rows = np.arange(C.shape[0], dtype=C.indices.dtype).repeat(np.diff(C.indptr))
    above = np.flatnonzero(rows < C.indices)
    return rows[above], C.indices[above], C.data[above]


def map_rows(
    work: Callable[[int, int], Result], C: sparse.csr_array, rows: range | None = None
) -> list[Result]:
    """`map_blocks` over all or some `rows` of C, in blocks whose entries stay in the cache."""
    first, count = (0, C.shape[0]) if rows is None else (rows.start, len(rows))
    block = 1 + (C.shape[0] << 16) // (1 + C.nnz)
    return map_blocks(lambda start, stop: work(first + start, first + stop), count, block)


def pooled(
    C: sparse.csr_array, labels: np.ndarray, weights: np.ndarray, n: int
) -> sparse.csr_array:
    """T' C T, where T gives the weight of sample i to the group `labels[i]`, of n."""
    labels, size = labels.astype(np.int32), len(labels)
    members = sparse.csc_array((weights, labels, np.arange(size + 1)), (n, size)).tocsr()
    ends, order = members.indptr.astype(np.int64), members.indices.astype(np.int32)
    # Each block of rows writes into room for all that it could have, and the gaps are closed
    # afterwards. Joining arrays of their own would hold the result twice.
    bounds = np.bincount(labels, np.diff(C.indptr), n).clip(max=n).astype(np.int64) + 1
    room, counts = np.append(0, bounds.cumsum()), np.empty(n, np.int64)
    columns, values = np.empty(room[-1], np.int32), np.empty(room[-1])

    def rows(first: int, last: int) -> slice:
        found = counts[first:last], columns[room[first] :], values[room[first] :]
        groups, scratch = (ends[first : last + 1], order), (np.zeros(n), np.full(n, -1, np.int32))
        count = _pool_rows(C.indptr, C.indices, C.data, labels, weights, *groups, *scratch, *found)
        return slice(room[first], room[first] + count)

    end = 0
    for written in map_blocks(rows, n, -(-n // min(1 + (C.nnz >> 17), 64))):
        start, end = end, end + written.stop - written.start
        columns[start:end], values[start:end] = columns[written], values[written]
    for array in (columns, values):
        array.resize(end, refcheck=False)  # in place, which is safe as no view of it is left
    starts = np.append(0, counts.cumsum()).astype(np.int32 if end < 2**31 else np.int64)
    return sparse.csr_array((values, columns, starts), (n, n))


def sums_within(C: sparse.csr_array, labels: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """For each row i, the sum of C_ij weights_j over the columns j that have its label."""
    labels, sums = labels.astype(np.int32), np.empty(len(labels))

    def rows(first: int, last: int) -> None:
        _sum_within(first, last, C.indptr, C.indices, C.data, labels, weights, sums)

    map_rows(rows, C)
    return sums


@in_place
def _sum_within(
    first: int,
    last: int,
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    sums: np.ndarray,
) -> None:
    for i in range(first, last):
        total = 0.0
        for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            j = np.uint32(columns[entry])
            total += (labels[j] == labels[i]) * values[entry] * weights[j]
        sums[i] = total


@in_place
def _pool_rows(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    ends: np.ndarray,
    order: np.ndarray,
    sums: np.ndarray,
    seen_by: np.ndarray,
    counts: np.ndarray,
    found: np.ndarray,
    totals: np.ndarray,
) -> int:
    """Write the rows of the groups whose members lie between `ends` in `order`."""
    count = 0
    for group in range(len(counts)):
        first = count
        for member in range(ends[group], ends[group + 1]):
            i = order[member]
            weight = weights[i]
            for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
                j = np.uint32(columns[entry])
                k = np.uint32(labels[j])
                sums[k] += weight * values[entry] * weights[j]
                found[np.uint64(count)] = k
                count += seen_by[k] != group
                seen_by[k] = group
        for entry in range(first, count):
            totals[entry], sums[found[entry]] = sums[found[entry]], 0.0
        counts[group] = count - first
    return count


@compiled
def _product(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    T_starts: np.ndarray,
    T_columns: np.ndarray,
    T_values: np.ndarray,
    n: int,
) -> np.ndarray:
    """The dense product of two CSR arrays, in one pass over the first."""
    result = np.zeros((len(starts) - 1, n))
    for i in range(len(result)):
        for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            value, j = values[entry], np.uint32(columns[entry])
            for share in range(np.uint64(T_starts[j]), np.uint64(T_starts[j + 1])):
                result[i, np.uint32(T_columns[share])] += value * T_values[share]
    return result


@compiled
def _sums_by_label(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    labels: np.ndarray,
    weights: np.ndarray,
    n: int,
) -> np.ndarray:
    """The same for a membership."""
    result = np.zeros((len(labels), n))
    for i in range(len(result)):
        for entry in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            j = np.uint32(columns[entry])
            result[i, labels[j]] += values[entry] * weights[j]
    return result
