"""The table of results: a row for each run.

Rows are only added, to a CSV file or to one for each shard. `pack` moves them all into one sorted,
compressed file of the same format, which is what is committed.
"""

import csv
import io
import lzma
import os
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any, Protocol

import pandas as pd
from filelock import FileLock, Timeout

from reports.experiments.run import SETTINGS, Run

SCORES = ("homogeneity", "silhouette", "nmi")
TIMES = ("fit_s", "affinity_s", "basis_s", "layout_s")
OUTCOMES = (*SCORES, "homogeneity_first", "in_use", "loss", "epsilon", "rounds", "converged")
LABEL_FREE = ("local", "global")
_COLUMNS_1 = (*SETTINGS, *OUTCOMES, *TIMES, "version", "error")
COLUMNS = (*_COLUMNS_1, *LABEL_FREE)

_HEAD = f"# distr results, format 2\n{','.join(COLUMNS)}\n"
_HEAD_1 = f"# distr results, format 1\n{','.join(_COLUMNS_1)}\n".encode()
_DIGITS = {"loss": ".7g", **dict.fromkeys(TIMES, ".3g")}


class Append(Protocol):
    def __call__(self, run: Run, outcome: Mapping[str, Any]) -> None: ...


def read(path: Path) -> pd.DataFrame:
    """The last row of each run. That of a failed run has an `error`, and no scores."""
    text = _HEAD + "".join(_rows(path))
    numbers = {name: [""] for name in (*OUTCOMES, *TIMES, *LABEL_FREE)}
    table = pd.read_csv(
        io.StringIO(text),
        skiprows=1,
        dtype={"version": str, "error": str, **dict.fromkeys(numbers, float)},
        keep_default_na=False,
        na_values=numbers,
    )
    table = table.astype({"dense": bool})
    return table.drop_duplicates(list(SETTINGS), keep="last", ignore_index=True)


def pack(path: Path) -> None:
    files = _files(path)
    with ExitStack() as locks:
        for file in files[1:]:
            locks.enter_context(_lock(file))
        last = {tuple(row.split(",")[: len(SETTINGS)]): row for row in _rows(path)}
        draft = path.with_suffix(".draft")
        draft.write_bytes(lzma.compress((_HEAD + "".join(sorted(last.values()))).encode()))
        draft.replace(files[0])
        for file in files[1:]:
            file.unlink(missing_ok=True)


def of_shard(path: Path, index: int, count: int) -> Path:
    return path if count == 1 else path.with_suffix(f".{index}-of-{count}.csv")


def runs(table: pd.DataFrame) -> list[Run]:
    return [Run(**row) for row in table[list(SETTINGS)].to_dict("records")]


@contextmanager
def appending(path: Path) -> Iterator[Append]:
    """Yield a function that adds a row, which is on the disk when the function returns."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with _lock(path), _mended(path).open("a", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")

        def append(run: Run, outcome: Mapping[str, Any]) -> None:
            row = {**asdict(run), **outcome}
            writer.writerow({name: _cell(name, value) for name, value in row.items()})
            file.flush()
            os.fsync(file.fileno())

        yield append


def _mended(path: Path) -> Path:
    """Leave at `path` a file of whole lines in the current format."""
    content, draft = _whole_lines(path), path.with_suffix(".mending")
    with draft.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    return draft.replace(path)


def _lock(path: Path) -> AbstractContextManager[Any]:
    try:
        return FileLock(path.with_suffix(".lock")).acquire(timeout=0)
    except Timeout:
        raise ValueError(f"Another run is adding to {path}. Wait for it, or stop it.") from None


def _files(path: Path) -> list[Path]:
    """The packed file, then those that rows are added to."""
    return [path.with_suffix(".csv.xz"), path, *sorted(path.parent.glob(f"{path.stem}.*-of-*.csv"))]


def _rows(path: Path) -> Iterator[str]:
    for file in _files(path):
        yield from (f"{row}\n" for row in _whole_lines(file).decode().split("\n")[2:-1])


def _whole_lines(path: Path) -> bytes:
    """The file in the current format, without a last line that a crash cut short."""
    content, head = path.read_bytes() if path.exists() else b"", _HEAD.encode()
    if content and path.suffix == ".xz":
        try:
            content = lzma.decompress(content)
        except lzma.LZMAError:
            raise ValueError(
                f"{path} is damaged. Restore it, or delete it to start anew."
            ) from None
    if head.startswith(content) or _HEAD_1.startswith(content):
        return head
    if content.startswith(_HEAD_1):
        blanks = b"," * (len(COLUMNS) - len(_COLUMNS_1))
        content = head + content.removeprefix(_HEAD_1).replace(b"\n", blanks + b"\n")
    if not content.startswith(head):
        raise ValueError(
            f"{path} is not a table of results in format 1 or 2, which this version reads. "
            "Update the checkout, or name another folder."
        )
    return content[: content.rindex(b"\n") + 1]


def _cell(name: str, value: Any) -> Any:
    if isinstance(value, float):
        return format(value, _DIGITS.get(name, ".4g"))
    if isinstance(value, str):
        return " ".join(value.split())  # one row, one line
    return int(value) if isinstance(value, bool) else value
