"""Pooling the copies of a row before a fit, and spreading the result over them afterwards."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from distr.samples import Matrix
from distr.samples.duplicates import first_copies


def stand_ins(
    X: Matrix, weights: np.ndarray, batches: np.ndarray | None, n: int
) -> tuple[np.ndarray, np.ndarray | None]:
    """For each row, the one that carries its weight in the fit, and the batch to keep to.

    The first copy stands for all. But if n prototypes are enough, each distinct row is instead a
    batch with one of its own.
    """
    everyone = np.arange(len(weights))
    if n >= np.count_nonzero(weights):
        return everyone, batches
    firsts = first_copies(X, weights > 0 if batches is None else batches)
    distinct = np.count_nonzero(np.bincount(firsts, weights))
    return (firsts, batches) if distinct > n else (everyone, firsts)


@dataclass(frozen=True, eq=False)
class Pooled:
    """The `rows` of the input that take part in a fit, as `X`, with the weight of their copies.

    `shares` (N, len(rows)) is each input row's part of such a weight. The rows that have no weight
    at all are set aside in `weightless`, with the columns of `X`.
    """

    X: Matrix
    weights: np.ndarray
    rows: np.ndarray
    shares: sparse.csr_array
    weightless: Matrix

    @classmethod
    def of(
        cls,
        X: Matrix,
        weights: np.ndarray,
        firsts: np.ndarray,
        pairwise: bool,
        keys: np.ndarray | None,
    ) -> Self:
        """`firsts` (N,) is the row that stands for each. A `pairwise` X loses columns too.

        The rows that take part are sorted by their `keys`.
        """
        pooled = np.bincount(firsts, weights, len(weights))
        rows, weighted = np.flatnonzero(pooled), np.flatnonzero(weights)
        if len(rows) < 2:
            raise ValueError(
                "X has only 1 sample with weight. It takes at least 2 to compare them."
            )
        rows = rows if keys is None else rows[keys[rows].argsort(kind="stable")]
        places = np.empty(len(weights), np.int64)
        places[rows] = np.arange(len(rows))
        entries = weighted, places[firsts[weighted]]
        shares = weights[weighted] / pooled[firsts[weighted]]
        spread = sparse.csr_array((shares, entries), shape=(len(weights), len(rows)))
        # Features are always copied: `predict` needs them, whatever becomes of the user's array.
        kept = X if pairwise and len(rows) == len(weights) else X[rows]
        weightless = X[weights == 0]
        if pairwise and len(rows) < len(weights):
            kept, weightless = kept[:, rows], weightless[:, rows]
        return cls(kept, pooled[rows], rows, spread, weightless)

    @property
    def weighted(self) -> np.ndarray:
        """Which rows of the input have weight."""
        return np.diff(self.shares.indptr) > 0

    def spread(self, values: np.ndarray, of_weightless: np.ndarray) -> np.ndarray:
        """A value for each row of the input, from those of `rows`."""
        weighted = self.weighted
        everyone = np.empty((len(weighted), *values.shape[1:]), values.dtype)
        everyone[weighted], everyone[~weighted] = values[self.shares.indices], of_weightless
        return everyone
