"""From one input to its fit, and to a folder of results."""

from contextlib import nullcontext
from dataclasses import fields, replace
from importlib.util import find_spec
from os import PathLike
from pathlib import Path
from typing import Any

from scipy import sparse

from distr.fit.assignment import as_text
from distr.fit.naming import Naming
from distr.fit.record import Fit
from distr.fit.traits import Traits, with_words
from distr.fitting.settings import Settings
from distr.fitting.whole import fitted
from distr.jobs import cluster, scoring, steps
from distr.jobs.sizing import prototype_count
from distr.jobs.steps import Input, tell
from distr.prepare.choices import Choices
from distr.prepare.counts import has_one_total
from distr.prepare.learning import Prepared
from distr.read.chunks import Chunks
from distr.read.contents import Contents
from distr.read.limits import MAX_SIZE
from distr.read.options import Classes, Options
from distr.runtime.cautions import recorded, warn
from distr.runtime.devices import using
from distr.runtime.threads import threads
from distr.samples import validation
from distr.write import folder, results

_OF_INPUT = {field.name for kind in (Options, Choices) for field in fields(kind)}
_OF_INPUT -= {"max_size", "batch", "like", "alone"}


def reduce(
    data: Any,
    n_prototypes: int | None = None,
    *,
    labels: Classes | None = None,
    batches: Classes | None = None,
    output: str | PathLike[str] | None = None,
    cells_per_metacell: float | None = None,
    preset: str | None = None,
    scheduler: str | None = None,
    max_gigabytes: float = MAX_SIZE,
    random_state: Any = 0,
    **options: Any,
) -> Fit:
    """Read, prepare and fit some samples, as the command `distr reduce` does, and return the `Fit`.

    Unlike `DistR.fit`, this judges what kind of values it has, and prepares them to suit. The fit
    prepares new samples in the same way. The logger "distr.jobs" tells of each step.

    Parameters
    ----------
    data : path, DataFrame, AnnData or matrix
        The samples.
    n_prototypes : int, optional
        The most prototypes to use. The default is that of `DistR`.
    labels : str or array, optional
        Known classes, which score the fit and are transferred to new samples. Give the name of a
        column, a file as `--labels` takes it, or a class for each sample.
    batches : str or array, optional
        The batch of each sample, given like `labels`. The differences between the batches are
        corrected, unless `correct=False`, and each prototype keeps to one batch.
    output : path, optional
        A folder to write the command's tables, pictures and page to.
    cells_per_metacell, preset, scheduler
        As the flags of the same names.
    max_gigabytes : float
        The size above which input is refused, unless it is read in chunks, as with `--max-size`.
        With another value than the default, input is read in chunks only if `chunked=True`.
    random_state : int, default 0
        The seed.
    **options
        Any parameter of `DistR`, and any flag that says how to read or prepare the input, such as
        `values="counts"`, `text="review"`, `ignore=["age"]` or `pca=30`.
    """
    options = _with_precomputed(options)
    of_input = {name: options.pop(name) for name in _OF_INPUT & set(options)}
    sharded = bool(of_input.get("chunked") or scheduler)
    # A limit that the user sets is a refusal of more.
    of_input["chunked"] = sharded or (None if max_gigabytes == MAX_SIZE else False)
    given = Input.of(data, labels=labels, batch=batches, max_size=max_gigabytes, **of_input)
    if unknown := set(options) - {field.name for field in fields(Settings)}:
        raise TypeError(f"reduce() got an unexpected keyword argument {min(unknown)!r}")
    if cells_per_metacell is not None and n_prototypes is not None:
        raise ValueError("Give n_prototypes or cells_per_metacell, not both.")
    validation.check_choice("preset", preset, (None, "paper"))
    if kind := given.choices.precomputed:
        options["affinity" if kind == "affinity" else "metric"] = "precomputed"
    build = Settings.paper if preset else Settings
    settings = build(n_prototypes, random_state=random_state, **options)
    output = None if output is None else Path(output)
    return run(given, settings, output, cells_per_metacell, sharded, scheduler)


def run(
    given: Input,
    settings: Settings,
    output: Path | None,
    cells_per_metacell: float | None = None,
    sharded: bool = False,
    scheduler: str | None = None,
    title: str | None = None,
) -> Fit:
    title = title or given.title
    with steps.in_rows_of(None):
        settings._check_parameters()
    if output is not None:
        folder.check(output, [], given.paths)
    with recorded() as warned, threads(settings.n_jobs):
        with using(settings._placement()):
            found, record = steps.prepare(title, given.read(), given.choices)
        read, samples = found.read, found.samples
        summed = output is not None and _can_sum(samples)
        if output is not None:  # before the fit, so that no work is lost
            names = results.names(levels=bool(settings.levels), metacells=summed)
            folder.check(output, names, given.paths)
        if cells_per_metacell is not None:
            n = prototype_count(len(read.placed), cells_per_metacell, samples.batches)
            settings = replace(settings, n_prototypes=n)
        sharded = (sharded or isinstance(found.X, Chunks)) and not given.choices.precomputed
        with cluster.running(scheduler, settings.n_jobs) if sharded else nullcontext():
            X = _on_cluster(found.X) if sharded else found.X
            fit = _fit(found, X, settings)
            traits = Traits.of(samples, fit.labels_, fit.groups_, fit.preparation, summed)
            told = with_words(traits, samples, fit.labels_, fit.groups_)
            fit = replace(fit, naming=Naming.of(told, samples, fit.levels_[-1], fit.groups_))
            steps.announce_groups(fit.group_names)
            fit = fit.acquainted(samples.X, traits.profiles if traits and traits.prepared else None)
            structure, scores = scoring.structure(X, fit), scoring.against_labels(samples, fit)
            known = {name: value for name, value in structure.items() if value is not None}
            fit = replace(fit, scores=known | (scores or {}), warnings=warned)
            if output is not None:
                summary = _summary(fit, record, found.steps, structure, scores)
                # Where memory is short, the page and the metacells take turns with their sums.
                with threads(1 if sharded else None):
                    made = results.of_fit(names, fit, found, X, told, summary)
                steps.deliver(output, made, summary, given.paths)
    return fit.spread(read.placed, read.X.shape[0])


def _with_precomputed(options: dict[str, Any]) -> dict[str, Any]:
    """The estimator has two ways to say it, and the command one."""
    for name, kind in (("affinity", "affinity"), ("metric", "distance")):
        if isinstance(options.get(name), str) and options[name] == "precomputed":
            options = {key: own for key, own in options.items() if key != name}
            options["precomputed"] = kind
    return options


def _fit(found: Prepared, X: Any, settings: Settings) -> Fit:
    """That of the rows that take part, which knows their preparation and their labels."""
    samples, preparation = found.samples, found.preparation
    with steps.in_rows_of(found.read):
        fit = fitted(settings, X, batches=samples.batches)
    tell(f"Prototypes: {len(fit.weights_):,}. Rounds: {fit.n_iter_}. Loss: {fit.loss_:.6g}.")
    if preparation.precomputed:
        preparation = replace(preparation, columns=found.read.placed[fit.voters])
    else:  # whose angles were distances by the time of the fit
        fit = replace(fit, settings={**fit.settings, "metric": preparation.metric})
    classes = None if samples.labels is None else as_text(samples.labels)
    return replace(fit, preparation=preparation, groups=fit.groups_).labelled(classes)


def _summary(
    fit: Fit, record: dict[str, Any], preparation: list[str], structure: Any, scores: Any
) -> dict[str, Any]:
    return {
        "input": record,
        "preparation": preparation,
        "settings": fit.settings,
        "n_prototypes": len(fit.weights_),
        "loss": fit.loss_,
        "n_iter": fit.n_iter_,
        "converged": bool(fit.converged_),
        "structure": structure,
        "scores": scores,
        "warnings": fit.warnings,
    }


def _on_cluster(X: Any) -> Any:
    """The features as a Dask array, computed once."""
    import dask.array

    tell("Fitting in shards.")
    if isinstance(X, Chunks):
        return X.to_dask().persist()
    return dask.array.from_array(X.toarray() if sparse.issparse(X) else X, (50_000, -1))


def _can_sum(samples: Contents) -> bool:
    """Values that were scaled to one total are no counts to sum."""
    own = samples.counts and (
        (survey := samples.surveyed()[1]).counts or not has_one_total(survey.row_totals)
    )
    if not own and samples.summands is None:
        if samples.single_cell:
            tell(f"There are no raw counts to sum, and so no {results.METACELLS}.")
        return False
    if not find_spec("anndata"):
        warn(
            f"{results.METACELLS} is left out, since it needs anndata, of distr's extra "
            "[single-cell]. Install it with: pip install anndata"
        )
        return False
    return True
