"""A method of the user's on the paper's data sets and sizes, run as `distr.compare` runs it."""

from collections.abc import Iterable, Mapping
from functools import partial
from itertools import product
from pathlib import Path

from distr.comparison import entries, runner, summaries
from distr.comparison.data import Data
from distr.comparison.methods import Method
from distr.comparison.store import Row
from distr.comparison.trials import trial
from reports import store
from reports.experiments import data
from reports.experiments.profiles import CLASSES, STEP, Profile
from reports.run import Run

_OURS = ("distr", "cdr", "drc", "coot", "default")


def methods(texts: Iterable[str]) -> dict[str, Method]:
    named = entries.named(texts)
    if taken := named.keys() & _OURS:
        raise ValueError(f"The grid already has {min(taken)}. Enter it as NAME={min(taken)}.")
    return {name: entries.resolve(name, entry) for name, entry in named.items()}


def runs(
    names: Iterable[str], datasets: Iterable[str], profile: Profile, dimension: int
) -> list[Run]:
    """Seed by seed, so that stopping early leaves whole curves."""
    return [
        Run(
            dataset=dataset,
            samples=profile.samples,
            model="none",
            dimension=dimension,
            method=name,
            n=CLASSES[dataset] + STEP * step,
            seed=seed,
        )
        for seed, dataset, step, name in product(profile.seeds, datasets, profile.steps, names)
    ]


def compute(
    wanted: Iterable[Run],
    methods: Mapping[str, Method],
    profile: Profile,
    path: Path,
    scheduler: str | None,
    resume: bool,
) -> list[str]:
    """Add the runs to the table at `path`, and return a sentence on any that it already had.

    All of that table is drawn, so unless they `resume`, methods lose the rows of their names.
    """
    table = store.read(path)
    methods = entries.resumed(methods, table) if resume else methods
    codes = {name: method.fingerprint for name, method in methods.items()}
    current = table.method.map(codes)
    store.drop(path, current.notna() & (current != table.fingerprint))
    plan = {run: vars(run) | {"fingerprint": codes[run.method]} for run in wanted}
    tasks = {run: partial(_outcome, profile.sourced(run), methods[run.method]) for run in plan}
    outcomes = partial(runner.outcomes, tasks, scheduler=scheduler)
    return summaries.reuse(runner.resume(plan, outcomes, store.Journal(path))[0].values())


def _outcome(run: Run, method: Method) -> Row:
    dataset = data.load(run.dataset, run.samples)
    row = trial(run.method, method, Data.of(dataset.X, dataset.y), run.n, run.seed, run.dimension)
    return row | {"fit_s": row["seconds"]}
