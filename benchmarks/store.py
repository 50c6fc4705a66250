"""A study's rows by the name of their case: the committed ones, and those made here."""

import json
import re
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from distr.comparison.scoring import SCORES
from distr.comparison.store import Row, Store

Rows = Mapping[str, Row]


def keys(timed: bool) -> tuple[str, ...]:
    """Scores are the same on any machine, but each machine has times of its own."""
    return ("case", "machine") if timed else ("case",)


def read(path: Path, timed: bool) -> pd.DataFrame:
    """The rows of a CSV file, after those of the JSON file that it succeeds."""
    store = Store(path, keys(timed))
    return store.latest(from_json(path.with_suffix(".json")), store.read())


def publish(path: Path, timed: bool, rows: pd.DataFrame) -> None:
    """Add `rows` to a committed file. It loses none but those that they replace."""
    store = Store(path, keys(timed))
    table = store.latest(read(path, timed), rows.drop(columns="map", errors="ignore"))
    store.write(table.dropna(axis=1, how="all").sort_values("case", kind="stable"))
    path.with_suffix(".json").unlink(missing_ok=True)


def from_json(path: Path) -> pd.DataFrame:
    """The rows that an earlier release stored, each with the machine that its file names."""
    if not path.exists():
        return pd.DataFrame(columns=["case"])
    try:
        saved = json.loads(path.read_text())
        if saved["version"] != 1:
            raise ValueError(f"its format is {saved['version']}")
        machine = "{cpu}, {num_cpu} cores, {ram}, {os}".format_map(saved["hardware"])
    except (ValueError, KeyError, TypeError) as error:
        raise ValueError(f"{path} cannot be read ({error}). Restore it, or move it.") from error
    table = pd.DataFrame(
        {"case": case, **row, "error": "", "machine": machine}
        for case, row in saved["rows"].items()
    )
    if path.stem == "quality":  # which held points, where the harness has scores from 0 to 1
        scores = table.columns.intersection(list(SCORES))
        table[scores] = (table[scores] / 100).round(4)
    return table


def by_case(table: pd.DataFrame) -> dict[str, Row]:
    """Each row without its empty cells, and with whole numbers and lists as they were stored."""

    def restored(value: Any) -> Any:
        if isinstance(value, str) and re.fullmatch(r"\[[-+.,\de]*\]", value):
            return json.loads(value)
        return int(value) if isinstance(value, float) and value.is_integer() else value

    return {
        row["case"]: {name: restored(cell) for name, cell in row.items() if np.all(pd.notna(cell))}
        for row in table.to_dict("records")
    }


def matching(names: Iterable[str], patterns: Iterable[str]) -> list[str]:
    """The names that start with a match of some shell pattern, which must each match one."""
    names, found = list(names), set()
    for pattern in patterns:
        hits = [name for name in names if fnmatchcase(name, pattern + "*")]
        if not hits:
            raise ValueError(f"No case matches {pattern!r}. --list shows their names.")
        found.update(hits)
    return [name for name in names if name in found]
