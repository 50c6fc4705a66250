"""A study's rows by the name of their case: the committed ones, and those made here."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from distr.comparison.store import BULKY, Folder, Row, Store, stacked

Rows = Mapping[str, Row]

RESULTS = Path(__file__).with_name("results")


def committed(results: str, timed: bool = False) -> Store:
    """Scores are the same on any machine, but each machine has times of its own."""
    return Store(RESULTS / f"{results}.csv", ("case", "machine") if timed else ("case",))


class Journal:
    """The committed rows, and those that are added in `folder`."""

    def __init__(self, committed: Store, folder: Path) -> None:
        self.committed, self.folder = committed, Folder(folder, committed.keys)

    def read(self) -> pd.DataFrame:
        return by_date(stacked(self.committed.read(), self.folder.read()))

    def appending(self) -> AbstractContextManager[Callable[[Row], None]]:
        return self.folder.appending()

    def publish(self, rows: Iterable[Row]) -> None:
        """Add `rows` to the committed file. It loses none but those that they replace."""
        new = pd.DataFrame(rows).drop(columns=list(BULKY), errors="ignore")
        table = self.committed.latest(self.committed.read(), new)
        self.committed.write(table.dropna(axis=1, how="all").sort_values("case", kind="stable"))


def by_date(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values("date", kind="stable") if len(table) else table


def restored(row: Row) -> Row:
    """Without its empty cells, and with whole numbers and lists as they were stored."""

    def value(cell: Any) -> Any:
        if isinstance(cell, str) and re.fullmatch(r"\[[-+.,\de]*\]", cell):
            return json.loads(cell)
        return int(cell) if isinstance(cell, float) and cell.is_integer() else cell

    return {name: value(cell) for name, cell in row.items() if np.all(pd.notna(cell))}


def matching(names: Iterable[str], patterns: Iterable[str]) -> list[str]:
    """The names that start with a match of some shell pattern, which must each match one."""
    names, found = list(names), set()
    for pattern in patterns:
        hits = [name for name in names if fnmatchcase(name, pattern + "*")]
        if not hits:
            raise ValueError(f"No case matches {pattern!r}. --list shows their names.")
        found.update(hits)
    return [name for name in names if name in found]
