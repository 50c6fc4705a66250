"""Centred principal components of dense or sparse features."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.linalg import svd
from scipy.linalg.blas import dsymv
from scipy.sparse.linalg import LinearOperator, eigsh
from threadpoolctl import threadpool_limits

from distr.runtime.devices import Array, Placement, gpu, namespace, to_numpy
from distr.runtime.jit import in_place
from distr.runtime.threads import map_blocks
from distr.samples.blocks import spans
from distr.samples.centring import full_column_offsets, shifted
from distr.samples.duplicates import first_copies

_FEW_FEATURES = 1000  # up to here, the covariance matrix is the quickest way
# Of a sparse matrix. With fewer, the kernel would not repay its compilation.
_MANY_ENTRIES = 2_000_000
_LONG_ROW = 1000  # entries, whose pairs cost as much as ARPACK's passes over them
_ROWS, _COLUMNS = 512, 256  # whose products are added at a time, while they are in the cache
# For a GPU, which takes the whole covariance apart, in a time that grows as the features cubed.
_MOST_FEATURES, _FEWEST_ENTRIES, _BLOCK_ON_GPU = 6000, 1_000_000, 1 << 24


@dataclass(frozen=True, eq=False)
class Projection:
    """x -> (x - mean) @ axes, for `mean` (p,) and orthonormal `axes` (p, k).

    Sparse input is never made dense. BLAS takes one thread, since more would change the last
    digits, and with them the local minimum that a fit reaches.
    """

    mean: np.ndarray
    axes: np.ndarray

    @classmethod
    def fit(cls, X: Any, n_components: int) -> Self:
        """The leading axes of X (N, p): `n_components` of them, or min(N - 1, p) if fewer."""
        N, p = X.shape
        k = max(1, min(n_components, N - 1, p))
        if sparse.issparse(X):
            X = _canonical(X)
            origin = full_column_offsets(X)
            X = shifted(X, origin)
            mean = origin + np.full(N, 1 / N) @ X  # X.mean would copy X
        else:
            origin = np.median(np.asarray(X[:: 1 + N // 32], dtype=np.float64), axis=0)
            X = X - origin
            mean = origin + X.mean(axis=0)
        values = X.data if sparse.issparse(X) else X
        if not values.any():
            return cls(mean, np.eye(p, k))
        unit = max(values.max(), -values.min())  # ARPACK's tolerance has an absolute floor
        if (device := _gpu_for(X)) is not None:
            return cls(mean, _axes_on(device, X, mean - origin, unit, k))
        with threadpool_limits(1):
            if not sparse.issparse(X):
                X -= mean - origin
                X /= unit
                return cls(mean, _signed(_dense_axes(X, k)))
            return cls(mean, _signed(_sparse_axes(X, unit, k)))

    def __call__(self, X: Any) -> np.ndarray:
        """The coordinates (N, k) of the rows of X."""
        if (device := _gpu_for(X)) is not None:
            X = _canonical(X) if sparse.issparse(X) else np.asarray(X)
            axes, blocks = device.array(self.axes), _centred_blocks(device, X, self.mean)
            return np.vstack([to_numpy(block @ axes) for block in blocks])[first_copies(X)]
        with threadpool_limits(1):
            if sparse.issparse(X):
                return X @ self.axes - self.mean @ self.axes
            centred = np.asarray(X) - self.mean
            return (centred @ self.axes)[first_copies(centred)]  # BLAS rounds by a row's position


def _gpu_for(X: Any) -> Placement | None:
    """In float64, so that the features are those of the CPU but for rounding."""
    N, p = X.shape
    return gpu("float64") if p <= _MOST_FEATURES and N * p >= _FEWEST_ENTRIES else None


def _centred_blocks(device: Placement, X: Any, mean: np.ndarray) -> Iterator[Array]:
    """Runs of rows less the `mean`, as dense tensors. Sparse rows travel as they are."""
    centre, (N, p) = device.array(mean), X.shape
    for rows in spans(N, N * p, _BLOCK_ON_GPU):
        block = X[rows]
        dense = (
            device.sparse_tensor(block).to_dense() if sparse.issparse(X) else device.array(block)
        )
        yield dense - centre


def _axes_on(device: Placement, X: Any, mean: np.ndarray, unit: float, k: int) -> np.ndarray:
    """The leading eigenvectors of the covariance of X / `unit`."""
    blocks = (block / unit for block in _centred_blocks(device, X, mean))
    covariance: Array = sum(block.T @ block for block in blocks)
    return _signed(to_numpy(namespace(covariance).linalg.eigh(covariance)[1][:, -k:])[:, ::-1])


def _signed(axes: np.ndarray) -> np.ndarray:
    """With the largest entry of each positive, as in scikit-learn."""
    return np.ascontiguousarray(axes * np.sign(axes[abs(axes).argmax(axis=0)].diagonal()))


def _canonical(X: Any) -> sparse.csr_array:
    """In float64, with sorted indices and none repeated. It is a copy only if it must be."""
    X = sparse.csr_array(X)
    if X.dtype != np.float64 or not X.has_canonical_format:
        X = sparse.csr_array(X, dtype=np.float64, copy=True)
        X.sum_duplicates()
    return X


def _dense_axes(X: np.ndarray, k: int) -> np.ndarray:
    """Of a centred X."""
    N, p = X.shape
    if p <= _FEW_FEATURES or k == p:
        return _leading(X.T @ X, k)
    if min(N, p) <= 10 * k:
        return svd(X, full_matrices=False, overwrite_a=True, check_finite=False)[2][:k].T
    return _leading_by_products(lambda v: (X @ v) @ X, p, k)


def _sparse_axes(X: sparse.csr_array, unit: float, k: int) -> np.ndarray:
    """Of a canonical X, over its `unit`.

    If X is larger than its covariance, each of ARPACK's hundreds of products reads that instead.
    """
    N, p = X.shape
    sums = X.sum(axis=0) / unit
    if p > max(_FEW_FEATURES, 2 * k) and max(_MANY_ENTRIES, p * p / 2) < X.nnz < _LONG_ROW * N:
        products = np.zeros((p, p))
        for start in range(0, N, _ROWS):
            block = X[start : start + _ROWS]
            block.data = block.data / unit
            _add_scatter(products, block)
        times = partial(dsymv, 1.0, products.T, lower=True)
        return _leading_by_products(lambda v: times(v) - sums * (sums @ v / N), p, k)
    X = sparse.csr_array((X.data / unit, X.indices, X.indptr), X.shape)  # not the caller's values
    if p <= _FEW_FEATURES or k == p:
        return _leading((X.T @ X).toarray() - np.outer(sums, sums / N), k)
    return _leading_by_products(lambda v: X.T @ (X @ v) - sums * (sums @ v / N), p, k)


def _leading(scatter: np.ndarray, k: int) -> np.ndarray:
    return np.linalg.eigh(scatter)[1][:, ::-1][:, :k]


def _leading_by_products(times: Callable[[np.ndarray], np.ndarray], p: int, k: int) -> np.ndarray:
    first = np.random.default_rng(0).uniform(-1, 1, p)
    return eigsh(LinearOperator((p, p), times, dtype=float), k, which="LA", v0=first)[1][:, ::-1]


def _add_scatter(products: np.ndarray, X: sparse.csr_array) -> None:
    """Add the upper triangle of X'X. Each thread writes rows of its own."""
    ends = X.indptr[1:].repeat(np.diff(X.indptr))
    places = sparse.csr_array((np.arange(X.nnz), X.indices, X.indptr), X.shape).tocsc()

    def add(start: int, stop: int) -> None:
        order = places.data[places.indptr[start] : places.indptr[stop]]
        _add_products(products, order, ends, X.indices, X.data)

    map_blocks(add, X.shape[1], _COLUMNS)


@in_place
def _add_products(
    products: np.ndarray, order: np.ndarray, ends: np.ndarray, columns: np.ndarray, data: np.ndarray
) -> None:
    """Add each entry times those from it to the end of its row.

    The `order` of the entries is by column, so that one row of `products` is written at a time.
    """
    for a in order:
        row, value = products[columns[a]], data[a]
        for b in range(np.uint64(a), np.uint64(ends[a])):  # unsigned, or each index is tested
            row[np.uint64(columns[b])] += value * data[b]
