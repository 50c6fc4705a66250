"""The scores of a run, told to the user and returned for its summary."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from distr import metrics
from distr.fit.assignment import as_text
from distr.fit.novelty import NOVEL, exceeds_chance
from distr.fit.placement import Placed
from distr.fit.record import Fit
from distr.jobs.steps import tell
from distr.read.contents import Contents
from distr.samples.metrics import checked_samples

_MOST_ROWS = 50_000  # of a fit in shards, to be gathered for the scores
_MOST_PATHS = 5000  # samples of a graph, whose global score needs all shortest paths


def structure(X: Any, fit: Fit) -> dict[str, float | None]:
    """How well the map keeps the neighbourhoods and the layout of X, as it was fitted."""
    scores: dict[str, float | None] = {"local": None, "global": None}
    kind = fit.preparation.precomputed
    if kind == "affinity" or X.shape[0] < 2:
        tell("The local and global scores need distances between samples, so there are none.")
        return scores
    labels, metric = fit.labels_, "precomputed" if kind else "euclidean"
    if hasattr(X, "to_delayed"):
        rows = np.sort(np.random.default_rng(0).permutation(len(labels))[:_MOST_ROWS])
        X, labels = X[rows].compute(), labels[rows]
        tell(f"The local and global scores are among {len(rows):,} of the samples.")
    samples = None
    for name, score in (("local", metrics.local_score), ("global", metrics.global_score)):
        if name == "global" and kind and sparse.issparse(X) and X.shape[0] > _MOST_PATHS:
            tell(f"A graph of over {_MOST_PATHS:,} samples gets no global score.")
            continue
        try:
            samples = samples or checked_samples(X, metric, "exact")
            scores[name] = score(samples, labels, fit.embedding_, geometry=fit.geometry_)
        except MemoryError:  # which is no reason to lose the fit
            tell(f"There is not the memory for the {name} score.")
    _tell("Structure kept", scores)
    return scores


def against_labels(samples: Contents, fit: Fit) -> dict[str, float] | None:
    if (y := samples.labels) is None:
        return None
    known = ~pd.isna(y)
    if not known.any():
        tell("No sample with a prototype has a label, so there are no scores.")
        return None
    scores = metrics.scores(y[known], fit.labels_[known], fit.embedding_, 0, geometry=fit.geometry_)
    _tell("Scores", scores)
    return scores


def agreement(own: np.ndarray | None, given: np.ndarray | None) -> dict[str, float] | None:
    """Over the new samples that have a label of their `own`, and were `given` one."""
    if own is None or given is None:
        return None
    same = (as_text(own) == given)[pd.notna(own) & pd.notna(given)]
    if not len(same):
        tell("No labelled sample was given a label, so there is no score.")
        return None
    among = "" if len(same) == len(own) else f" of the {len(same):,} that can be compared"
    tell(f"{np.mean(same):.1%}{among} were given the label that they came with.")
    return {"agreement": float(np.mean(same))}


def unfamiliar(placed: Placed) -> dict[str, Any]:
    """How many new samples are novel, if the fit can tell, and which unknown kinds they hold."""
    size, novel = np.count_nonzero(~np.isnan(placed.novelty)), int(np.sum(placed.novelty > NOVEL))
    if size:
        tell(f"With a novelty above {NOVEL}: {novel:,} ({novel / size:.1%}).")
    if exceeds_chance(placed.novelty[~placed.unknown]):
        tell("Novel samples that are not unknown may be of another batch. They keep their labels.")
    if size and not placed.unknown.any():
        tell("Found no kind of sample that the fit lacks.")
    placed.warn_if_unknown()
    return {
        "n_novel": novel if size else None,
        "n_unknown": int(placed.unknown.sum()),
        "unknown": [{"size": count, "markers": text} for count, text in placed.unknown_kinds()],
    }


def _tell(heading: str, scores: dict[str, Any]) -> None:
    if shown := [f"{name} {value:.3f}" for name, value in scores.items() if value is not None]:
        tell(f"{heading}: {', '.join(shown)}")
