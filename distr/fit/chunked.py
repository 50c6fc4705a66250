"""Placing the rows of a Dask array, chunk by chunk, wherever its scheduler runs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array
import numpy as np
from numpy.typing import ArrayLike

from distr.fit import assignment
from distr.fit.placement import Known, Placed, Reference
from distr.fitting.batches import matched_batches
from distr.runtime.threads import threads
from distr.samples import Matrix, validation
from distr.samples.metrics import in_metric


@dataclass(frozen=True, eq=False)
class LazyPlacer:
    """A fit, for Dask arrays. A later fit of the same estimator does not change it.

    `columns` are those of a precomputed matrix whose samples had weight in the fit.
    """

    reference: Reference
    n_features: int
    metric: str
    columns: np.ndarray | None

    def predict(self, X: dask.array.Array, batches: ArrayLike | None) -> dask.array.Array:
        rule, homes = self.reference.rule, self.reference.batches
        work = partial(assignment.place, rule, fitted_batches=homes)
        return self._by_chunk(X, batches, work, np.dtype(np.int64))

    def place(self, X: dask.array.Array, batches: ArrayLike | None, known: Known | None) -> Placed:
        """The attributes are lazy, and share one pass over X if they are computed together."""
        _ = self.reference.strangeness  # found once here, and not by every worker
        shares = ["confidence", "novelty", *["class_confidence"] * (known is not None)]
        position = ("embedding", float, self.reference.embedding.shape[1:])
        dtype = np.dtype([("labels", np.int64), position, *((name, float) for name in shares)])
        records = self._by_chunk(X, batches, partial(_records, self.reference, known, dtype), dtype)
        found: dict[str, Any] = {name: records[name] for name in ("labels", "embedding", *shares)}
        if known is not None:
            found["classes"] = take_lazily(known.of_prototypes, found["labels"])
        return Placed(**found)

    def _by_chunk(
        self,
        X: dask.array.Array,
        batches: ArrayLike | None,
        work: Callable[..., np.ndarray],
        dtype: np.dtype,
    ) -> dask.array.Array:
        if batches is not None or np.isnan(X.shape[1:]).any():
            X = validation.with_known_shape(X)
        if X.ndim != 2 or X.shape[1] != self.n_features:
            raise ValueError(
                f"X has the shape {X.shape}, but the fit expects {self.n_features} features."
            )
        # As one node of the graph, the rule reaches each worker once and builds one index there.
        job = dask.delayed(_Job(work, dtype, self.metric, self.columns), traverse=False)
        rows, own = X.rechunk({1: -1}), None
        if batches is not None:
            names = validation.batch_names(batches, int(X.shape[0]))
            # To fail now, and not in a worker.
            matched_batches(self.reference.batches, names, len(names))
            own = dask.array.from_array(names[:, None], (rows.chunks[0], 1))
        return rows.map_blocks(_of_chunk, job, own, drop_axis=1, meta=np.empty(0, dtype))


@dataclass(frozen=True, eq=False)
class _Job:
    """All that a worker needs. `work(rows, batches=...)` gives an entry of `dtype` for each row."""

    work: Callable[..., np.ndarray]
    dtype: np.dtype
    metric: str
    columns: np.ndarray | None


def take_lazily(table: np.ndarray, labels: dask.array.Array) -> dask.array.Array:
    chunks = (labels.chunks[0], *((side,) for side in table.shape[1:]))
    axes = list(range(1, table.ndim))
    return labels.map_blocks(_take, table=table, new_axis=axes, chunks=chunks, meta=table[:0])


def _of_chunk(
    chunk: Matrix, job: _Job, batches: np.ndarray | None, block_id: tuple[int, ...] = (0,)
) -> np.ndarray:
    if not chunk.shape[0]:
        return np.empty(0, job.dtype)
    try:
        rows = in_metric(validation.checked_data(None, chunk, reset=False), job.metric)
        rows = rows if job.columns is None else rows[:, job.columns]
        with threads(1):  # Dask supplies the parallelism
            own = None if batches is None else batches[:, 0]
            return job.work(rows, batches=own)
    except ValueError as error:
        raise ValueError(f"In chunk {block_id[0]}, counting from 0: {error}") from None


def _records(
    reference: Reference, known: Known | None, dtype: np.dtype, X: Matrix, batches: ArrayLike | None
) -> np.ndarray:
    placed, records = reference.place(X, batches, known), np.empty(X.shape[0], dtype)
    for name in dtype.names or ():
        records[name] = getattr(placed, name)
    return records


def _take(labels: np.ndarray, table: np.ndarray) -> np.ndarray:
    return table[labels]
