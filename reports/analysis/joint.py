"""Whether solving jointly helps on the paper's sets: CG against the control that never moves T."""

import pandas as pd

from reports.analysis.evidence import Comparison, Difference, at, independent
from reports.analysis.names import MODELS
from reports.analysis.results import Results, is_mirror
from reports.analysis.selection import best, means, trade_off
from reports.replication.protocol import MARGINS

_PAIR = ["dataset", "model", "perplexity", "clustering", "n", "seed"]


def table(results: Results) -> pd.DataFrame:
    """CG less the control in the trade-off, unscaled. Sets that share their cells count once."""
    groups = {name: results.compared(model) for model, name in MODELS.items()}
    groups["UMAP, with its diagonal"] = results.study("diagonal")
    lines = []
    for name, rows in groups.items():
        rows = rows[rows.method == "distr"]
        rows = rows.assign(method=is_mirror(rows).map({False: "joint", True: "frozen"}))
        rows = rows.assign(trade_off=trade_off(rows))
        if rows.method.nunique() == 2:
            parts = (best(rows, rows.trade_off, ["perplexity", "n"]), rows, rows[rows.step > 0])
            lines.append([name, *map(_lead, parts), lower_loss_wins(rows)])
    leads = ["Each at its best setting", "Over the grid", "Without the least n"]
    return pd.DataFrame(lines, columns=["Model", *leads, "Lower loss wins"])


def lower_loss_wins(rows: pd.DataFrame) -> str:
    """How often, of a "joint" and a "frozen" run from one start, the lower loss scores better.

    Pairs that tie in either have no say.
    """
    joint, frozen = (
        rows[rows.method == arm].groupby(_PAIR)[["loss", "trade_off"]].mean()
        for arm in ("joint", "frozen")
    )
    agreement = (frozen.loss - joint.loss) * (joint.trade_off - frozen.trade_off)
    wins = 100.0 * (agreement[agreement.abs() > 0] > 0)
    if wins.empty:
        return "-"
    share = Comparison("", independent(wins.groupby("dataset").mean()).tolist())
    return f"{share.mean:.0f}% ± {share.interval[1] - share.mean:.0f}"


def _lead(rows: pd.DataFrame) -> str:
    values = independent(means(rows, "trade_off"))
    lead = (at(values, method="joint") - at(values, method="frozen")).dropna()
    return str(Difference("", lead.tolist(), margin=MARGINS["trade_off"]))
