"""From a stored matrix to features. A sparse one stays sparse."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from distr.read.chunks import Chunks
from distr.samples.blocks import values


def as_features(matrix: Any) -> Any:
    """Checked, and in float64."""
    return widened(as_stored(matrix))


def widened(X: Any) -> Any:
    """What `as_stored` gave, in float64."""
    if isinstance(X, Chunks):
        return X.mapped(widened, X.width)
    if sparse.issparse(X):  # its own astype would copy the indices too
        return sparse.csr_array((widened(X.data), X.indices, X.indptr), X.shape)
    return X.astype(np.float64, copy=False)


def as_stored(matrix: Any, columns: np.ndarray | None = None) -> Any:
    """All columns, or those given, checked. The others may be infinite.

    Integers and float32 keep their type, which spares counts a copy.
    """
    if isinstance(matrix, Chunks):
        width = matrix.width if columns is None else len(columns)
        return matrix.mapped(partial(as_stored, columns=columns), width)
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"it holds {matrix.dtype}, not real numbers. Save it as floats.")
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(
            f"it has shape {matrix.shape}. Save one row per sample and one column per feature."
        )
    narrow = matrix.dtype.isnative and (matrix.dtype.kind in "iu" or matrix.dtype == np.float32)
    if sparse.issparse(matrix):
        if matrix.format in ("csr", "csc", "bsr"):
            matrix.check_format()  # compiled code would follow a wild index out of its array
        canonical = getattr(matrix, "has_canonical_format", False)
        if not (narrow and canonical):  # in float64, repeated entries can add up
            matrix = matrix.astype(np.float64, copy=not canonical)
        X = matrix if isinstance(matrix, sparse.csr_array) else sparse.csr_array(matrix)
        X = X if columns is None else X[:, columns]
        X.sum_duplicates()
    else:
        X = matrix if columns is None else matrix[:, columns]
        X = np.ascontiguousarray(X, dtype=None if narrow else np.float64)

    extremes = values(X).min(initial=0), values(X).max(initial=0)
    if not np.isfinite(extremes).all() and np.isinf(values(X)[k := np.isinf(values(X)).argmax()]):
        if isinstance(X, np.ndarray):
            i, j = divmod(k, X.shape[1])
        else:
            i, j = np.searchsorted(X.indptr, k, side="right") - 1, X.indices[k]
        j = j if columns is None else columns[j]
        raise ValueError(f"entry [{i}, {j}] is infinite. Replace it, or drop the row.")
    return X
