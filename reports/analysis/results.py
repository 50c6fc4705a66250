"""A folder of stored results, and the part of it that can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from reports import store
from reports.analysis import balance
from reports.analysis.names import METHODS, MODELS, PAPER_METHODS, added
from reports.experiments import exhibits
from reports.experiments.choices import CHOICES
from reports.experiments.exhibits import Exhibits
from reports.experiments.profiles import CLASSES, PROFILES, STEP, Profile
from reports.run import SETTINGS

COMMITTED = Path(__file__).parents[1] / "results" / "paper"
RUNS, EXHIBITS = "runs.csv", "exhibits.json"
REPLICATION, CONTROLS = "replication.csv", "controls.csv"
FIXED_STEP = 5
WITHHELD = "withheld"  # the method of DistR's runs that set the scores' range, and do not compete


@dataclass(frozen=True, eq=False)
class Results:
    """The stored runs, with scores times 100.

    Attributes:
        table: The runs on the paper's sets, with `step` = (n - classes) / 20.
        wide: The runs on the wide collection: the replication, and our default's controls.
        mirror: Whether DistR competes by mirror descent alone, or by CG alone. None is by both.
        remarks: Sentences for the top of the page.
    """

    table: pd.DataFrame
    exhibits: Exhibits
    wide: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=store.COLUMNS))
    mirror: bool | None = None
    remarks: Sequence[str] = ()

    @classmethod
    def read(cls, folder: Path, *more: Path) -> "Results":
        """The results in `folder`, and beside them the runs in `more` folders."""
        shown, folders = read_exhibits(folder), (folder, *more)
        runs = store.read(*(each / RUNS for each in folders))
        if runs.empty:
            raise ValueError(f"{folder} holds no runs. Make them with: python -m reports run")
        wide = store.read(*(each / name for each in folders for name in (REPLICATION, CONTROLS)))
        return cls.of(runs, shown, wide)

    @classmethod
    def of(
        cls, stored: pd.DataFrame, shown: Exhibits, wide: pd.DataFrame | None = None
    ) -> "Results":
        steps = (stored.n - stored.dataset.map(CLASSES)) // STEP
        table = _in_points(stored).assign(step=steps)
        return cls(table, shown) if wide is None else cls(table, shown, _in_points(wide))

    @property
    def profile(self) -> Profile:
        return PROFILES[self.exhibits["profile"]]

    @property
    def missing(self) -> list[str]:
        return [name for name in CLASSES if name not in self.exhibits.get("sizes", CLASSES)]

    def study(self, name: str) -> pd.DataFrame:
        """A study beside the main one has only its balanced part."""
        rows = self.table[self.table.study == name]
        return rows if name == "main" else self._withholding(balance.of_a_study(rows))

    def beside(self, name: str, rows: pd.DataFrame) -> pd.DataFrame:
        """A study, with those of the main `rows` that have its data sets, perplexity and seeds."""
        own, keys = self.study(name), ["dataset", "perplexity", "seed", "method", "solver"]
        alike = rows[keys].isin(own[keys].to_dict("list")).all(axis=1)
        return pd.concat([rows[alike], own], ignore_index=True)

    @cached_property
    def main(self) -> pd.DataFrame:
        """The runs that the figures compare.

        Those of the paper's methods are the largest balanced part of its grid. Any other method
        is there on the data sets that it has finished, and changes nothing for the paper's. If it
        has no model, it stands beside each model of its dimension.
        """
        rows = self._balanced
        free = (rows.model == "none") & ~rows.method.isin(list(METHODS))
        placed = (
            rows[free & (rows.dimension == dimension_of(model))].assign(model=model)
            for model in MODELS
        )
        return self._withholding(pd.concat([rows[~free], *placed], ignore_index=True))

    @property
    def left_out(self) -> int:
        """How many runs of the main study are off its grid, or in an unfinished part of it."""
        return len(self.study("main")) - len(self._balanced)

    @property
    def added(self) -> list[str]:
        """The methods that a user has added."""
        return added(self._balanced.method)

    @cached_property
    def _balanced(self) -> pd.DataFrame:
        profile, rows = self.profile, self.study("main")
        names = [name for name in CLASSES if name not in self.missing]
        cells = [(name, CLASSES[name] + STEP * step) for name in names for step in profile.steps]
        rows = rows[pd.MultiIndex.from_frame(rows[["dataset", "n"]]).isin(cells)]
        published = rows.method.isin([*PAPER_METHODS, "coot"])
        grid = balance.of_the_grid(rows[published], len(cells), profile.seeds)
        return pd.concat([grid, balance.whole_curves(rows[~published], len(profile.steps))])

    def by_one_solver(self, mirror: bool) -> "Results":
        """As if only mirror descent competed, or only CG. The scores keep their common range."""
        return replace(self, mirror=mirror)

    def _withholding(self, rows: pd.DataFrame) -> pd.DataFrame:
        if self.mirror is None:
            return rows
        other = (rows.method == "distr") & (is_mirror(rows) != self.mirror)
        return rows.assign(method=rows.method.mask(other, WITHHELD))

    def compared(self, model: str, kmeans: bool = False) -> pd.DataFrame:
        """A model's rows of `main`, without the k-means variants unless they are asked for."""
        rows = self.main[self.main.model == model]
        return rows if kmeans else rows[rows.clustering != "kmeans"]

    def fixed(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows at the one setting that no label chose: the first perplexity, a middle n."""
        step = min(FIXED_STEP, max(self.profile.steps))
        first = rows.perplexity.isin([0, self.profile.perplexities[0]])
        return rows[first & (rows.step == step)]


def _in_points(stored: pd.DataFrame) -> pd.DataFrame:
    scores = stored.columns.intersection([*store.SCORES, *store.LABEL_FREE, "homogeneity_first"])
    return stored.assign(**(100 * stored[scores]))


def dimension_of(model: str) -> int:
    return 10 if model == "pca" else 2


def is_mirror(rows: pd.DataFrame) -> pd.Series:
    """Which rows are runs of mirror descent."""
    return rows.solver.str.startswith("md")


def changes(rows: pd.DataFrame, before: pd.DataFrame, differing: list[str]) -> pd.DataFrame:
    """Pair the runs that differ only in some settings, and subtract their scores."""
    same = [name for name in SETTINGS if name not in differing]
    pairs = rows.merge(before, on=same, suffixes=("", "_before"))
    return pairs.assign(**{name: pairs[name] - pairs[f"{name}_before"] for name in store.SCORES})


def effects(results: Results, choice: str) -> pd.DataFrame:
    return changes(results.study(choice), results.study("main"), ["study", *CHOICES[choice].run])


def read_exhibits(folder: Path) -> Exhibits:
    if not (folder / EXHIBITS).exists():
        raise ValueError(f"{folder} holds no results. Make them with: python -m reports run")
    return exhibits.read(folder / EXHIBITS)


def coot_among_models(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of PCA, SEA and COOT, in which COOT joins the model of its dimension."""
    return rows.assign(model=rows.dimension.map({10: "pca", 2: "sea"}))


def grid(rows: pd.DataFrame) -> str:
    """A sentence on what lies behind a figure or a table."""
    if rows.empty:
        return ""
    if (published := rows.method.isin([*PAPER_METHODS, "coot"])).any():
        rows = rows[published]

    def count(values: pd.Series, noun: str) -> str:
        return f"{values.nunique()} {noun}{'s' * (values.nunique() > 1)}"

    perplexities = sorted(set(rows.perplexity) - {0})
    solvers = sorted({name[:2].upper() for name in rows.solver[rows.method == "distr"]})
    parts = [
        count(rows.dataset, "data set"),
        f"{count(rows.step, 'value')} of n",
        perplexities and f"perplexity {', '.join(map(str, perplexities))}",
        solvers and f"DistR by {' and '.join(solvers)}",
        count(rows.seed, "seed"),
        rows.samples.any() and f"reduced to {rows.samples.max()} samples a set",
        (failed := (rows.error != "").sum()) and f"{failed} failed runs",
    ]
    return f"Grid: {'; '.join(str(part) for part in parts if part)}."
