"""`compare`, and the comparison that it returns."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from distr.comparison import entries, page, runner, summaries
from distr.comparison.data import Data, entered
from distr.comparison.entries import Entry
from distr.comparison.methods import Method
from distr.comparison.scoring import SCORES
from distr.comparison.store import Folder, Row
from distr.comparison.trials import trial
from distr.plots.classes import Classes
from distr.samples.validation import check_number

if TYPE_CHECKING:
    from distributed import Client

Value = TypeVar("Value")

logger = logging.getLogger(__name__)

KEYS = ("dataset", "method", "n_prototypes", "seed")
COLUMNS = (
    *(*KEYS, *SCORES, "seconds", "error", "in_use"),
    *("library", "commit", "machine", "date", "fingerprint"),
)


def compare(
    methods: Mapping[str, Entry] | Iterable[Entry],
    data: Mapping[str, Any],
    n_prototypes: int | Iterable[int] | None = None,
    seeds: int | Iterable[int] = 3,
    *,
    folder: str | os.PathLike[str] | None = None,
    scheduler: str | Client | None = None,
    progress: bool = True,
) -> Comparison:
    """Run each method on each data set, and score them all alike.

    A run that fails is recorded with its error, and the others go on.

    Parameters
    ----------
    methods : dict or list
        From a name of your choice to a method, or a list of methods. A method is a
        function ``f(X, n_prototypes, seed)`` that returns ``(labels, embedding)``, of shapes (N,)
        and (m, d), where the embedding may be None. It may also be ``"file.py:function"``, or the
        name of one of ours, such as ``"distr"``, ``"umap-kmeans"`` or ``"random"``.
    data : dict
        From a name to ``(X, y)``. The classes y (N,) only score the results, and may be None, in
        whole or in part. X may be a file, which is read and prepared as by ``distr reduce``; y may
        then name one of its columns.
    n_prototypes : int or list of int, optional
        By default, a set's number of classes plus 100, or plus a tenth of its samples if fewer.
    seeds : int or list of int
        How many seeds, counting from 0, or the seeds themselves.
    folder : path, optional
        Each run is saved there as it ends. A later call takes up those that succeeded, unless the
        data or the text of the method's function has changed.
    scheduler : str or distributed.Client, optional
        The Dask scheduler to run on. By default the runs take turns in this process.
    progress : bool
        Whether to show a progress bar.
    """
    if isinstance(methods, Iterable) and not isinstance(methods, Mapping | str):
        methods = entries.named(methods)
    rivals = _by_name("methods", methods, entries.resolve)
    sets = _by_name("data", data, entered)
    if isinstance(seeds, Integral):
        check_number("seeds", seeds, 1, whole=True)
        seeds = range(seeds)
    sizes = None if n_prototypes is None else _whole_numbers("n_prototypes", n_prototypes, 1)

    tasks, plan = {}, {}
    for seed, (title, samples) in product(_whole_numbers("seeds", seeds, 0), sets.items()):
        for n, (name, method) in product(sizes or [samples.usual_size], rivals.items()):
            if n > samples.X.shape[0]:
                raise ValueError(
                    f'The data set "{title}" has {samples.X.shape[0]} samples, too few for {n} '
                    "prototypes. Ask for fewer, or leave the number to suit each set."
                )
            if samples.classes or not method.sees_classes:
                key = title, name, n, seed
                tasks[key] = partial(trial, name, method, samples, n, seed)
                fingerprint = f"{method.fingerprint} {samples.fingerprint}"
                plan[key] = dict(zip(KEYS, key, strict=True), fingerprint=fingerprint)
    if not tasks:
        raise ValueError("The true classes are the only method, and no data set has labels.")

    reused, computed = runner.resume(
        plan,
        partial(runner.outcomes, tasks, scheduler=scheduler, progress=progress),
        None if folder is None else Folder(Path(folder), KEYS, COLUMNS),
    )
    result = Comparison.of([reused.get(key) or computed[key] for key in plan], rivals, sets)
    for line in result.failures():
        logger.warning("%s", line)
    return result


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The runs of `compare`. Printing it shows the leads.

    Attributes
    ----------
    table : DataFrame
        A row for each run: dataset, method, n_prototypes, seed, the five scores as `distr.metrics`
        gives them, seconds and error. A score that cannot be had is NaN, and the error of a run
        that succeeded is "". Further columns have the prototypes in use, and where the run ran.
    reference : str
        The method that leads are taken over by default: DistR's default if entered, else the first.
    """

    table: pd.DataFrame
    reference: str
    _maps: pd.Series
    _classes: Mapping[str, Classes | None]
    _controls: tuple[str, ...]

    @classmethod
    def of(
        cls, rows: Iterable[Row], methods: Mapping[str, Method], sets: Mapping[str, Data]
    ) -> Comparison:
        table = pd.DataFrame(list(rows), columns=[*COLUMNS, "map"]).fillna({"library": ""})
        table = table.astype(dict.fromkeys([*SCORES, "seconds", "in_use"], float))
        ran = [name for name in methods if name in set(table.method)]
        reference = next((name for name in ran if methods[name].fingerprint == "distr"), ran[0])
        classes = {name: data.classes for name, data in sets.items()}
        controls = tuple(name for name, method in methods.items() if method.control)
        return cls(table.drop(columns="map"), reference, table["map"], classes, controls)

    def leads(self, reference: str | None = None) -> pd.DataFrame:
        """Each other method's scores less those of `reference`, indexed by (method, score).

        The seeds and sizes of a data set are averaged first. The columns are the `mean` over the
        data sets on which both methods finished every run, the `low` and `high` ends of Student's
        95% interval, and the number of those `sets`. One set gives no interval, so the ends are
        then NaN: see `seed_leads`.
        """
        return summaries.leads(self.table, reference or self.reference)

    def seed_leads(self, reference: str | None = None) -> pd.DataFrame:
        """The leads at each seed, indexed by (method, dataset, seed), with a column per score."""
        return summaries.seed_leads(self.table, reference or self.reference)

    def failures(self) -> list[str]:
        """A sentence for each method that failed, with its first error."""
        failed = self.table[self.table.error != ""].groupby("method", sort=False)
        return [
            f"{name} failed in {len(runs)} of {(self.table.method == name).sum()} runs, "
            f"first on {runs.dataset.iloc[0]}. {runs.error.iloc[0]}"
            for name, runs in failed
        ]

    def against(self, reference: str) -> Comparison:
        """The same runs with another `reference`, for printing and for the page."""
        self.leads(reference)  # which refuses an unknown name
        return replace(self, reference=reference)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write index.html, and add the runs to runs.csv and their maps to maps.csv."""
        folder, runs = Path(folder), self.table.assign(map=self._maps)
        page.check(folder)
        Folder(folder, KEYS).merge(runs)
        page.write(folder, {"": runs}, self.reference, self._classes, self._controls)

    def __repr__(self) -> str:
        scores = [score for score in SCORES if self.table[score].notna().any()]
        leads = summaries.lead_table(self.table, self.reference, scores)
        if leads.Sets.any():
            heading, lines = f"Leads over {self.reference}, in points:", leads
        else:
            heading, lines = "Scores, times 100:", summaries.score_table(self.table, scores)
        cautions = summaries.cautions(self.table, self.reference, scores)
        return "\n".join([heading, lines.to_string(line_width=100), *cautions])


def _by_name(what: str, given: Any, convert: Callable[[str, Any], Value]) -> dict[str, Value]:
    if not isinstance(given, Mapping) or not given:
        raise ValueError(f"{what} must be a dict from names to entries, with at least one.")
    for name in given:
        if not isinstance(name, str) or name.splitlines() != [name]:
            raise ValueError(f"The name {name!r} in {what} must be one line of text.")
    return {name: convert(name, entry) for name, entry in given.items()}


def _whole_numbers(what: str, given: Any, least: int) -> list[int]:
    numbers = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for number in numbers or [given]:
        check_number(what, number, least, whole=True)
    return list(map(int, dict.fromkeys(numbers)))
