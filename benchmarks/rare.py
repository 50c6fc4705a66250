"""Whether a rare class gets prototypes of its own: `python -m benchmarks rare`.

Each class of each set is thinned in turn, and the other classes stay as they are.
"""

import zlib
from functools import lru_cache, partial

import numpy as np
import pandas as pd
from sklearn.metrics import f1_score

import datasets
from benchmarks import split
from benchmarks.store import Rows
from benchmarks.study import Study
from distr.comparison import summaries
from distr.comparison.methods import METHODS
from distr.comparison.store import Row
from distr.runtime.threads import threads

FEWEST, MOST = 5, 15  # rows of the thinned class
OTHERS = 2500  # the most rows of the other classes together
ROWS_PER_PROTOTYPE = 50
ENTRANTS = ("distr", "walktrap", "kmeans")
PARTS = {"Development sets": split.DEVELOPMENT, "Wide collection": split.TEST}

_load = lru_cache(maxsize=1)(datasets.load)


def thinned(name: str, kind: int) -> tuple[np.ndarray, np.ndarray]:
    """The features, and which rows are of the rare class."""
    dataset, rng = _load(name), np.random.default_rng([zlib.crc32(name.encode()), kind])
    others = split.rows(name)
    others = rng.permutation(others[dataset.y[others] != kind])[:OTHERS]
    few = rng.permutation(np.flatnonzero(dataset.y == kind))[: rng.integers(FEWEST, MOST + 1)]
    rows = np.sort(np.r_[others, few])
    return dataset.X[rows], dataset.y[rows] == kind


def f1(rare: np.ndarray, labels: np.ndarray) -> float:
    """A sample counts as found if most of its prototype's members are of the rare class."""
    return float(f1_score(rare, (2 * np.bincount(labels, rare) > np.bincount(labels))[labels]))


def measure(method: str, name: str) -> Row:
    """The mean F1 over the classes of one set."""
    dataset, scores = _load(name), []
    for kind, size in enumerate(np.bincount(dataset.y)):
        if size >= FEWEST and dataset.class_names[kind] != "undefined":
            X, rare = thinned(name, kind)
            with threads(1):
                labels, _ = METHODS[method].run(X, max(2, len(X) // ROWS_PER_PROTOTYPE), 0)
            scores.append(f1(rare, labels))
    return {
        "method": method,
        "dataset": name,
        "classes": len(scores),
        "F1": round(np.mean(scores), 4),
    }


def report(stored: Rows) -> str:
    lines = []
    for title, names in PARTS.items():
        table = pd.DataFrame(
            {"F1": np.nan}
            | stored.get(f"{method}/{name}", {})
            | {"method": method, "dataset": name}
            for method in ENTRANTS
            for name in names
        )
        means = summaries.means(table, ["F1"]).F1.unstack("method").dropna()
        lead = summaries.interval(means["distr"] - means["walktrap"])
        reach = 100 * (lead.high - lead.mean)
        lines.append(
            {
                "Data": title,
                "Sets": lead.sets,
                **{
                    METHODS[method].title: f"{100 * means[method].mean():.1f}"
                    for method in ENTRANTS
                },
                "Lead over Walktrap (95% interval)": f"{100 * lead.mean:+.1f} ± {reach:.1f}",
            }
        )
    return pd.DataFrame(lines).to_markdown(index=False, disable_numparse=True)


PLAN = {
    f"{method}/{name}": partial(measure, method, name)
    for names in PARTS.values()
    for name in names
    for method in ENTRANTS
}
STUDY = Study(PLAN, report, results="rare")
