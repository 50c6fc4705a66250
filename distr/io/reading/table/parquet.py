"""Parquet, with pandas' index as the identifier and a column of vectors as so many features."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from distr.io.chunks import ENTRIES, Chunks
from distr.io.contents import Contents
from distr.io.reading import limits
from distr.io.reading.names import matches
from distr.io.reading.options import Options
from distr.io.reading.table.columns import Columns, argument, title
from distr.io.reading.table.numbers import as_cell
from distr.io.reading.table.parquet_sizes import Budget
from distr.io.reading.table.reading import (
    Block,
    Table,
    first_rows,
    from_header,
    is_total,
    read_body,
)
from distr.io.reading.table.rows import Row

_BLOCK = 2**20  # cells
_UNREADABLE = (OverflowError, ValueError, LookupError)


def read_parquet(path: Path, options: Options) -> Contents:
    try:
        with path.open("rb") as file:
            parquet = pq.ParquetFile(file)
            limits.check_dense((parquet.metadata.num_rows,), options.max_size)
            budget = Budget(file, parquet, options.max_size)
            if limits.in_chunks(budget.of_numbers, path, options.chunked):
                return _in_chunks(path.resolve(), parquet, budget, options)

            def column(j: int, title: str) -> Any:
                budget.spend(j, f'column "{title}" (see --ignore)')
                return parquet.reader.read_column(j)

            rows = range(parquet.metadata.num_rows)
            data, index = _decoded(parquet.schema_arrow, column, rows, options)
    except (pa.ArrowException, OSError) as error:
        if isinstance(error, NotImplementedError) or "Not yet implemented" in str(error):
            raise ValueError(
                f"pyarrow cannot decode it ({error}). Write it again with the default settings."
            ) from error
        if isinstance(error, OSError):
            raise
        raise OSError(error) from error
    table = _layout(data, index, options)
    return read_body(
        table, _rest(data.slice(len(table.body)), len(table.body), table.columns), options
    )


def _layout(data: pa.Table, index: list[int], options: Options) -> Table:
    return from_header(Row(0, data.column_names), first_rows(_rows(data, 0)), options, index=index)


def _in_chunks(path: Path, parquet: pq.ParquetFile, budget: Budget, options: Options) -> Contents:
    """One pass keeps the text. The numbers are read again whenever they are needed."""
    for j, field in enumerate(parquet.schema_arrow):
        if not (_is_numeric(field.type) or _is_vector(field.type)):
            budget.spend(j, f'column "{field.name}"')
    step = max(1, 8 * ENTRIES * parquet.metadata.num_rows // max(budget.of_numbers, 1))
    spans, first = [], 0
    for group in range(parquet.num_row_groups):
        rows = range(first, first := first + parquet.metadata.row_group(group).num_rows)
        size = max(step, -(-len(rows) // 8))  # a group is read from its start, so few parts
        spans += [
            _Span(group, k, size, rows[i : i + size])
            for k, i in enumerate(range(0, len(rows), size))
        ]
    if not spans:
        raise ValueError("the file has no rows. Give one row per sample.")
    table = replace(_layout(*spans[0].decoded(path, options), options), body=[])
    readers = [partial(_part, path, span, table, options) for span in spans]
    parts = [replace(part := read(), X=part.X.shape) for read in readers]
    sizes, widths = zip(*(part.X for part in parts), strict=True)
    return replace(
        parts[-1],
        X=Chunks(tuple(partial(_numbers, read) for read in readers), sizes, widths[0]),
        names=parts[0].names and [name for part in parts for name in part.names or ()],
    ).annotated(
        {
            flag: np.concatenate([part.annotations[flag] for part in parts])
            for flag in parts[0].annotations
        }
    )


class _Span(NamedTuple):
    """The ``rows`` of the batch ``place`` of a row ``group``, in batches of that ``size``."""

    group: int
    place: int
    size: int
    rows: range

    def decoded(self, path: Path, options: Options) -> tuple[pa.Table, list[int]]:
        with path.open("rb") as file:
            parquet = pq.ParquetFile(file, buffer_size=1 << 16, pre_buffer=False)
            batches = parquet.iter_batches(self.size, [self.group], use_threads=False)
            data = pa.Table.from_batches([next(islice(batches, self.place, None))])
            whole = range(parquet.metadata.num_rows)
            return _decoded(
                parquet.schema_arrow, lambda j, _: data.column(j), whole, options, self.rows
            )


def _part(path: Path, span: _Span, table: Table, options: Options) -> Contents:
    data = span.decoded(path, options)[0]
    if data.column_names != table.columns.names:
        raise ValueError("its vectors differ in length. Give each sample the same features.")
    return read_body(table, _rest(data, span.rows.start, table.columns), options)


def _numbers(read: Callable[[], Contents]) -> np.ndarray:
    return read().X


def _decoded(
    schema: pa.Schema,
    column: Callable[[int, str], Any],
    whole: range,
    options: Options,
    rows: range | None = None,
) -> tuple[pa.Table, list[int]]:
    """Some ``rows`` of the ``whole`` table, and its index's places. An ignored column is null."""
    rows = whole if rows is None else rows
    indices = (schema.pandas_metadata or {}).get("index_columns", [])
    titles = ["" if name.startswith("__index_level_") else name.strip() for name in schema.names]
    ignored = _references(titles, options.ignore)
    needed = _references(titles, [*options.annotations.values(), options.id or ""])

    names: list[str] = []
    columns: list[Any] = []
    index = []
    for j, field in enumerate(schema):
        # A number counts the entries of the vectors before it, and within one names an entry.
        ways = {j} if _is_vector(field.type) else {j, str(len(names) + 1)}
        if ways & ignored and not ways & needed:
            spread = {titles[j]: pa.nulls(len(rows))}
        else:
            index += [len(names)] if field.name in indices else []
            spread = _spread(titles[j], column(j, titles[j] or str(len(names) + 1)))
        names += spread
        columns += spread.values()

    match indices:  # pandas stores an index as columns or, if it is a range, as its bounds alone
        case [{"name": name, "start": start, "stop": stop, "step": step}]:
            if (name, start, step) != (None, 0, 1) and len(range(start, stop, step)) == len(whole):
                index = [len(names)]
                names.append("" if name is None else str(name).strip())
                columns.append(start + step * np.arange(rows.start, rows.stop))
    return pa.table(columns, names=names), index


def _references(titles: list[str], given: Iterable[str]) -> set[int | str]:
    """The stored columns that are named, and as text the numbers that name none."""
    found: set[int | str] = set()
    for name in filter(None, given):
        found.update(matches(titles, name) or [name])
    return found


def _spread(name: str, column: pa.ChunkedArray) -> dict[str, pa.ChunkedArray]:
    lengths = pc.unique(pc.list_value_length(column)).to_pylist() if _is_vector(column.type) else []
    if len(lengths) == 1 and lengths[0]:
        return {f"{name}_{k + 1}": pc.list_element(column, k) for k in range(lengths[0])}
    return {name: column}


def _rest(data: pa.Table, first: int, columns: Columns) -> Iterator[Row | Block]:
    """Blocks of finite numbers. Any other stretch goes row by row, to be parsed or refused."""
    step = max(_BLOCK // data.num_columns, 1000)
    for offset in range(0, len(data), step):
        part = data.slice(offset, step)
        features = [part.column(j) for j in columns.features]
        ends_in_totals = is_total(_cells(part.slice(len(part) - 1), 0)[0])
        if all(_is_numeric(column.type) for column in features) and not ends_in_totals:
            X = np.stack([column.to_numpy() for column in features], axis=1, dtype=np.float64)
            if np.isfinite(X).all():
                yield Block(X, {j: _cells(part, j) for j in columns.texts})
                continue
        yield from _rows(part, first + offset)


def _rows(data: pa.Table, offset: int) -> Iterator[Row]:
    for start in range(0, len(data), 20):
        part = data.slice(start, 20)
        rows = zip(*(_cells(part, j) for j in range(part.num_columns)), strict=True)
        for line, cells in enumerate(rows, start=offset + start + 1):
            yield Row(line, list(cells))


def _cells(data: pa.Table, j: int) -> list[str]:
    column = data.column(j)
    try:
        return list(map(as_cell, column.to_pylist()))
    except _UNREADABLE as error:
        if pa.types.is_temporal(column.type):
            return list(map(_moment, column))
        raise ValueError(
            f"{title(data.column_names, j)} cannot be decoded ({error}). Write it again, or drop "
            f"it with --ignore {argument(data.column_names, j)}."
        ) from error


def _moment(value: Any) -> str:
    """Python's dates end with the year 9999, which databases pass to mean "never"."""
    try:
        return as_cell(value.as_py())
    except _UNREADABLE:
        return f"{value.type} {value.value}"


def _is_vector(kind: pa.DataType) -> bool:
    is_list = isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)
    return is_list and _is_numeric(kind.value_type)


def _is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))
