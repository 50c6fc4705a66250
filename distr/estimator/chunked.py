"""Assigning the rows of a Dask array, chunk by chunk, wherever its scheduler runs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import dask.array
import numpy as np
from numpy.typing import ArrayLike

from distr.estimator import assignment
from distr.estimator.batches import matched_batches
from distr.runtime.threads import threads
from distr.samples import Matrix, validation
from distr.samples.metrics import in_metric

if TYPE_CHECKING:
    from distr.estimator.base import Reducer


@dataclass(frozen=True, eq=False)
class _Placer:
    """All that a worker needs of a fit. A later fit of the same estimator does not change it.

    `columns` are those of a precomputed matrix whose samples had weight in the fit.
    """

    rule: assignment.Rule
    metric: str
    columns: np.ndarray | None
    batches: np.ndarray | None


def predict_lazily(
    fitted: Reducer, X: dask.array.Array, batches: ArrayLike | None
) -> dask.array.Array:
    if batches is not None or np.isnan(X.shape[1:]).any():
        X = validation.with_known_shape(X)
    if X.ndim != 2 or X.shape[1] != fitted.n_features_in_:
        raise ValueError(
            f"X has the shape {X.shape}, but the fit expects {fitted.n_features_in_} features."
        )
    columns = fitted._fitted_rows if fitted._precomputed else None
    # As one node of the graph, the rule reaches each worker once and builds one index there.
    placer = dask.delayed(
        _Placer(fitted._rule, fitted.metric, columns, fitted.batches_), traverse=False
    )
    rows, own = X.rechunk({1: -1}), None
    if batches is not None:
        names = validation.batch_names(batches, int(X.shape[0]))
        matched_batches(fitted.batches_, names, len(names))  # to fail now, and not in a worker
        own = dask.array.from_array(names[:, None], (rows.chunks[0], 1))
    return rows.map_blocks(_predict, placer, own, drop_axis=1, meta=np.empty(0, np.int64))


def take_lazily(table: np.ndarray, labels: dask.array.Array) -> dask.array.Array:
    chunks = (labels.chunks[0], *((side,) for side in table.shape[1:]))
    axes = list(range(1, table.ndim))
    return labels.map_blocks(_take, table=table, new_axis=axes, chunks=chunks, meta=table[:0])


def _predict(
    chunk: Matrix, placer: _Placer, batches: np.ndarray | None, block_id: tuple[int, ...] = (0,)
) -> np.ndarray:
    if not chunk.shape[0]:
        return np.empty(0, np.int64)
    try:
        rows = in_metric(validation.checked_data(None, chunk, reset=False), placer.metric)
        rows = rows if placer.columns is None else rows[:, placer.columns]
        with threads(1):  # Dask supplies the parallelism
            own = None if batches is None else batches[:, 0]
            return assignment.place(placer.rule, rows, placer.batches, own)
    except ValueError as error:
        raise ValueError(f"In chunk {block_id[0]}, counting from 0: {error}") from None


def _take(labels: np.ndarray, table: np.ndarray) -> np.ndarray:
    return table[labels]
