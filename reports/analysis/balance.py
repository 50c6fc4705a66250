"""Which stored runs may be compared. An unfinished run would favour whatever came first."""

from collections.abc import Sequence

import pandas as pd

from reports.analysis.names import PAPER_METHODS
from reports.run import SETTINGS

# What tells one line of a figure from another.
_VARIANT = [name for name in SETTINGS if name not in ("dataset", "n", "seed")]


def of_the_grid(rows: pd.DataFrame, cells: int, seeds: Sequence[int]) -> pd.DataFrame:
    """The largest balanced part of the paper's methods' runs, on `cells` pairs of a set and an n.

    A variant, such as DistR by CG at one perplexity, competes only if it has every cell for each
    seed in use, and if the rival methods do too.
    """
    rows = rows[_counts(rows, [*_VARIANT, "seed"]) == cells]

    def with_seeds(count: int) -> pd.DataFrame:
        kept = rows[rows.seed.isin(seeds[:count])]
        kept = kept[_counts(kept, _VARIANT) == count * cells]
        methods = kept.groupby(["model", "perplexity", "clustering"]).method.transform("nunique")
        return kept[(methods == len(PAPER_METHODS)) | (kept.method == "coot")]

    return max(map(with_seeds, range(len(seeds), 0, -1)), key=len)


def whole_curves(rows: pd.DataFrame, sizes: int) -> pd.DataFrame:
    """The seeds of a method that have ended well at all `sizes` values of n on a data set."""
    rows = rows[rows.error == ""]
    return rows[_counts(rows, [*_VARIANT, "dataset", "seed"]) == sizes]


def of_a_study(rows: pd.DataFrame) -> pd.DataFrame:
    """The whole variants, on the seeds that have gone the furthest.

    A study's cells differ between releases, so they are taken to be those that most variants have.
    """
    in_cell = _counts(rows, ["model", "dataset", "n"])
    rows = rows[2 * in_cell > in_cell.groupby(rows.model).transform("max")]
    in_variant = _counts(rows, [*_VARIANT, "seed"])
    rows = rows[in_variant == in_variant.groupby(rows.model).transform("max")]
    in_seed = _counts(rows, ["seed"])
    return rows[in_seed == in_seed.max()]


def _counts(rows: pd.DataFrame, keys: list[str]) -> pd.Series:
    """For each row, how many share its `keys`."""
    return rows.groupby(keys).n.transform("size")
