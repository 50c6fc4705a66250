"""Exact against approximate search among sparse rows: the newsgroups as tf-idf, by cosine."""

from functools import partial
from time import process_time

import numpy as np
import pandas as pd
from sklearn.feature_extraction.text import TfidfTransformer

import datasets
from benchmarks.store import Rows
from benchmarks.study import Study
from distr import DistR
from distr.comparison.scoring import scored
from distr.comparison.store import Row
from distr.runtime.threads import threads
from distr.samples.metrics import checked_samples

_SEARCHES, _K = ("exact", "approximate"), 15


def measure(step: int) -> Row:
    """On every `step`-th post."""
    X = TfidfTransformer(sublinear_tf=True).fit_transform(datasets.published("NEWSGROUPS").values)
    X, y = X[::step], datasets.load("NEWSGROUPS").y[::step]
    row: Row = {"Posts": len(y)}
    distances = {}
    for search in _SEARCHES:
        with threads(1):
            checked_samples(X[:200], "cosine", search).neighbors(_K)  # compiles
            start = process_time()
            distances[search] = checked_samples(X, "cosine", search).neighbors(_K)[1]
        row["seconds"] = row[f"{search.title()} (s)"] = round(process_time() - start, 1)
        fit = DistR(120, metric="cosine", neighbors=search, random_state=0, n_jobs=1).fit(X)
        scores = scored(None, y, fit.labels_, fit.embedding_).values()
        row[f"Scores, {search}"] = " / ".join(f"{100 * score:.1f}" for score in scores)
    found = distances["approximate"] <= distances["exact"][:, -1:] + 1e-12
    return row | {"Recall (%)": round(100 * float(np.mean(found)), 1)}


PLAN = {f"words/every{step}": partial(measure, step) for step in (4, 2, 1)}


def report(stored: Rows) -> str:
    """The columns with a capital are for the reader."""
    table = pd.DataFrame(stored.values()).filter(regex="^[A-Z]")
    return table.to_markdown(index=False, disable_numparse=True)


STUDY = Study(PLAN, report, results="words")
