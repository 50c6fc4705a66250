"""How a table of text is set, on the page and in LaTeX alike."""

from collections.abc import Iterable

import pandas as pd

_NARROW = 4  # columns


def blocks(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Headings, each with its rows. A wide table saves a column if its first one repeats."""
    if len(table.columns) <= _NARROW or table.iloc[:, 0].is_unique:
        return [("", table)]
    groups = table.groupby(table.columns[0], sort=False)
    return [(str(heading), rows.iloc[:, 1:]) for heading, rows in groups]


def is_published(row: Iterable[object]) -> bool:
    """Whether a row quotes the paper. It must not look like one of ours."""
    return "published" in list(row)
