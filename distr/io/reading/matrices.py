"""From a stored matrix to finite float64 features. A sparse one stays sparse."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from distr.io.chunks import Chunks


def as_features(matrix: Any, columns: np.ndarray | None = None) -> Any:
    """All columns, or those given. The others need not be finite."""
    if isinstance(matrix, Chunks):
        width = matrix.width if columns is None else len(columns)
        return matrix.mapped(partial(as_features, columns=columns), width)
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"it holds {matrix.dtype}, not real numbers. Save it as floats.")
    if matrix.ndim != 2 or 0 in matrix.shape:
        raise ValueError(
            f"it has shape {matrix.shape}. Save one row per sample and one column per feature."
        )
    if sparse.issparse(matrix):
        if matrix.format in ("csr", "csc", "bsr"):
            matrix.check_format()  # compiled code would follow a wild index out of its array
        X = sparse.csr_array(matrix.astype(np.float64, copy=False))
        X = X if columns is None else X[:, columns]
        X.sum_duplicates()
    else:
        X = np.ascontiguousarray(
            matrix if columns is None else matrix[:, columns], dtype=np.float64
        )

    finite = np.isfinite(values(X))
    if not finite.all():
        k = finite.argmin()
        if isinstance(X, np.ndarray):
            i, j = divmod(k, X.shape[1])
        else:
            i, j = np.searchsorted(X.indptr, k, side="right") - 1, X.indices[k]
        value = "NaN" if np.isnan(X[i, j]) else "infinite"
        j = j if columns is None else columns[j]
        raise ValueError(f"entry [{i}, {j}] is {value}. Fill it in, or drop the row.")
    return X


def has_negatives(X: Any) -> bool:
    pieces = X.pieces() if isinstance(X, Chunks) else [X]
    return any(values(piece).min(initial=0) < 0 for piece in pieces)


def values(X: np.ndarray | sparse.csr_array) -> np.ndarray:
    """The stored values, flat."""
    return X.ravel() if isinstance(X, np.ndarray) else X.data
