"""Parquet, as one file or a folder of parts, with pandas' index as the identifier."""

import base64
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from distr.read import folders, limits
from distr.read.chunks import ENTRIES, Chunks
from distr.read.contents import Contents
from distr.read.names import listed, matches
from distr.read.options import Options
from distr.read.table import features, transposed, vectors
from distr.read.table.columns import CATEGORIES, DATES, KEY, SAMPLE, Column, Lists, Table, spread
from distr.read.table.frames import as_column
from distr.read.table.numbers import as_cell
from distr.read.table.parquet_sizes import Sizes
from distr.read.table.reading import read_table
from distr.read.table.roles import Feature, telling

_UNNAMED = ("__index_level_", "__null_dask_index__")
_BATCH, _LISTS = 2**16, 2**10  # rows that are decoded at a time, and those of lists
_MOST_CUTS = 8  # of a row group, which can only be read from its start


@dataclass(frozen=True)
class _Stored:
    """The columns of a data set: their ``titles``, and what it has ``declared`` them to be.

    ``index`` are those of pandas' index, and ``needed`` those whose spelling may matter.
    """

    schema: pa.Schema
    titles: list[str]
    declared: dict[int, str]
    index: list[int]
    needed: set[int]

    def columns(self, data: pa.Table) -> dict[int, Column]:
        places = map(self.schema.get_field_index, data.column_names)
        return {j: self._column(j, own) for j, own in zip(places, data.columns, strict=True)}

    def _column(self, j: int, data: pa.ChunkedArray) -> Column:
        name, needed, kind = self.titles[j], j in self.needed, data.type
        if _is_list(kind):
            values, lengths = _flat(data)
            return Column(name, lists=Lists(values.to_numpy(), lengths))
        if j in self.declared or pa.types.is_temporal(kind):
            text = _spelled(data.cast(pa.large_string())) if needed or j in self.declared else None
            return Column(name, text=text, declared=self.declared.get(j, DATES))
        if _is_numeric(kind) and not (needed and data.null_count):
            return Column(name, data.to_numpy())
        if kind.num_fields or "binary" in str(kind):  # of which a sample shows if it wraps numbers
            return Column(name, text=_spelled(data, len(data) if needed else SAMPLE))
        return as_column(name, data.to_pandas(integer_object_nulls=True), needed)


def read_parquet(path: Path, options: Options) -> Contents:
    top = path.resolve()
    paths, pictures = folders.parquet_parts(top) if top.is_dir() else ([top], [])
    notes = [f"Read as one table: {_listed(paths, top)}."] * top.is_dir()
    notes += [f"Set aside the pictures {_listed(pictures, top)}."] * bool(pictures)
    with _decoding():
        dataset, parts = _dataset(paths, top)
        stored, sizes = _described(dataset, parts[0], options), list(map(Sizes, parts))
        n_rows, n_bytes = dataset.count_rows(), sum(own.of_numbers for own in sizes)
        limits.check_dense((n_rows,), options.max_size)
        used = [j for j in range(len(stored.titles)) if _is_used(stored, j, options)]
        ranged = _ranges(parts)
        index = [len(stored.titles)] if ranged else [j for j in stored.index if j in used]

        def table(on_disk: dict[int, Column]) -> Table:
            held = [j for j in used if j not in on_disk]
            _check_size(stored, held, sizes, n_rows, options.max_size)
            data = dataset.to_table([stored.schema[j].name for j in held], use_threads=False)
            found = stored.columns(data) | on_disk
            columns = [found.get(j, Column(name)) for j, name in enumerate(stored.titles)]
            return Table(columns + ranged, n_rows, index, notes, decimal=options.decimal)

        if limits.in_chunks(n_bytes, path, options.chunked):
            shown = table(_first_rows(parts, stored, used))
            if not transposed.is_turned(shown, options):
                step = max(1, 8 * ENTRIES * n_rows // max(n_bytes, 1))
                return read_table(shown, options, partial(_in_chunks, stored, parts, step))
        return read_table(table({}), options)


def _listed(paths: Sequence[Path], top: Path) -> str:
    return listed(path.relative_to(top).as_posix() for path in paths)


@contextmanager
def _decoding() -> Iterator[None]:
    """With pyarrow's errors as those that stand for damage or for a refusal."""
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        if isinstance(error, NotImplementedError) or "Not yet implemented" in str(error):
            raise ValueError(
                f"pyarrow cannot decode it ({error}). Write it again with the default settings."
            ) from error
        raise OSError(str(error)) from error


def _dataset(paths: Sequence[Path], top: Path) -> tuple[ds.Dataset, list[Any]]:
    """The data set, and those of its parts that have rows. A key such as donor=07 stays text."""

    def keys(path: Path) -> list[str]:
        named = (folder.partition("=") for folder in path.relative_to(top).parts[:-1])
        return [unquote(key) for key, sign, _ in named if sign]

    found = ds.dataset(list(map(str, paths)), format="parquet").get_fragments()
    parts = {Path(part.path): part for part in found if part.metadata.num_rows}
    if not parts:
        raise ValueError("the file has no rows. Give one row per sample.")
    first, schema = next((path, part.physical_schema) for path, part in parts.items())
    if len(set(schema.names)) < len(schema):
        raise ValueError("several of its columns have one name. Give each a name of its own.")
    for path, part in parts.items():
        try:
            alike = ({*part.physical_schema.names}, keys(path)) == ({*schema.names}, keys(first))
            schema = pa.unify_schemas([schema, part.physical_schema], promote_options="permissive")
        except pa.ArrowException:
            alike = False
        if not alike:
            raise ValueError(
                f"{first.relative_to(top)} and {path.relative_to(top)} differ in their columns. "
                "Name one file, or keep only the parts of one table in the folder."
            )
    fields = [pa.field(key, pa.string()) for key in keys(first) if key not in schema.names]
    dataset = ds.dataset(
        list(map(str, parts)),
        pa.schema([*schema, *fields], schema.metadata),
        ds.ParquetFileFormat(pre_buffer=False),
        partitioning=ds.partitioning(pa.schema(fields), flavor="hive") if fields else None,
        partition_base_dir=str(top),
    )
    return dataset, list(dataset.get_fragments())


def _described(dataset: ds.Dataset, part: Any, options: Options) -> _Stored:
    """pyarrow gives back categories of numbers as plain numbers, so the writer's record is read."""
    schema, stated = dataset.schema, (part.metadata.metadata or {}).get(b"ARROW:schema")
    written = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stated))) if stated else schema
    coded = {field.name for field in written if pa.types.is_dictionary(field.type)}
    records = (schema.pandas_metadata or {}).get("columns", [])
    coded |= {own.get("field_name") for own in records if own["pandas_type"] == "categorical"}
    declared = {j: CATEGORIES for j, name in enumerate(schema.names) if name in coded}
    declared |= dict.fromkeys(range(len(part.physical_schema), len(schema)), KEY)
    titles = ["" if name.startswith(_UNNAMED) else name.strip() for name in schema.names]
    indices = (schema.pandas_metadata or {}).get("index_columns", [])
    index = [j for j, name in enumerate(schema.names) if name in indices]
    return _Stored(schema, titles, declared, index, telling(titles, options).union(index))


def _ranges(parts: Sequence[Any]) -> list[Column]:
    """pandas' index, if it is a range in each part and does more than count that part's rows."""
    name, ranges = None, []
    for part in parts:
        match (part.physical_schema.pandas_metadata or {}).get("index_columns"):
            case [{"name": name, "start": start, "stop": stop, "step": step}] if (
                len(range(start, stop, step)) == part.metadata.num_rows
            ):
                ranges.append(range(start, stop, step))
            case _:
                return []
    if name is None and all(own == range(len(own)) for own in ranges):
        return []
    values = np.concatenate([np.arange(own.start, own.stop, own.step) for own in ranges])
    return [Column("" if name is None else str(name).strip(), values)]


def _is_used(stored: _Stored, j: int, options: Options) -> bool:
    """Whether to read the column at all."""
    name = stored.titles[j]

    def is_among(given: Sequence[str | None]) -> bool:
        return any(own and (matches([name], own) or own == str(j + 1)) for own in given)

    if is_among([*options.annotations.values(), options.id, options.use, *options.keep]):
        return True
    if is_among(options.ignore) or not _is_list(stored.schema[j].type):
        return not is_among(options.ignore)
    fitted = not options.fitted or any(vectors.is_entry(own, name) for own in options.fitted)
    return fitted and not options.use


def _check_size(
    stored: _Stored, held: list[int], sizes: list[Sizes], n_rows: int, limit: float
) -> None:
    spent = 0
    for j in held:
        what = f'unpacked as far as column "{stored.titles[j] or j + 1}" (see --ignore), the file'
        terms = chain.from_iterable(own.of_column(stored.schema[j].name, limit) for own in sizes)
        for n_bytes in [8 * n_rows] if stored.declared.get(j) == KEY else terms:
            limits.check(what, spent := spent + n_bytes, limit)


def _batches(
    part: Any, schema: pa.Schema, size: int, groups: list[int] | None = None
) -> Iterator[pa.Table]:
    """The columns of ``schema``, ``size`` rows at a time. A scanner would hold whole row groups."""
    keys = ds.get_partition_keys(part.partition_expression)
    keys = {name: keys.get(name) for name in set(schema.names) - set(part.physical_schema.names)}
    own = [name for name in schema.names if name not in keys]
    with pq.ParquetFile(part.path, buffer_size=1 << 16, pre_buffer=False) as file:
        for batch in file.iter_batches(min(size, _BATCH), groups, own, use_threads=False):
            data = [
                pa.repeat(keys[name], len(batch)) if name in keys else batch[name]
                for name in schema.names
            ]
            yield pa.table(data, schema.names).cast(schema)


def _first_rows(parts: list[Any], stored: _Stored, used: list[int]) -> dict[int, Column]:
    """Stand-ins for the columns that can stay on disk, as no later row could change their role.

    Those are plain numbers with a value in the first rows, and lists with all their lengths.
    """
    fields = {
        j: stored.schema[j] for j in used if j not in stored.declared and j not in stored.index
    }
    numeric = [f for j, f in fields.items() if _is_numeric(f.type) and j not in stored.needed]
    found = stored.columns(next(_batches(parts[0], pa.schema(numeric), SAMPLE))) if numeric else {}
    for j, field in fields.items():
        if _is_list(field.type):
            batches = (b for part in parts for b in _batches(part, pa.schema([field]), _LISTS))
            values, lengths = _flat(next(batches)[0])
            lengths = np.concatenate([lengths, *(_flat(batch[0])[1] for batch in batches)])
            found[j] = Column(stored.titles[j], lists=Lists(values.to_numpy(), lengths))
    return {j: column for j, column in found.items() if not column.is_empty}


def _in_chunks(
    stored: _Stored, parts: list[Any], step: int, chosen: list[Feature], decimal: str | None
) -> Chunks:
    readers, sizes = [], []
    read, first = partial(_chunk, stored, chosen, decimal), 0
    for part in parts:
        for groups, n_rows in _runs([group.num_rows for group in part.row_groups], step):
            size = max(step, -(-n_rows // _MOST_CUTS))
            for start in range(0, n_rows, size):
                sizes.append(min(size, n_rows - start))
                readers.append(partial(read, part, groups, start, sizes[-1], first))
                first += sizes[-1]
    return Chunks(tuple(readers), tuple(sizes), sum(len(feature.names) for feature in chosen))


def _runs(sizes: list[int], step: int) -> Iterator[tuple[list[int], int]]:
    """Row groups and their rows, with small ones joined up to ``step`` rows."""
    groups: list[int] = []
    n_rows = 0
    for group, size in enumerate(sizes):
        groups, n_rows = [*groups, group], n_rows + size
        if group + 1 == len(sizes) or n_rows + sizes[group + 1] > step:
            yield groups, n_rows
            groups, n_rows = [], 0


def _chunk(
    stored: _Stored,
    chosen: list[Feature],
    decimal: str | None,
    part: Any,
    groups: list[int],
    start: int,
    size: int,
    first: int,
) -> np.ndarray:
    """``size`` rows of some row groups from their row ``start``, which is the table's ``first``."""
    schema, batches, seen = pa.schema([stored.schema[feature.j] for feature in chosen]), [], 0
    with _decoding():
        for batch in _batches(part, schema, size, groups):
            if seen + len(batch) > start:
                batches.append(batch.slice(max(start - seen, 0)))
            if (seen := seen + len(batch)) >= start + size:
                break
        found = stored.columns(pa.concat_tables(batches).slice(0, size))
    columns = [found.get(j, Column(name)) for j, name in enumerate(stored.titles)]
    table = Table(columns, size, place=lambda row: f"row {first + row + 1}")
    return features.matrix(table, chosen, decimal)


def _spelled(data: pa.ChunkedArray, most: int | None = None) -> np.ndarray:
    """The cells as text, or only so many of them with the others empty."""
    rows = spread(np.arange(len(data)), most or len(data))
    text, cells = np.full(len(data), "", object), data.take(rows).to_pylist()
    text[rows] = [as_cell(c.decode(errors="replace") if isinstance(c, bytes) else c) for c in cells]
    return text


def _flat(column: pa.ChunkedArray) -> tuple[pa.ChunkedArray, np.ndarray]:
    """The numbers in a column of lists, nested lists or tensors, and how many each row has."""
    ends = np.arange(len(column) + 1)
    while _is_list(column.type):
        if storage := getattr(column.type, "storage_type", None):
            column = pa.chunked_array([chunk.storage for chunk in column.chunks], storage)
        lengths = pc.list_value_length(column).fill_null(0).to_numpy()
        ends, column = np.append(0, np.cumsum(lengths))[ends], pc.list_flatten(column)
    return column.cast(pa.int8()) if pa.types.is_boolean(column.type) else column, np.diff(ends)


def _is_list(kind: pa.DataType) -> bool:
    """Whether it is a list of numbers, or of such lists. A tensor is stored as one."""
    kind = getattr(kind, "storage_type", kind)
    if not isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType):
        return False
    inner = kind.value_type
    return _is_numeric(inner) or pa.types.is_boolean(inner) or _is_list(inner)


def _is_numeric(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))
