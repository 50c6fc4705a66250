"""`compare`, and the comparison that it returns."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pandas as pd

from distr.comparison import entries, page, ranking, runner, summaries
from distr.comparison.data import Data, entered
from distr.comparison.entries import Entry
from distr.comparison.methods import METHODS, Method
from distr.comparison.scoring import SCORES
from distr.comparison.store import BULKY, Folder, Row
from distr.comparison.trials import trial
from distr.samples.validation import check_number

if TYPE_CHECKING:
    from distributed import Client

Value = TypeVar("Value")

logger = logging.getLogger(__name__)

KEYS = ("dataset", "method", "n_prototypes", "seed")
COLUMNS = (
    *(*KEYS, *SCORES, "seconds", "cpu_seconds", "error", "in_use"),
    *("library", "commit", "machine", "date", "fingerprint"),
)


def compare(
    methods: Mapping[str, Entry] | Iterable[Entry],
    data: Mapping[str, Any],
    n_prototypes: int | Iterable[int] | None = None,
    seeds: int | Iterable[int] = 3,
    *,
    folder: str | os.PathLike[str] | None = None,
    resume: bool = False,
    scheduler: str | Client | None = None,
    progress: bool = True,
) -> Comparison:
    """Run each method on each data set, and score them all alike.

    Every method gets one thread, and the rows in an order that the seed decides. A run that fails
    is recorded with its error, and the others go on.

    Parameters
    ----------
    methods : dict or list
        From a name of your choice to a method, or a list of methods. A method is a
        function ``f(X, n_prototypes, seed)`` that returns ``(labels, embedding)``, of shapes (N,)
        and (m, 2), where m is at most `n_prototypes` and the embedding may be None. It may also be
        ``"file.py:function"``, or the name of one of ours, such as ``"distr"``, ``"umap-kmeans"``
        or ``"random"``.
    data : dict
        From a name to ``(X, y)``. The classes y (N,) only score the results, and may be None, in
        whole or in part. X may be a file, which is read and prepared as by ``distr reduce``; y may
        then name one of its columns.
    n_prototypes : int or list of int, optional
        By default, 100, or a fifth of a set's samples if fewer.
    seeds : int or list of int
        How many seeds, counting from 0, or the seeds themselves.
    folder : path, optional
        Each run is saved there as it ends. A later call reuses those of the methods that you gave
        by our names, if the data and the libraries' versions are the same.
    resume : bool
        Whether to reuse the runs of your own functions too. Set it only if they have not changed.
    scheduler : str or distributed.Client, optional
        The Dask scheduler to run on, whose workers need distr, the methods' libraries and one
        thread each. By default the runs take turns in this process.
    progress : bool
        Whether to show a progress bar.
    """
    if isinstance(methods, Iterable) and not isinstance(methods, Mapping | str):
        methods = entries.named(methods)
    rivals = _by_name("methods", methods, entries.resolve)
    sets = _by_name("data", data, entered)
    journal = None if folder is None else Folder(Path(folder), KEYS, COLUMNS)
    if resume:
        if journal is None:
            raise ValueError("There is nothing to resume without a folder. Name one.")
        rivals = entries.resumed(rivals, journal.read())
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

    compute = partial(runner.outcomes, tasks, scheduler=scheduler, progress=progress)
    reused, computed = runner.resume(plan, compute, journal)
    rows = [reused.get(key) or computed[key] for key in plan]
    result = Comparison.of(rows, rivals, sets, summaries.reuse(reused.values()))
    for line in (*result._remarks, *result.failures()):
        logger.warning("%s", line)
    return result


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The runs of `compare`. Printing it shows who leads, and by how much.

    Attributes
    ----------
    table : DataFrame
        A row for each run: dataset, method, n_prototypes, seed, the scores as `distr.metrics` gives
        them, the seconds by the clock, the processor's cpu_seconds, and error. A score that cannot
        be had is NaN, and the error of a run that succeeded is "". Further columns have the
        prototypes in use, and where the run ran.
    reference : str
        The method that leads are taken over by default: DistR's default if entered, else the first.
    """

    table: pd.DataFrame
    reference: str
    _bulk: pd.DataFrame
    _ceilings: Sequence[str]
    _remarks: Sequence[str]

    @classmethod
    def of(
        cls,
        rows: Iterable[Row],
        methods: Mapping[str, Method],
        sets: Mapping[str, Data],
        remarks: Sequence[str],
    ) -> Comparison:
        runs = pd.DataFrame(list(rows), columns=[*COLUMNS, *BULKY]).fillna({"library": ""})
        runs = runs.astype(dict.fromkeys([*SCORES, "seconds", "cpu_seconds", "in_use"], float))
        runs["about"] = runs.dataset.map({name: data.about for name, data in sets.items()})
        ran = [name for name in methods if name in set(runs.method)]
        reference = next(
            (name for name in ran if methods[name].run is METHODS["distr"].run), ran[0]
        )
        ceilings = [name for name in ran if methods[name].sees_classes]
        apart = ["fingerprint", *BULKY]
        return cls(runs.drop(columns=apart), reference, runs[apart], ceilings, remarks)

    def ranking(self) -> pd.DataFrame:
        """The methods by their `mean_rank` over the data sets, best first.

        On each set, the methods are ranked on every score but `visible`, and then by the mean of
        those ranks. A score that a method lacks there ranks last. The true classes are left out.

        A method `differs` from the best if Friedman's test has a `p_value` below 0.05, and its mean
        rank is worse by more than Nemenyi's `critical_difference`. Its `verdict` is then "behind".
        The best one "leads" if all others differ from it, and any other case is "undecided".
        """
        return ranking.ranking(self.table, self._ceilings)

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
        """Write index.html, and add the runs to runs.csv and their labels and maps to maps.csv."""
        folder, runs = Path(folder), self.table.join(self._bulk)
        page.check(folder)
        Folder(folder, KEYS, COLUMNS).merge(runs[[*COLUMNS, *BULKY]])
        page.write(folder, page.render({"": runs}, self.reference, self._ceilings, self._remarks))

    def __repr__(self) -> str:
        scores = [score for score in SCORES if self.table[score].notna().any()]
        leads = summaries.lead_table(self.table, self.reference, scores)
        if leads.Sets.any():
            heading, lines = f"Leads over {self.reference}, in points:", leads
        else:
            heading, lines = "Scores, times 100:", summaries.score_table(self.table, scores)
        cautions = summaries.cautions(self.table, self.reference, scores)
        headline = ranking.headline(self.ranking())
        return "\n".join([headline, heading, lines.to_string(line_width=120), *cautions])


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
