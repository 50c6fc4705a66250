"""The verdicts of the replication, as docs/reproduction-protocol.md lays them down."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

import datasets
from reports.analysis.evidence import Difference
from reports.analysis.joint import lower_loss_wins
from reports.analysis.names import MEASURES, METHODS, MODELS
from reports.analysis.selection import held_out, trade_off
from reports.replication import controls, protocol

RIVALS = {"frozen": "Frozen control", "cdr": METHODS["cdr"], "drc": METHODS["drc"]}
_CONTROLS = {"frozen": "No step in T", "graph": "Refined on the graph alone"}
ALL = "all"
SUBJECTS = {**MODELS, ALL: "Mean of the five"}


@dataclass(frozen=True, eq=False)
class Replication:
    """`rows` are the runs of the finished seeds, and their `method` is their arm."""

    rows: pd.DataFrame

    @classmethod
    def of(cls, wide: pd.DataFrame) -> "Replication":
        return cls(finished(wide, protocol.ARMS, len(protocol.runs("", classes=0, seed=0))))

    @cached_property
    def chosen(self) -> pd.DataFrame:
        """Each arm's candidate that the paper's sets chose."""
        arms = zip(self.rows.model, self.rows.method, strict=True)
        return self.rows[
            self.rows.clustering == [protocol.setting(*arm).clustering for arm in arms]
        ]

    def best_case(self, measure: str) -> pd.DataFrame:
        """Each arm's candidate that has the better `measure` on the other seeds."""
        rows, within = self.rows, ["dataset", "model", "method", "n"]
        return held_out(rows, rows[measure], ["clustering"], rows.seed, within)

    def leads(
        self, rival: str, measure: str = "trade_off", best_case: bool = False
    ) -> dict[str, Difference]:
        """DistR less `rival`, with each model and on average over them."""
        rows = self.best_case(measure) if best_case else self.chosen
        found = differences(rows, measure, "joint", rival).reindex(columns=list(MODELS))
        found[ALL] = found.mean(axis=1, skipna=False)
        return {name: difference(SUBJECTS[name], found[name], measure) for name in found}

    @property
    def extent(self) -> str:
        seeds = self.rows.seed.nunique()
        return f"{self.rows.dataset.nunique()} data sets; {seeds} of {len(protocol.SEEDS)} seeds."

    def main_table(self) -> pd.DataFrame:
        """A star marks a verdict that does not survive the correction for their number."""
        count = len(MODELS) * len(RIVALS)
        cells = {
            title: [
                f"{each}{'*' * (each.among(count).verdict != each.verdict)}"
                for each in self.leads(rival).values()
            ]
            for rival, title in RIVALS.items()
        }
        return pd.DataFrame({"DistR minus": SUBJECTS.values(), **cells})

    def full_table(self, best_case: bool = False) -> pd.DataFrame:
        """Every measure, for each model and rival."""
        lines = []
        for measure, name in MEASURES.items():
            found = [self.leads(rival, measure, best_case) for rival in RIVALS]
            lines += [
                [name, title, *(str(of[key]) for of in found)] for key, title in SUBJECTS.items()
            ]
        return pd.DataFrame(lines, columns=["Measure", "DistR minus", *RIVALS.values()])

    def means_table(self) -> pd.DataFrame:
        """The scores themselves, on the sets on which no run failed."""
        rows = self.chosen
        rows = rows[~rows.dataset.isin(rows.dataset[rows.trade_off.isna()])]
        rows = rows.assign(used=100 * rows.in_use / rows.n)
        found = rows.groupby(["model", "method"])[[*MEASURES, "used"]].mean()
        lines = [
            [name, title, *(f"{value:.1f}" for value in found.loc[model, arm])]
            for model, name in MODELS.items()
            for arm, title in {"joint": METHODS["distr"], **RIVALS}.items()
        ]
        return pd.DataFrame(lines, columns=["Model", "Method", *MEASURES.values(), "In use, %"])

    def loss_table(self) -> pd.DataFrame:
        """What the steps in T do to the loss, and whether the scores follow."""
        lines = []
        for model, name in MODELS.items():
            rows = self.chosen[self.chosen.model == model]
            losses = rows.pivot(index=["dataset", "n", "seed"], columns="method", values="loss")
            lower = (losses.joint < losses.frozen).mean()
            lines.append([name, f"{lower:.0%}", lower_loss_wins(rows)])
        return pd.DataFrame(lines, columns=["Model", "DistR's loss is lower", "Lower loss wins"])


def of_our_default(wide: pd.DataFrame) -> pd.DataFrame:
    """The default's lead over each of its controls, by the same rule."""
    rows = finished(wide, controls.ARMS, len(controls.runs("", classes=0, seed=0)))
    lines = [
        [name]
        + [
            str(difference("", differences(rows, measure, "default", arm).stack(), measure))
            for arm in _CONTROLS
        ]
        for measure, name in MEASURES.items()
    ]
    table = pd.DataFrame(lines, columns=["Our default minus", *_CONTROLS.values()])
    return table if len(rows) else table[:0]


def finished(wide: pd.DataFrame, arms: Mapping[str, tuple[str, str]], runs: int) -> pd.DataFrame:
    """The runs of `arms`, named by arm, of the seeds that have all `runs` on every wide set.

    A failed run empties the scores of its arm with that model on its set.
    """
    names = {kind: arm for arm, kind in arms.items()}
    rows = wide.assign(method=[*map(names.get, zip(wide.method, wide.solver, strict=True))])
    rows = rows[rows.method.notna() & rows.dataset.isin(datasets.WIDE)]
    whole = rows.groupby(["dataset", "seed"]).n.transform("size") == runs
    rows = rows[whole.groupby(rows.seed).transform("sum") == runs * len(datasets.WIDE)]
    rows = rows.assign(trade_off=trade_off(rows))
    failed = (rows.error != "").groupby([rows.dataset, rows.model, rows.method]).transform("any")
    return rows.assign(**rows[list(MEASURES)].mask(failed, axis=0))


def differences(rows: pd.DataFrame, measure: str, arm: str, rival: str) -> pd.DataFrame:
    """`arm` less `rival`, with a row for each data set and a column for each model."""
    own, other = (
        rows[rows.method == name].groupby(["dataset", "model"])[measure].mean().unstack()
        for name in (arm, rival)
    )
    return own - other


def difference(subject: str, values: pd.Series, measure: str) -> Difference:
    return Difference(subject, values.dropna().tolist(), margin=protocol.MARGINS[measure])
