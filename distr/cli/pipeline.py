"""From samples to a folder of results, telling the user of each step."""

from __future__ import annotations

import io
import platform
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

import distr
from distr import plots
from distr.cli import scoring
from distr.cli.settings import in_users_terms
from distr.fit import saved
from distr.fit.predictor import Predictor
from distr.fitting.levels import computed
from distr.prepare.features import features, on_cluster, surprise
from distr.read.contents import Contents
from distr.runtime.threads import map_blocks, threads
from distr.samples.metrics import ANGLES
from distr.write import folder, tables
from distr.write.page import SPREAD, Map, page

if TYPE_CHECKING:
    from distr.estimator import DistR

ASSIGNMENTS, LEVELS, METACELLS = "assignments.csv", "levels.csv", "metacells.h5ad"
FILES = (ASSIGNMENTS, "prototypes.csv", "map.png", "report.html", saved.NAME)
_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba", "torch")
_MOST_SPREAD = 200  # images; pushing more apart is slow


def run(
    source: str,
    read: Contents,
    estimator: DistR,
    pca: int,
    output: Path,
    warned: Sequence[str],
    inputs: Sequence[Path] = (),
    sharded: bool = False,
) -> None:
    """`warned` gains the text of each warning as it is given."""
    record, samples = announce(source, read), read.without_empty()
    extras = {METACELLS: _can_sum(samples), LEVELS: bool(estimator.levels)}
    # Before the fit, so that no work is lost.
    folder.check(output, [*FILES, *filter(extras.get, extras)], inputs)
    metric = estimator.metric
    angle, pairwise = (
        metric if metric in ANGLES else None,
        "precomputed" in (estimator.affinity, metric),
    )
    with in_users_terms(read.placed):
        with threads(estimator.n_jobs or None):  # the fit refuses 0, in better words
            X, preparation, steps = features(samples, pca, angle)
        for step in steps:
            print(step)
        if pairwise and samples is not read:
            X = X[:, read.placed]
        if angle:  # the angles are distances by now
            estimator.set_params(metric="euclidean")
        if sharded and not pairwise:
            print("Fitting in shards.")
            X = on_cluster(X)
        fit = estimator.fit(X, batches=samples.batches)
    fit.levels_ = computed(fit.levels_)
    fit.labels_ = fit.levels_[-1].labels
    print(f"Prototypes: {len(fit.weights_):,}. Rounds: {fit.n_iter_}. Loss: {fit.loss_:.6g}.")
    structure = scoring.structure(X, fit)
    y, scores, majority = samples.labels, None, None
    if y is not None:
        majority, _ = tables.commonest(y, fit.labels_)
        scores = scoring.against_labels(y, fit)

    settings = fit.get_params() | {"metric": metric}
    summary = {
        "input": record | {"pca_components": X.shape[1] if preparation else None},
        "preparation": steps,
        "settings": {name: value for name, value in settings.items() if name != "verbose"},
        "n_prototypes": len(fit.weights_),
        "loss": float(fit.loss_),
        "n_iter": int(fit.n_iter_),
        "converged": bool(fit.converged_),
        "structure": structure,
        "scores": scores,
        "warnings": warned,
    }
    predictor = Predictor.of(fit)
    predictor = replace(
        predictor,
        layout=samples.layout,
        preparation=preparation,
        majority=majority,
        angle=angle,
        classes=_classes(y, predictor.rows),
    )
    if predictor.columns is not None:
        predictor = replace(predictor, columns=read.placed[predictor.columns])
    shown = replace(samples, X=np.empty((len(fit.labels_), 0))) if pairwise else samples
    drawn = Map.of(fit, None if pairwise else X)
    spreads = drawn.scores.get(SPREAD, ())
    picture = _map(fit, samples)  # not on a thread, as it changes the filters of warnings

    def stored() -> bytes:
        hidden = surprise(samples, angle) if preparation else None
        return saved.encode(replace(predictor, surprise=hidden))

    contents = (
        lambda: tables.assignments(fit, read),
        lambda: tables.prototypes(fit, samples, spreads),
        lambda: picture,
        lambda: page(drawn, shown, source, _facts(summary), warned),
        stored,
    )
    makers = dict(zip(FILES, contents, strict=True))
    if extras[LEVELS]:
        makers[LEVELS] = lambda: tables.levels(fit, samples, spreads)
    if extras[METACELLS]:
        makers[METACELLS] = lambda: tables.metacells(fit, samples, spreads)
    # Where memory is short, the page and the metacells take turns with their large sums.
    files = _made(makers, 1 if sharded else fit.n_jobs)
    deliver(output, files, summary, inputs)
    print(f"Open {output / 'report.html'} in a browser to explore the map.")


def announce(source: str, samples: Contents) -> dict[str, Any]:
    """Say what was read, and return the same for the summary."""
    n_samples, n_features = samples.X.shape
    print(f"Read {n_samples:,} samples by {n_features:,} features from {source}.")
    for note in samples.notes:
        print(f"  {note}")
    return {
        "source": source,
        "n_samples": n_samples,
        "n_features": n_features,
        "n_empty": n_samples - len(samples.placed),
        "counts": samples.counts,
        "notes": samples.notes,
    }


def deliver(
    output: Path, files: Mapping[str, bytes], summary: Mapping[str, Any], inputs: Sequence[Path]
) -> None:
    versions = {"distr": distr.__version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in _LIBRARIES}
    folder.publish(output, files, {**summary, "versions": versions}, inputs)
    print(f"Wrote {', '.join(files)} and {folder.SUMMARY} to {output}.")


def _made(makers: Mapping[str, Callable[[], bytes]], n_jobs: int | None) -> dict[str, bytes]:
    each = list(makers.values())
    with threads(n_jobs):
        return dict(zip(makers, map_blocks(lambda i, _: each[i](), len(each), 1), strict=True))


def _classes(y: np.ndarray | None, rows: np.ndarray | None) -> list[str] | None:
    if y is None or rows is None:
        return None
    return ["" if label is None else str(label) for label in y[rows].tolist()]


def _can_sum(samples: Contents) -> bool:
    has_counts = samples.counts or samples.summands is not None
    if samples.single_cell and not has_counts:
        print(f"The values are not taken as raw counts: no normalisation, and no {METACELLS}.")
    if has_counts and not find_spec("anndata"):
        warnings.warn(
            f"{METACELLS} is left out, since it needs anndata, of distr's extra [single-cell]. "
            "Install it with: pip install anndata",
            stacklevel=1,
        )
        return False
    return has_counts


def _facts(summary: Mapping[str, Any]) -> dict[str, str]:
    read, settings = summary["input"], summary["settings"]
    ending = "converged" if summary["converged"] else "not converged"
    facts = {
        "Input": "\n".join([f"{read['n_features']:,} features.", *read["notes"]]),
        "Preparation": "\n".join(summary["preparation"]) or "None",
        "Model": f"{settings['model']}, seed {settings['random_state']}",
        "Loss": f"{summary['loss']:.6g}, {ending} in round {summary['n_iter']}",
    }
    if settings["metric"] in ANGLES:
        facts["Metric"] = settings["metric"]
    for name, value in summary["structure"].items():
        facts[f"{name.capitalize()} score"] = "None" if value is None else f"{value:.3f}"
    for name, value in (summary["scores"] or {}).items():
        facts["k-means NMI" if name == "kmeans_nmi" else name.capitalize()] = f"{value:.3f}"
    return facts | {"Version": f"distr {distr.__version__}"}


def _map(fit: DistR, samples: Contents) -> bytes:
    panels = len(fit.levels_) + (fit.sample_embedding_ is not None)
    if panels > 1 and not fit.geometry_.hyperbolic:
        figure = Figure(figsize=(4 * panels + 1.5, 4.4), layout="constrained")
        plots.levels(fit, samples.labels, axes=figure.subplots(1, panels))
        return as_png(figure)
    figure = Figure(figsize=(8, 6.5), layout="constrained")
    ax = figure.subplots()
    n, d = fit.embedding_.shape
    if fit.geometry_.hyperbolic:
        plots.poincare(fit, samples.labels, ax=ax)
    elif samples.images is not None:
        plots.medoids(fit, samples.images, samples.labels, spread=n <= _MOST_SPREAD, ax=ax)
    else:
        plots.prototypes(fit, samples.labels, ax=ax)
    view = f"; first 2 of {d} dimensions" if d > 2 else ""
    ax.set_title(f"{len(fit.labels_):,} samples as {n:,} prototypes; area shows weight{view}")
    return as_png(figure)


def as_png(figure: Figure) -> bytes:
    png = io.BytesIO()
    with warnings.catch_warnings():  # one for each letter of a label that the font lacks
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(png, format="png", dpi=150, bbox_inches="tight")
    return png.getvalue()
