"""The rows of one Parquet file or of several, decoded a span at a time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

_BATCH = 2**16  # rows
_MOST_CUTS = 8  # of a row group, which can only be read from its start
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class Span:
    """``size`` rows of some row ``groups`` of a file, from row ``skip`` of those groups.

    The first is row ``first`` of the whole table. ``index`` is that of pandas, if it is a range,
    and ``keys`` are the values that the file's folders are named for, as in ``donor=7``.
    """

    path: Path
    groups: range
    skip: int
    size: int
    first: int
    index: range | None
    keys: Mapping[str, str]

    def part(self, start: int, size: int) -> "Span":
        size = min(size, self.size - start)
        index = self.index and self.index[start : start + size]
        return replace(
            self, skip=self.skip + start, size=size, first=self.first + start, index=index
        )

    def cut(self, group_sizes: Sequence[int], step: int) -> Iterator["Span"]:
        """A whole file in spans of about ``step`` rows. Small groups share one."""
        begin = start = n_rows = 0
        for end, group_size in enumerate(group_sizes, start=1):
            n_rows += group_size
            if end == len(group_sizes) or n_rows + group_sizes[end] > step:
                run = replace(self.part(start, n_rows), groups=range(begin, end), skip=0)
                size = max(step, -(-n_rows // _MOST_CUTS))
                yield from (run.part(offset, size) for offset in range(0, n_rows, size))
                begin, start, n_rows = end, start + n_rows, 0

    def read(self, leaves: Sequence[int]) -> pa.Table:
        """The fields that these flat columns of the file make up."""
        batches, seen = [], 0
        with opened(self.path) as parquet:
            for batch in parquet.reader.iter_batches(
                min(self.size, _BATCH), list(self.groups), list(leaves), use_threads=False
            ):
                if seen + len(batch) > self.skip:
                    batches.append(batch.slice(max(self.skip - seen, 0)))
                if (seen := seen + len(batch)) >= self.skip + self.size:
                    return pa.Table.from_batches(batches).slice(0, self.size)
        raise OSError(f"{self.path.name} has fewer rows than it states")


def whole_file(path: Path, parquet: pq.ParquetFile, first: int, top: Path) -> Span:
    """All of a file at or below ``top``, whose first row is row ``first`` of the table."""
    n_rows, index = parquet.metadata.num_rows, None
    match (parquet.schema_arrow.pandas_metadata or {}).get("index_columns"):
        case [{"start": start, "stop": stop, "step": step}]:
            if len(range(start, stop, step)) == n_rows:
                index = range(start, stop, step)
    pairs = (folder.split("=", 1) for folder in path.relative_to(top).parts[:-1] if "=" in folder)
    keys = {
        unquote(key): "" if value == _NO_VALUE else unquote(value)
        for key, value in pairs
        if key not in parquet.schema_arrow.names
    }
    return Span(path, range(parquet.num_row_groups), 0, n_rows, first, index, keys)


def first_spans(files: Sequence[Span], n_rows: int) -> list[Span]:
    return [file.part(0, n_rows - file.first) for file in files if file.first < n_rows]


@contextmanager
def opened(path: Path, **settings: object) -> Iterator[pq.ParquetFile]:
    """The file, with pyarrow's errors as those that stand for damage or for a refusal."""
    with path.open("rb") as file:
        try:
            yield pq.ParquetFile(file, buffer_size=1 << 16, pre_buffer=False, **settings)
        except (pa.ArrowException, OSError) as error:
            if isinstance(error, NotImplementedError) or "Not yet implemented" in str(error):
                raise ValueError(
                    f"pyarrow cannot decode it ({error}). Write it again with the default settings."
                ) from error
            raise OSError(f"{path.name}: {error}") from error
