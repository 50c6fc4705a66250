"""What a study is: cases to measure, and a report on their rows."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, product
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from benchmarks.store import Rows
from distr.comparison.data import Data
from distr.comparison.methods import METHODS, Method
from distr.comparison.runner import Task
from distr.comparison.scoring import SCORES
from distr.comparison.store import Row
from distr.comparison.trials import trial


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
        size: The number of prototypes for a data set.
        scores: Those that the page shows.
        apart: Further runs, each with its own way to be measured.
    """

    parts: Mapping[str, Sequence[str]]
    load: Callable[[str], Data]
    methods: Sequence[str]
    seeds: Sequence[int] = range(3)
    size: Callable[[Data], int] = lambda data: data.usual_size
    scores: Collection[str] = tuple(SCORES)
    apart: Mapping[Run, Task] = field(default_factory=dict)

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
            stored.get(run.case, {"error": "Not run yet."}) | run._asdict() for run in runs
        )
        wanted = [*self.scores, "n_prototypes", "in_use", "seconds", "map"]
        table = table.reindex(columns=table.columns.union(wanted, sort=False))
        sizes = table.groupby("dataset").n_prototypes.transform("max")
        table["n_prototypes"] = sizes.fillna(0).astype(int)
        return {title: table[table.dataset.isin(names)] for title, names in self.parts.items()}

    def _runs(self, methods: Collection[str]) -> list[Run]:
        """Seed by seed, so that a stopped study has one seed everywhere."""
        cells = product(self.seeds, chain(*self.parts.values()), methods)
        return [Run(method, dataset, seed) for seed, dataset, method in cells]

    def _measure(self, run: Run, method: Method) -> Row:
        data = self.load(run.dataset)
        n = self.size(data)
        row = trial(run.method, method, data, n, run.seed)
        scores = {name: round(row[name], 4) for name in self.scores if name in row}
        return run._asdict() | {"n_prototypes": n} | row | scores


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
