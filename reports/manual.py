"""The tables that the manual shows of the reproduction. The report has all the others."""

import pandas as pd

from reports.analysis import rules
from reports.analysis.replication import Replication, of_our_default
from reports.analysis.results import Results, grid


def sections(results: Results) -> dict[str, str]:
    """The Markdown of each table, by the name that marks its place in the manual."""
    return {
        "rules": _markdown(rules.table(results)),
        "replication": _markdown(Replication.of(results.wide).main_table()),
        "controls": _markdown(of_our_default(results.wide)),
        "grid": grid(results.main),
    }


def _markdown(table: pd.DataFrame) -> str:
    return table.to_markdown(index=False, disable_numparse=True)
