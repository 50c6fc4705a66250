"""The scores of a run, told to the user and returned for its summary."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import sparse

from distr import metrics
from distr.fit.novelty import NOVEL, warn_if_many

if TYPE_CHECKING:
    from distr.estimator import DistR

_MOST_ROWS = 50_000  # of a fit in shards, to be gathered for the scores
_MOST_PATHS = 5000  # samples of a graph, whose global score needs all shortest paths


def structure(X: Any, fit: DistR) -> dict[str, float | None]:
    """How well the map keeps the neighbourhoods and the layout of X, as it was fitted."""
    scores: dict[str, float | None] = {"local": None, "global": None}
    if fit.affinity == "precomputed" or X.shape[0] < 2:
        print("The local and global scores need distances between samples, so there are none.")
        return scores
    labels = fit.labels_
    if hasattr(X, "to_delayed"):
        rows = np.sort(np.random.default_rng(0).permutation(len(labels))[:_MOST_ROWS])
        X, labels = X[rows].compute(), labels[rows]
        print(f"The local and global scores are among {len(rows):,} of the samples.")
    for name, score in (("local", metrics.local_score), ("global", metrics.global_score)):
        is_graph = fit.metric == "precomputed" and sparse.issparse(X)
        if name == "global" and is_graph and X.shape[0] > _MOST_PATHS:
            print(f"A graph of over {_MOST_PATHS:,} samples gets no global score.")
            continue
        try:
            scores[name] = score(
                X, labels, fit.embedding_, geometry=fit.geometry_, metric=fit.metric
            )
        except MemoryError:  # which is no reason to lose the fit
            print(f"There is not the memory for the {name} score.")
    _tell("Structure kept", scores)
    return scores


def against_labels(y: np.ndarray, fit: DistR) -> dict[str, float] | None:
    known = ~pd.isna(y)
    if not known.any():
        print("No cell with counts has a label, so there are no scores.")
        return None
    scores = metrics.scores(y[known], fit.labels_[known], fit.embedding_, 0, geometry=fit.geometry_)
    _tell("Scores", scores)
    return scores


def agreement(y: np.ndarray, labels: np.ndarray, majority: list[str]) -> dict[str, float] | None:
    """Over the new samples that have a label, and a prototype with one."""
    same = [
        str(own) == majority[k]
        for own, k in zip(y.tolist(), labels.tolist(), strict=True)
        if own is not None and k >= 0 and majority[k]
    ]
    if not same:
        print("No labelled sample has a labelled prototype, so there is no score.")
        return None
    among = "" if len(same) == len(y) else f" of the {len(same):,} that can be compared"
    print(f"{np.mean(same):.1%}{among} have the commonest label of their prototype.")
    return {"agreement": float(np.mean(same))}


def novel(novelty: np.ndarray) -> int | None:
    """How many new samples are unlike the fitted ones, if the fit can tell."""
    if not (size := np.count_nonzero(~np.isnan(novelty))):
        return None
    count = int(np.count_nonzero(novelty > NOVEL))
    print(
        f"Unlike the fitted samples, with a novelty above {NOVEL}: {count:,} ({count / size:.1%})."
    )
    warn_if_many(novelty)
    return count


def _tell(heading: str, scores: dict[str, Any]) -> None:
    if shown := [f"{name} {value:.3f}" for name, value in scores.items() if value is not None]:
        print(f"{heading}: {', '.join(shown)}")
