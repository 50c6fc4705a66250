"""Assigning the rows of a Dask array, chunk by chunk, wherever its scheduler runs."""

import copy
from typing import Any

import dask.array
import numpy as np

from distr.estimator.batches import matched_batches
from distr.samples import validation


def predict_lazily(fitted: Any, X: Any, batches: Any) -> Any:
    if X.ndim != 2 or X.shape[1] != fitted.n_features_in_:
        raise ValueError(
            f"X has the shape {X.shape}, but the fit expects {fitted.n_features_in_} features."
        )
    # A snapshot, so that a later fit changes nothing. Dask supplies the parallelism.
    snapshot = copy.copy(fitted)
    snapshot.n_jobs = 1
    # As one node of the graph, the model reaches each worker once and builds one index there.
    model = dask.delayed(snapshot, traverse=False)
    rows = X.rechunk({1: -1})
    if batches is not None:
        names = validation.batch_names(batches, X.shape[0])
        matched_batches(fitted.batches_, names, len(names))  # to fail now, and not in a worker
        batches = dask.array.from_array(names[:, None], (rows.chunks[0], 1))
    return rows.map_blocks(_predict, model, batches, drop_axis=1, meta=np.empty(0, np.int64))


def take_lazily(table: np.ndarray, labels: Any) -> Any:
    chunks = (labels.chunks[0], *((side,) for side in table.shape[1:]))
    axes = list(range(1, table.ndim))
    return labels.map_blocks(_take, table=table, new_axis=axes, chunks=chunks, meta=table[:0])


def _predict(chunk: Any, fitted: Any, batches: Any) -> np.ndarray:
    own = None if batches is None else batches[:, 0]
    return fitted.predict(chunk, batches=own) if chunk.shape[0] else np.empty(0, np.int64)


def _take(labels: np.ndarray, table: np.ndarray) -> np.ndarray:
    return table[labels]
