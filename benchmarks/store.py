"""A study's rows by the name of their case: the committed ones, and those made here."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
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


def read(scores: Store) -> pd.DataFrame:
    """The committed rows, with their `BULKY` cells."""
    files = sorted(scores.path.with_suffix("").glob("*.csv.xz"))
    bulk = [Store(file, scores.keys).read() for file in files]
    return scores.read().merge(stacked(*bulk), "left", list(scores.keys)) if bulk else scores.read()


class Journal:
    """The committed rows, and those that are added in `folder`. A contest gives `columns`."""

    def __init__(self, committed: Store, folder: Path, columns: Sequence[str] = ()) -> None:
        self.committed, self.folder = committed, Folder(folder, committed.keys, columns)

    def read(self) -> pd.DataFrame:
        local = self.folder.read()
        added = [name for name in self.folder.runs.added(local) if name not in BULKY]
        return by_date(stacked(read(self.committed), local.drop(columns=added)))

    def appending(self) -> AbstractContextManager[Callable[[Row], None]]:
        return self.folder.appending()

    def publish(self, rows: Iterable[Row]) -> None:
        """Add `rows` to the committed file. It loses none but those that they replace.

        Their `BULKY` cells go into a folder of the same name. It has a file for each method, so
        that running one again adds little to the repository.
        """
        table = self.committed.latest(read(self.committed), pd.DataFrame(rows))
        table = table.dropna(axis=1, how="all").sort_values("case", kind="stable")
        keys, bulky = list(self.committed.keys), list(table.columns.intersection(BULKY))
        for method, own in table.groupby("method") if bulky else ():
            file = self.committed.path.with_suffix("") / f"{method}.csv.xz"
            Store(file, keys).write(own[[*keys, *bulky]])
        self.committed.write(table.drop(columns=bulky))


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
    """The names that start with a match of some shell pattern, or have one as a whole part."""
    names, found = list(names), set()
    for pattern in patterns:
        either = (f"{pattern}*", f"*/{pattern}/*")
        hits = [name for name in names if any(fnmatchcase(f"{name}/", each) for each in either)]
        if not hits:
            raise ValueError(f"No case matches {pattern!r}. One of them is called {names[0]}.")
        found.update(hits)
    return [name for name in names if name in found]
