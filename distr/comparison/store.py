"""A CSV file with a row for each run, which a crash at any moment leaves readable."""

import csv as delimited
import io
import json
import lzma
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock, Timeout

from distr.write.folder import write_whole
from distr.write.tables import csv

Row = dict[str, Any]

# The columns that stay text even where they look like numbers.
TEXT = (
    *("case", "dataset", "method", "error", "fingerprint", "labels_digest"),
    *("library", "commit", "version", "machine", "date"),
)
BULKY = ("map", "labels", "about")  # what would swamp a table of scores
_BANNER = b"# distr results, format "
_FORMAT = 2  # of a folder


@dataclass(frozen=True)
class Store:
    """Rows are only added, and the last one with the same `keys` stands.

    The `version` of the format stands in a last column, "format", or with `banner` in a line above
    the header. A path that ends in .xz is compressed, and is only ever written whole.

    If the `own` columns are given, any other is the user's. It is read as text, and a row that
    replaces another takes over its cells there. `renamed` has the present names of the columns
    of earlier formats.
    """

    path: Path
    keys: Sequence[str]
    version: int = 1
    banner: bool = False
    own: Sequence[str] = ()
    renamed: Mapping[str, str] = field(default_factory=dict)

    def read(self) -> pd.DataFrame:
        """An empty cell is "" in the `TEXT` columns, and NaN in the others."""
        content, versions = self._whole_lines()
        if not content:
            return pd.DataFrame(columns=list(self.keys))
        try:
            text = [*TEXT, *self.added(pd.read_csv(io.BytesIO(content), nrows=0))]
            table = pd.read_csv(
                io.BytesIO(content),
                dtype=dict.fromkeys(text, str),
                keep_default_na=False,
                na_values=[""],
                float_precision="round_trip",
                low_memory=False,
            )
        except ValueError as error:
            raise self._refusal(f"is damaged ({error})") from error
        if "format" in table:
            self._check(versions := list(table.pop("format").unique()))
        if missing := [key for key in self.keys if key not in table]:
            raise self._refusal(f'holds runs of another kind, with no column "{missing[0]}"')
        for name in table.columns.intersection(text):
            table[name] = table[name].fillna("").astype(str).str.removeprefix("'")
        earlier = self.version not in versions
        return self.latest(table.rename(columns=self.renamed) if earlier else table)

    def added(self, table: pd.DataFrame) -> list[str]:
        """The columns that are the user's."""
        known = {*self.own, *self.renamed, *self.renamed.values(), "format"}
        return [name for name in table if self.own and name not in known]

    def latest(self, *tables: pd.DataFrame) -> pd.DataFrame:
        """The rows of all the tables that no later one replaces."""
        return stacked(*tables).drop_duplicates(list(self.keys), keep="last", ignore_index=True)

    def write(self, table: pd.DataFrame) -> None:
        """Replace the file, whole or not at all."""
        content = self._encoded(table)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        write_whole(self.path, lzma.compress(content) if self.path.suffix == ".xz" else content)

    def merge(self, table: pd.DataFrame) -> None:
        """Add many rows at once."""
        with self.locked():
            stored = self.read()
            kept = stored[[*self.keys, *self.added(stored)]]
            if self.added(stored):
                table = table.merge(kept, "left", list(self.keys))
            self.write(self.latest(stored, table))

    @contextmanager
    def appending(self) -> Iterator[Callable[[Row], None]]:
        """Yield a function that adds a row, which is on the disk when the function returns."""
        columns: list[str] = []

        def append(row: Row) -> None:
            row = row | kept.get(tuple(row[key] for key in self.keys), {})
            # The first row writes the file anew, which mends a cut line and upgrades the format.
            if row.keys() - columns:
                table = self.latest(self.read(), pd.DataFrame([row]))
                self.write(table)
                columns[:] = table.columns
                return
            lines = self._encoded(pd.DataFrame([row], columns=columns))
            with self.path.open("ab") as file:
                file.write(lines.splitlines(keepends=True)[-1])
                file.flush()
                os.fsync(file.fileno())

        with self.locked():
            stored = self.read()
            keys = stored[list(self.keys)].itertuples(index=False, name=None)
            kept = dict(zip(keys, stored[self.added(stored)].to_dict("records"), strict=False))
            yield append

    def locked(self) -> AbstractContextManager[object]:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            return FileLock(self.path.with_name(f".{self.path.stem}.lock")).acquire(timeout=0)
        except Timeout:
            raise ValueError(
                f"Another run is adding to {self.path}. Wait for it, or stop it."
            ) from None

    def _whole_lines(self) -> tuple[bytes, list[Any]]:
        """The table without a last line that a crash cut short, and the version in its banner."""
        versions = []
        content = self.path.read_bytes() if self.path.exists() else b""
        if content and self.path.suffix == ".xz":
            try:
                content = lzma.decompress(content)
            except lzma.LZMAError as error:
                raise self._refusal("is damaged") from error
        if _BANNER.startswith(content[: len(_BANNER)]):
            banner, _, content = content.partition(b"\n")
            self._check(versions := [int(number) for number in re.findall(rb"\d+", banner)])
        elif not re.match(rb".*,format(,.*)?\r?\n", content):
            raise self._refusal("is not a table of runs that distr wrote")
        end = content.rfind(b"\n") + 1
        lines = (content.partition(b"\n")[0], content[end:])
        header, last = delimited.reader(line.decode(errors="replace") for line in lines)
        # An editor may save the file without its last line break.
        whole = dict(zip(header, last, strict=False)).get("format")
        return content if whole else content[:end], versions

    def _check(self, versions: Iterable[object]) -> None:
        if unknown := set(versions) - set(range(1, self.version + 1)):
            raise self._refusal(f"is in format {unknown.pop()}, which needs a later distr")

    def _refusal(self, cause: str) -> ValueError:
        return ValueError(f"{self.path} {cause}. Move it, or name another folder.")

    def _encoded(self, table: pd.DataFrame) -> bytes:
        head = b"%s%d\n" % (_BANNER, self.version) if self.banner else b""
        table = table if self.banner else table.assign(format=self.version)
        return head + csv({name: map(_cell, cells) for name, cells in table.items()})


class Folder:
    """The runs in runs.csv, which starts with `columns`. Their `BULKY` columns are in maps.csv.

    Format 1 had no labels in maps.csv, and its "global" was taken over prototypes.
    """

    def __init__(self, path: Path, keys: Sequence[str], columns: Sequence[str] = ()) -> None:
        self.keys, self.columns = list(keys), columns
        renamed = {"global": "prototype_global"}
        self.runs = Store(path / "runs.csv", keys, _FORMAT, own=columns, renamed=renamed)
        self.maps = Store(path / "maps.csv", keys, _FORMAT, own=(*keys, *BULKY))

    def read(self) -> pd.DataFrame:
        runs, maps = self.runs.read(), self.maps.read()
        maps = maps.drop(columns=self.maps.added(maps))
        return runs.merge(maps, "left", self.keys) if len(runs) and len(maps) else runs

    def merge(self, table: pd.DataFrame) -> None:
        self.read()  # which refuses a stranger's file before either is written
        self.maps.merge(table.reindex(columns=[*self.keys, *BULKY]))
        self.runs.merge(table.drop(columns=list(BULKY), errors="ignore"))

    @contextmanager
    def appending(self) -> Iterator[Callable[[Row], None]]:
        with self.runs.appending() as add_run, self.maps.appending() as add_map:

            def append(row: Row) -> None:
                add_map({name: row.get(name) for name in (*self.keys, *BULKY)})
                add_run({k: row.get(k) for k in (*self.columns, *row) if k not in BULKY})

            yield append


def stacked(*tables: pd.DataFrame) -> pd.DataFrame:
    """One below the other, with the columns of all. An empty column decides no type."""
    columns = list(dict.fromkeys(name for table in tables for name in table))
    filled = [table.dropna(axis=1, how="all") for table in tables]
    table = pd.concat(filled, ignore_index=True).reindex(columns=columns)
    text = table.columns.intersection(TEXT)
    return table.assign(
        **{name: table[name].astype(str).where(table[name].notna(), "") for name in text}
    )


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return json.dumps(value, separators=(",", ":"))
    if isinstance(value, str):
        # `csv` shields a formula with an apostrophe, and `read` takes one off.
        return "'" * value.startswith("'") + " ".join(value.splitlines())
    if pd.isna(value):
        return ""
    return int(value) if float(value).is_integer() else value
