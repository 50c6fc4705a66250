"""Checking a user's input, without changing it."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from distr.runtime.devices import is_tensor, namespace

# The L2 loss takes fourth powers of the data, which must stay within float64.
_LARGEST = 1e60


def checked_data(X: Any, *, new: bool = False, gaps: bool = False) -> Any:
    """X as a C-ordered float64 array or a CSR array.

    With `gaps`, it may hold NaN. Rows that are `new` to a fit may be as small as they like.
    """
    X = _stacked(unwrapped(X))
    shape = getattr(X, "shape", None) or ((0,) if isinstance(X, list) and not X else (None,))
    if shape[0] == 0:
        raise ValueError("X has no rows (0 samples). Check how it was read or filtered.")
    names = X.columns if isinstance(X, pd.DataFrame) else None
    X = X if _is_matrix_of_numbers(X) else _converted(X)
    if sparse.issparse(X):
        X = sparse.csr_array(X, dtype=np.float64, copy=True)
        X.sum_duplicates()
    else:
        X = np.ascontiguousarray(X, dtype=np.float64)
    values = X.data if sparse.issparse(X) else X
    largest = np.maximum(values.max(initial=0), -values.min(initial=0))
    if gaps and np.isnan(largest):
        largest = np.nanmax(abs(values), initial=0)
    if not np.isfinite(largest):
        raise ValueError(_describe_non_finite(X, names, gaps))
    if largest > _LARGEST or (not new and 0 < largest < 1 / _LARGEST):
        raise ValueError(
            f"The largest magnitude in X is {largest:.3g}, whose powers are out of the range of "
            "floating point. Rescale X."
        )
    return X


def column_names(X: Any, width: int | None = None) -> list[str] | None:
    """Those of a table, if they are text. A column of vectors names none of its `width` entries."""
    names = list(getattr(X, "columns", ()))
    named = names and all(isinstance(name, str) for name in names) and width in (None, len(names))
    return names if named else None


def checked_distances(X: Any) -> Any:
    """X, with 0 in the place of what single precision has rounded to just below it."""
    values = X.data if sparse.issparse(X) else X
    least = values.min(initial=0)
    if least == 0:
        return X
    if least < -1e-5 * values.max():
        raise ValueError(
            "Negative values in data cannot be precomputed distances. If they are similarities, "
            'pass them with affinity="precomputed" instead.'
        )
    if sparse.issparse(X):
        return sparse.csr_array((values.clip(min=0), X.indices, X.indptr), shape=X.shape)
    return X.clip(min=0)


def checked_weights(sample_weight: Any, size: int) -> np.ndarray:
    """h_X: non-negative, and summing to 1."""
    if sample_weight is None:
        return np.full(size, 1 / size)
    weights = np.asarray(_from_tensor(sample_weight), dtype=np.float64)
    if weights.shape != (size,):
        raise ValueError(
            f"sample_weight has the shape {weights.shape}, but there are {size} samples. "
            "Give one weight for each."
        )
    if not (np.isfinite(weights).all() and weights.min() >= 0):
        raise ValueError("sample_weight must be finite and not negative.")
    if not weights.any():
        raise ValueError("Every sample weight is zero. Give some samples a positive weight.")
    weights = weights / weights.max()
    return weights / weights.sum()


def batch_names(batches: Any, size: int) -> np.ndarray:
    names = np.asarray(_from_tensor(batches), dtype=object)
    if names.shape != (size,):
        raise ValueError(
            f"batches has the shape {names.shape}, but there are {size} samples. Give one batch "
            "for each."
        )
    if (missing := pd.isna(names)).any():
        raise ValueError(
            f"The batch of row {missing.argmax()} is missing ({missing.sum()} such rows in all). "
            "Fill it in, or drop those rows."
        )
    return names


def checked_batches(batches: Any, size: int) -> np.ndarray:
    """Each sample's batch as a number from 0, in order of appearance."""
    return pd.factorize(batch_names(batches, size))[0].astype(np.int64)


def random_state(seed: Any) -> Any:
    """As in scikit-learn, None stands for NumPy's global state."""
    if not isinstance(seed, Integral | np.random.RandomState | None):
        raise ValueError(f"random_state={seed!r} must be a whole number or a generator.")
    return np.random.RandomState(int(seed)) if isinstance(seed, Integral) else seed or np.random


def check_choice(name: str, value: Any, choices: Collection[Any]) -> None:
    if not (value is None or isinstance(value, str)) or value not in choices:
        raise ValueError(f"{name}={value!r} is not one of {', '.join(map(repr, choices))}.")


def check_number(name: str, value: Any, least: float, *, whole: bool = False) -> None:
    valid = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (valid and least <= value < np.inf):
        kind = "a whole number" if whole else "a finite number"
        raise ValueError(f"{name}={value!r} must be {kind} of at least {least:g}.")


def unwrapped(X: Any) -> Any:
    """The array inside a tensor or an xarray. A table that is no array is refused."""
    kind = type(X)  # as a DataFrame would answer to the name of any of its columns
    if hasattr(kind, "data_vars"):
        raise TypeError(
            "X is an xarray Dataset. Give one of its variables, with a row for each sample."
        )
    if hasattr(kind, "to_dask_array"):
        raise TypeError(
            "X is a Dask DataFrame or Series. Give X.to_dask_array(lengths=True), with a column "
            "of numbers for each feature, in the same order each time."
        )
    return X.data if hasattr(kind, "dims") else _from_tensor(X)


def is_lazy(X: Any) -> bool:
    """Whether X is a Dask array."""
    return hasattr(type(X), "map_blocks") and hasattr(type(X), "to_delayed")


def with_known_shape(X: Any) -> Any:
    """A Dask array that was filtered, or made from a table, has to be read once to learn it."""
    unknown = hasattr(X, "compute_chunk_sizes") and np.isnan(X.shape).any()
    return X.copy().compute_chunk_sizes() if unknown else X


def _is_matrix_of_numbers(X: Any) -> bool:
    plain = type(X) is np.ndarray or isinstance(X, sparse.csr_array)
    return plain and X.ndim == 2 and X.shape[1] > 0 and X.dtype.kind in "biuf"


def _converted(X: Any) -> Any:
    """By scikit-learn's rules, and with its errors. A job does without that second of imports."""
    from sklearn.base import BaseEstimator
    from sklearn.utils.validation import validate_data

    form = {"accept_sparse": "csr", "dtype": np.float64, "order": "C"}
    return validate_data(BaseEstimator(), X, ensure_all_finite=False, **form)


def _stacked(X: Any) -> Any:
    """A pandas column that holds a vector in each row, as a matrix."""
    if isinstance(X, pd.DataFrame):
        holders = [name for name, column in X.head(1).items() if _holds_vectors(column)]
        if holders and X.shape[1] > 1:
            raise ValueError(
                f"The column {holders[0]!r} of X holds vectors. Give X[{holders[0]!r}] alone, or "
                "stack it beside the other features."
            )
        X = X.iloc[:, 0] if holders else X
    if not (isinstance(X, pd.Series | np.ndarray) and X.ndim == 1 and _holds_vectors(X)):
        return X
    shapes = [np.shape(vector) for vector in X]
    if (odd := next((i for i, shape in enumerate(shapes) if shape != shapes[0]), None)) is not None:
        raise ValueError(
            f"Row {odd} of X has the shape {shapes[odd]} and row 0 has {shapes[0]}, so they do not "
            "stack into a matrix. Give each row a vector of the same length."
        )
    return np.array([_from_tensor(vector) for vector in X])


def _holds_vectors(column: pd.Series | np.ndarray) -> bool:
    return column.dtype.kind == "O" and any(np.ndim(value) for value in column)


def _from_tensor(X: Any) -> Any:
    if not is_tensor(X):
        return X
    X = X.detach().cpu()
    X = X.double() if X.is_floating_point() else X
    if X.layout == namespace(X).strided:
        return X.numpy()
    X = X.to_sparse_coo().coalesce()
    return sparse.coo_array((X.values().numpy(), tuple(X.indices().numpy())), shape=X.shape)


def _describe_non_finite(X: Any, names: pd.Index | None, gaps: bool) -> str:
    def faulty(values: np.ndarray) -> np.ndarray:
        return np.isinf(values) if gaps else ~np.isfinite(values)

    if sparse.issparse(X):
        entries = X.tocoo()
        rows, columns = (axis[faulty(entries.data)] for axis in entries.coords)
    else:
        rows, columns = np.nonzero(faulty(X))
    row, column = rows[0], columns[0]
    return (
        f"X contains {'NaN' if np.isnan(X[row, column]) else 'infinity'} at row {row}, column "
        f"{column if names is None else repr(names[column])} (entries that are not finite: "
        f"{len(rows)}). Fill them in, for example with sklearn.impute, or drop those rows."
    )
