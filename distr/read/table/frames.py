"""A DataFrame, with its index as the identifier. Its types say what its columns are."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_bool_dtype, is_float_dtype, is_integer_dtype

from distr.read import limits
from distr.read.contents import Contents
from distr.read.names import as_text
from distr.read.options import Options
from distr.read.table.columns import CATEGORIES, DATES, TRUTHS, Column, Lists, Table
from distr.read.table.numbers import as_cell
from distr.read.table.reading import read_table
from distr.read.table.roles import telling

_NUMBERS = {"floating", "integer", "mixed-integer-float", "decimal"}
_TIMES = {"datetime64", "datetime", "date", "timedelta64", "timedelta", "time", "period"}


def read_frame(source: Any, options: Options) -> Contents:
    frame = pd.DataFrame(source.to_pandas() if hasattr(source, "to_pandas") else source)
    held = frame.size * 8 * (not any(isinstance(t, pd.SparseDtype) for t in frame.dtypes))
    options = replace(options, max_size=options.max_size + 8 * held / 1e9)  # it fits, as it is here
    limits.check_dense(frame.shape, options.max_size)
    series = [own for _, own in frame.items()]
    names = [str(name).strip() for name in frame.columns]
    if any(frame.index.names) or not frame.index.equals(pd.RangeIndex(len(frame))):
        series += [pd.Series(frame.index.get_level_values(k)) for k in range(frame.index.nlevels)]
        names += ["" if name is None else str(name).strip() for name in frame.index.names]
    index = range(frame.shape[1], len(names))
    needed = telling(names, options).union(index)
    columns = [as_column(names[j], own, j in needed) for j, own in enumerate(series)]
    return read_table(Table(columns, len(frame), index, decimal=options.decimal), options)


def as_column(name: str, series: pd.Series, needed: bool) -> Column:
    """Dates are spelled out only if they are ``needed``."""
    if isinstance(series.dtype, pd.SparseDtype):
        series = series.sparse.to_dense()
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return Column(name, text=_text(as_text(series)), declared=CATEGORIES)
    if is_integer_dtype(dtype) and not series.hasnans:
        return Column(name, series.to_numpy(getattr(dtype, "numpy_dtype", dtype)))
    if is_float_dtype(dtype) or is_integer_dtype(dtype):
        return Column(name, series.to_numpy(float, na_value=np.nan))
    kind = infer_dtype(series, skipna=True)
    if is_bool_dtype(dtype) or kind == "boolean":
        if needed:
            return Column(name, text=_text(as_text(series)), declared=TRUTHS)
        return Column(
            name, series.astype("boolean").to_numpy(float, na_value=np.nan), declared=TRUTHS
        )
    if kind in _TIMES:
        return Column(name, text=_text(as_text(series)) if needed else None, declared=DATES)
    cells = series.to_numpy(object, na_value=None)
    if kind in _NUMBERS and not needed:
        return Column(name, cells.astype(float))
    if kind != "string" and (lists := _lists(cells)):
        return Column(name, lists=lists)
    return Column(name, text=_text(cells))


def _text(cells: Any) -> np.ndarray:
    return np.fromiter(map(as_cell, cells), object, len(cells))


def _lists(cells: np.ndarray) -> Lists | None:
    """If each cell is missing or holds numbers. Pairs of a place and a value are no vector."""
    try:
        arrays = [_flat(cell) for cell in cells]
    except (TypeError, ValueError):
        return None
    lengths = np.array(list(map(len, arrays)))
    filled = [array for array in arrays if len(array)]
    return Lists(np.concatenate(filled), lengths) if filled else None


def _flat(cell: Any) -> np.ndarray:
    if cell is None:
        return np.empty(0)
    array = np.asarray(cell)
    if not array.ndim or (array.ndim > 1 and isinstance(cell[0], tuple)):
        raise TypeError
    if array.dtype == object and any(map(np.ndim, array.flat)):  # as pyarrow nests them
        return np.concatenate([_flat(inner) for inner in array.flat])
    if array.dtype == object and infer_dtype(array.ravel(), skipna=True) in {*_NUMBERS, "empty"}:
        array = array.astype(float)
    if array.dtype.kind not in "biuf":
        raise TypeError
    return array.ravel()
