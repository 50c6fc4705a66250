"""Rows to learn from, the same ones each time."""

from typing import Any

import numpy as np
import pandas as pd

from distr.read.chunks import Chunks
from distr.samples import Matrix


def some_rows(X: Any, most: int, among: np.ndarray | None = None) -> Matrix:
    """At most so many random rows of a matrix or of `Chunks`, in their order and in memory."""
    rows = np.arange(X.shape[0]) if among is None else among
    if len(rows) > most:
        rows = rows[np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))]
    X = X if len(rows) == X.shape[0] else X[rows]
    return X.sample(len(rows)) if isinstance(X, Chunks) else X


def some_of_each(batches: np.ndarray, most: int) -> np.ndarray:
    """The numbers of about `most` random rows, in order. A small batch gets more than its share."""
    codes = pd.factorize(batches)[0]
    sizes = np.bincount(codes)
    quotas = np.maximum(sizes * most / len(codes), most / (2 * len(sizes)))
    order = np.random.default_rng(0).permutation(len(codes))
    ranks = pd.Series(codes[order]).groupby(codes[order]).cumcount().to_numpy()
    return np.sort(order[ranks < np.ceil(quotas[codes[order]])])
