"""What a study is: cases to measure, and a report on their rows.

To add one, write a module that holds a `Study` named `STUDY`. Name it in `command.STUDIES` and in
tox.ini, and put the line `<!-- NAME -->` where its table belongs in a page of the manual.
"""

import sys
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, product
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure
from numba.core.event import TimingListener, install_listener

from benchmarks.store import Rows
from distr.comparison import outputs, page, result, summaries
from distr.comparison.data import Data
from distr.comparison.methods import METHODS, Method
from distr.comparison.runner import Task
from distr.comparison.scoring import SCORES
from distr.comparison.store import BULKY, Row
from distr.comparison.trials import judged, trial

# The fingerprint of a contest's own rows. Raise it with any change to what a run is, or to a score.
RULES = "rules-2"
COLUMNS = ("case", *result.COLUMNS)

_MOST_COMPILING = 0.05  # of the time of a run


class Run(NamedTuple):
    method: str
    dataset: str
    seed: int

    @property
    def case(self) -> str:
        return f"{self.method}/{self.dataset}/seed{self.seed}"


@dataclass(frozen=True)
class Contest:
    """Methods on data sets, run and scored as by `distr.compare`. Anyone's method can be entered.

    Attributes:
        parts: The names of the data sets, in groups that each get leads of their own.
        load: The data of such a name.
        methods: Names in `METHODS`. The first is the one that an entered method is held against.
        once: Those of the methods that are so slow that they get only the first seed.
        apart: Further runs, each with its own way to be measured.
        titles: What the page calls the methods.
    """

    parts: Mapping[str, Sequence[str]]
    load: Callable[[str], Data]
    methods: Sequence[str]
    seeds: Sequence[int] = range(3)
    once: Collection[str] = ()
    apart: Mapping[Run, Task] = field(default_factory=dict)
    titles: Mapping[str, str] = field(default_factory=dict)

    @property
    def controls(self) -> list[str]:
        return [name for name in self.methods if METHODS[name].control]

    @property
    def plan(self) -> dict[str, Task]:
        apart = {run.case: task for run, task in self.apart.items()}
        return self.plan_of({name: METHODS[name] for name in self.methods}) | apart

    def plan_of(self, methods: Mapping[str, Method]) -> dict[str, Task]:
        runs = self._runs(methods)
        return {run.case: partial(self._measure, run, methods[run.method]) for run in runs}

    def tables(self, stored: Rows, entered: Collection[str] = ()) -> dict[str, pd.DataFrame]:
        """For each part, a row for every run that is planned, whether or not it has been made.

        A data set on which nothing has run is left out.
        """
        planned = [*self._runs([*entered, *self.methods]), *self.apart]
        begun = {run.dataset for run in planned if run.case in stored}
        runs = [run for run in planned if run.dataset in begun] or planned
        table = pd.DataFrame(
            stored.get(run.case, {"error": summaries.PENDING}) | run._asdict() for run in runs
        )
        wanted = [*SCORES, "n_prototypes", "in_use", "cpu_seconds", *BULKY]
        table = table.reindex(columns=table.columns.union(wanted, sort=False))
        sizes = table.groupby("dataset").n_prototypes.transform("max")
        table["n_prototypes"] = sizes.fillna(0).astype(int)
        return {title: table[table.dataset.isin(names)] for title, names in self.parts.items()}

    def page(self, stored: Rows, entered: Collection[str] = (), remarks: Sequence[str] = ()) -> str:
        """The leaderboard. It leaves the controls unranked, since each would widen the doubt."""
        titles = {name: title for name, title in self.titles.items() if name not in entered}
        parts = {
            part: table.replace({"method": titles})
            for part, table in self.tables(stored, entered).items()
        }
        reference, *controls = (
            titles.get(name, name) for name in (self.methods[0], *self.controls)
        )
        return page.render(parts, reference, controls, remarks)

    def rescored(self, row: Row) -> Row:
        """A stored row with today's scores, from its labels and its map."""
        data = self.load(row["dataset"])
        return row | self.described(data, judged(data, *outputs.restored(row, data.X.shape[0])))

    @staticmethod
    def described(data: Data, row: Row) -> Row:
        """A run's row as it is stored. The clock's time is left out, as the machine may be busy."""
        scores = {name: round(row[name], 4) for name in SCORES if name in row}
        kept = {name: cell for name, cell in row.items() if name != "seconds"}
        return kept | scores | {"n_prototypes": data.usual_size, "about": data.about}

    def _runs(self, methods: Collection[str]) -> list[Run]:
        """Seed by seed, so that a stopped study has one seed everywhere."""
        cells = product(self.seeds, chain(*self.parts.values()), methods)
        runs = (Run(method, dataset, seed) for seed, dataset, method in cells)
        return [run for run in runs if run.method not in self.once or run.seed == self.seeds[0]]

    def _measure(self, run: Run, method: Method) -> Row:
        """A run that spent much on loading or compiling code is repeated, to time it warm."""
        data = self.load(run.dataset)
        for _ in range(2):
            modules = len(sys.modules)
            with install_listener("numba:compiler_lock", compiling := TimingListener()):
                row = trial(run.method, method, data, data.usual_size, run.seed)
            spent = compiling.duration if compiling.done else 0
            if len(sys.modules) == modules and spent <= _MOST_COMPILING * row["seconds"]:
                break
        return run._asdict() | self.described(data, row)


@dataclass(frozen=True)
class Study:
    """`python -m benchmarks NAME` finds one as `STUDY` in the module that `command.STUDIES` names.

    Attributes:
        plan: How to measure each case, by its name.
        report: Markdown, from the rows of the cases that have been measured. The site shows it
            where a page of the manual has the line `<!-- NAME -->`.
        results: The name of the committed file, which studies with common cases share.
        timed: Whether the report compares times, and so must keep to the rows of one machine.
        pictures: Figures for the manual, by the name of their file.
        contest: What the plan was made from, if methods can be entered.
    """

    plan: Mapping[str, Task]
    report: Callable[[Rows], str]
    results: str = "measurements"
    timed: bool = False
    pictures: Callable[[Rows], Mapping[str, Figure]] = lambda _: {}
    contest: Contest | None = None
