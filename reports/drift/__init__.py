"""Whether today's code still gives the stored results.

Each check prints what it found. It returns None if it has no stored run on the data sets at hand.
"""

from collections.abc import Collection
from pathlib import Path

import pandas as pd

from reports import store
from reports.analysis.results import RUNS, read_exhibits
from reports.drift import default, grid
from reports.experiments.profiles import PROFILES

_LAST_DIGIT = 1e-4  # of a stored score
_SKIPPED = "{}: skipped, as it has no stored run on the data sets at hand."


def grid_agrees(folder: Path, names: Collection[str], seed: int) -> bool | None:
    """Check the paper's grid in `folder`, on the data sets in `names`."""
    profile, table = PROFILES[read_exhibits(folder)["profile"]], store.read(folder / RUNS)
    rows = grid.sample(table, seed)
    rows = rows[rows.dataset.isin(names)]
    if rows.empty:
        print(_SKIPPED.format("grid"))
        return None
    lines = grid.measure(table, rows, profile)
    return _agrees("grid", len(rows), lines)


def default_agrees(study: default.Study, names: Collection[str], seed: int) -> bool | None:
    """Check a study of the default, on the data sets in `names`."""
    rows = default.sample(study, names, seed)
    if rows.empty:
        print(_SKIPPED.format(study.name))
        return None
    lines = default.measure(study, rows)
    agrees = _agrees(study.name, len(rows), lines)
    if (moved := lines.drift.abs() > _LAST_DIGIT).any() or not agrees:
        print(f"{moved.mean():.0%} of its scores have moved. To store them anew: {study.redo}")
    return agrees


def _agrees(name: str, runs: int, lines: pd.DataFrame) -> bool:
    if len(excess := grid.exceeded(lines)):
        print(f"{name}: these have drifted.\n{excess.to_string(index=False)}")
        return False
    most = (lines.drift.abs() / lines.tolerance).max()
    print(f"{name}: {runs} runs agree. The largest drift is {most:.1%} of its tolerance.")
    return True
