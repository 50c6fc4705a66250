"""Parquet, with pandas' index as the identifier and a column of vectors as so many features.

Whole or in chunks, from one file or a folder of parts, the rows take the same way.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from distr.read import folders, limits
from distr.read.chunks import ENTRIES, Chunks
from distr.read.contents import Contents
from distr.read.names import listed, matches
from distr.read.options import Options
from distr.read.table import vectors
from distr.read.table.columns import Columns, argument, title
from distr.read.table.numbers import as_cell
from distr.read.table.parquet_parts import Span, first_spans, opened, whole_file
from distr.read.table.parquet_sizes import Sizes
from distr.read.table.reading import (
    HEAD,
    Block,
    Table,
    first_rows,
    from_header,
    is_total,
    read_body,
)
from distr.read.table.rows import Row

_BLOCK = 2**20  # cells
_UNREADABLE = (OverflowError, ValueError, LookupError)
_UNNAMED = ("__index_level_", "__null_dask_index__")


class _Field(NamedTuple):
    """A stored column, with the ``length`` of its vectors if it has any. An unread one is null."""

    title: str
    length: int
    is_read: bool

    @property
    def names(self) -> list[str]:
        return vectors.entry_names(self.title, self.length) or [self.title]


@dataclass(frozen=True)
class _Decoder:
    """How stored rows become a table of flat columns, decided once for all spans.

    ``leaves`` are the file's flat columns that are read, and ``index`` the places of pandas' index
    in the table. If that is a range, it is the last column, under the title ``range_title``.
    """

    fields: list[_Field]
    leaves: list[int]
    index: list[int]
    range_title: str | None

    def __call__(self, span: Span) -> pa.Table:
        stored = iter(span.read(self.leaves).columns if self.leaves else ())
        names, columns = [], []
        for field in self.fields:
            column = next(stored) if field.is_read else pa.nulls(span.size)
            names += field.names
            columns += _spread(column, field, span.first) if field.length else [column]
        for key, value in span.keys.items():
            names.append(key)
            columns.append(pa.repeat(int(value) if _is_whole(value) else value, span.size))
        if self.range_title is not None and span.index:
            names.append(self.range_title)
            columns.append(np.arange(span.index.start, span.index.stop, span.index.step))
        return pa.table(columns, names=names)


def read_parquet(path: Path, options: Options) -> Contents:
    top = path.resolve()
    files, sizes = _files(folders.parquet_parts(top) if top.is_dir() else [top], top)
    n_rows, n_bytes = sum(file.size for file in files), sum(own.of_numbers for own in sizes)
    limits.check_dense((n_rows,), options.max_size)
    chunked = limits.in_chunks(n_bytes, path, options.chunked)
    decode = _decoder(files, sizes, options, chunked)

    head = [decode(span) for span in first_spans(files, HEAD)]
    rows = (_rows(data, file.first) for data, file in zip(head, files, strict=False))
    header = Row(0, head[0].column_names)
    table = from_header(header, first_rows(chain.from_iterable(rows)), options, index=decode.index)
    table = replace(table, body=[])
    if top.is_dir():
        parts = listed(file.path.relative_to(top).as_posix() for file in files)
        table.notes.insert(0, f"Read as one table: {parts}.")
    if not chunked:
        return _samples(files, decode, table, options, ends=n_rows > 1)
    step = max(1, 8 * ENTRIES * n_rows // max(n_bytes, 1))
    spans = [
        span for file, own in zip(files, sizes, strict=True) for span in file.cut(own.groups, step)
    ]
    return _in_chunks(
        [
            partial(_samples, [span], decode, table, options, 1 < span.first + span.size == n_rows)
            for span in spans
        ]
    )


def _files(paths: Sequence[Path], top: Path) -> tuple[list[Span], list[Sizes]]:
    """The files that have rows, which must all have the same columns."""
    files: list[Span] = []
    sizes: list[Sizes] = []
    for path in paths:
        with opened(path) as parquet:
            file = whole_file(path, parquet, files[-1].first + files[-1].size if files else 0, top)
            if file.size:
                files.append(file)
                sizes.append(Sizes(path, parquet))
    if not files:
        raise ValueError("the file has no rows. Give one row per sample.")
    for file, own in zip(files, sizes, strict=True):
        columns = (own.schema.names, own.leaves, [*file.keys])
        if columns != (sizes[0].schema.names, sizes[0].leaves, [*files[0].keys]):
            raise ValueError(
                f"{files[0].path.relative_to(top)} and {file.path.relative_to(top)} differ in "
                "their columns. Name one file, or keep only the parts of one table in the folder."
            )
    return files, sizes


def _decoder(files: list[Span], sizes: list[Sizes], options: Options, chunked: bool) -> _Decoder:
    """Which columns to read, within the limit. In chunks, only the text is held in memory."""
    schema = sizes[0].schema
    indices = (schema.pandas_metadata or {}).get("index_columns", [])
    titles = ["" if name.startswith(_UNNAMED) else name.strip() for name in schema.names]
    ignored = _references(titles, options.ignore)
    needed = _references(titles, [*options.annotations.values(), options.id or ""])

    leaves: list[int] = []
    fields, index, place, spent = [], [], 0, 0
    for j, (field, name) in enumerate(zip(schema, titles, strict=True)):
        is_list = _is_list(field.type)
        # A number counts the entries of the vectors before it, and within one names an entry.
        ways = {j} if is_list else {j, str(place + 1)}
        unused = is_list and not _is_chosen(name, options)
        is_read = bool(ways & needed or not (ways & ignored or unused))
        if is_read:
            leaves += sizes[0].leaves[j]
            index += [place] if field.name in indices else []
        if is_read and not (chunked and (is_list or _is_numeric(field.type))):
            what = f'unpacked as far as column "{name or place + 1}" (see --ignore), the file'
            for n_bytes in chain.from_iterable(own.of_column(j, options.max_size) for own in sizes):
                limits.check(what, spent := spent + n_bytes, options.max_size)
        length = _length(files, sizes[0].leaves[j]) if is_read and is_list else 0
        fields.append(_Field(name, length, is_read))
        place += length or 1

    range_title = None
    if all(file.index for file in files):
        name = indices[0]["name"]
        if name is not None or any(file.index != range(file.size) for file in files):
            range_title = "" if name is None else str(name).strip()
            index = [place + len(files[0].keys)]
    return _Decoder(fields, leaves, index, range_title)


def _is_chosen(name: str, options: Options) -> bool:
    """Whether ``--use`` or a saved fit leaves a column of vectors any part in the features."""
    if options.use:
        return bool(matches([name], options.use))
    return not options.fitted or any(vectors.is_entry(own, name) for own in options.fitted)


def _samples(
    spans: list[Span], decode: _Decoder, table: Table, options: Options, ends: bool
) -> Contents:
    rest = (part for span in spans for part in _rest(decode(span), span.first, table.columns))
    return read_body(table, rest, options, ends)


def _in_chunks(readers: list[Callable[[], Contents]]) -> Contents:
    """One pass keeps the text. The numbers are read again whenever they are needed."""
    parts = [replace(part := read(), X=part.X.shape) for read in readers]
    filled = [(read, part.X[0]) for read, part in zip(readers, parts, strict=True) if part.X[0]]
    numbers = tuple(partial(_numbers, read) for read, _ in filled)
    return replace(
        parts[-1],
        X=Chunks(numbers, tuple(size for _, size in filled), parts[0].X[1]),
        names=parts[0].names and [name for part in parts for name in part.names or ()],
    ).annotated(
        {
            flag: np.concatenate([part.annotations[flag] for part in parts])
            for flag in parts[0].annotations
        }
    )


def _numbers(read: Callable[[], Contents]) -> np.ndarray:
    return read().X


def _references(titles: list[str], given: Iterable[str]) -> set[int | str]:
    """The stored columns that are named, and as text the numbers that name none."""
    found: set[int | str] = set()
    for name in filter(None, given):
        found.update(matches(titles, name) or [name])
    return found


def _length(files: list[Span], leaves: range) -> int:
    """That of the vectors in the first rows of a column of lists, or 0."""
    heads = [_flat(span.read(leaves).column(0)) for span in first_spans(files, HEAD)]
    lengths = [n for _, own in heads for n in own.tolist() if n]
    return vectors.usual_length(lengths, pa.types.is_floating(heads[0][0].type))


def _spread(column: pa.ChunkedArray, field: _Field, first: int) -> list[pa.Array]:
    values, lengths = _flat(column)
    if (odd := lengths != field.length).any():
        cause = vectors.odd_length(lengths[odd.argmax()], field.length)
        raise ValueError(
            f'line {first + odd.argmax() + 1}, column "{field.title}": {cause}, or drop the '
            f"column with --ignore {argument([field.title], 0)}."
        )
    if values.null_count or pa.types.is_boolean(values.type):
        values = values.cast(pa.float64(), safe=False)
    matrix = values.to_numpy().reshape(len(lengths), field.length)
    return [pa.array(entry, from_pandas=True) for entry in matrix.T]


def _flat(column: pa.ChunkedArray) -> tuple[pa.ChunkedArray, np.ndarray]:
    """The numbers in a column of lists, nested lists or tensors, and how many each row has."""
    ends = np.arange(len(column) + 1)
    while _is_list(column.type):
        if storage := getattr(column.type, "storage_type", None):
            column = pa.chunked_array([chunk.storage for chunk in column.chunks], storage)
        lengths = pc.list_value_length(column).fill_null(0).to_numpy()
        ends, column = np.append(0, np.cumsum(lengths))[ends], pc.list_flatten(column)
    return column, np.diff(ends)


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


def _is_whole(text: str) -> bool:
    return text.isdecimal() and len(text) < 19 and str(int(text)) == text


def _is_list(kind: pa.DataType) -> bool:
    """Whether it is a list of numbers, or of such lists. A tensor is stored as one."""
    kind = getattr(kind, "storage_type", kind)
    if not isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType):
        return False
    inner = kind.value_type
    return _is_numeric(inner) or pa.types.is_boolean(inner) or _is_list(inner)


def _is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))
