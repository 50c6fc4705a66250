"""The tables of the manual's pages on the reproduction."""

import pandas as pd

from reports.analysis import joint, rules, tables
from reports.analysis.replication import Replication, of_our_default
from reports.analysis.results import Results, grid
from reports.analysis.robustness import findings, frame
from reports.blocks import blocks, is_published


def sections(results: Results) -> dict[str, str]:
    """The Markdown of each table, by the name that marks its place in the manual."""
    verdicts = (
        f"### {each.claim}: {each.verdict}\n\n{each.measure}\n\n{_markdown(frame(found))}"
        for each, found in findings(results)
    )
    listed = ("fixed_setting", "choices", "smoothed")
    replication = Replication.of(results.wide)
    return {
        "rules": _markdown(rules.table(results)),
        "replication": _markdown(replication.main_table()),
        "controls": _markdown(of_our_default(results.wide)),
        "grid": grid(results.main),
        "solvers": _markdown(tables.solvers(results)),
        "coverage": _markdown(tables.coverage(results)),
        "joint": _markdown(joint.table(results)),
        "measures": _in_blocks(replication.full_table()),
        "best-case": _in_blocks(replication.full_table(best_case=True)),
        "means": _in_blocks(replication.means_table()),
        "loss": _markdown(replication.loss_table()),
        "verdicts": "\n\n".join(verdicts),
        "homogeneity": _in_blocks(tables.homogeneity(results)),
        **{name: _markdown(getattr(tables, name)(results)) for name in listed},
    }


def _in_blocks(table: pd.DataFrame) -> str:
    return "\n\n".join(f"**{heading}**\n\n{_markdown(rows)}" for heading, rows in blocks(table))


def _markdown(table: pd.DataFrame) -> str:
    rows = [[f"*{cell}*" for cell in row] if is_published(row) else row for row in table.to_numpy()]
    return pd.DataFrame(rows, columns=table.columns).to_markdown(index=False, disable_numparse=True)
