"""Placing the rows of a Dask array, chunk by chunk, wherever its scheduler runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array
import numpy as np
from numpy.typing import ArrayLike

from distr.fit.assignment import matched_batches
from distr.fit.placement import Known, Placed
from distr.fit.placer import Placer
from distr.prepare import matching
from distr.runtime.threads import threads
from distr.samples import Matrix, validation

Names = Sequence[str] | None

_TOGETHER = 2000  # rows


@dataclass(frozen=True, eq=False)
class LazyPlacer:
    """The methods of a `Placer`, with lazy results."""

    placer: Placer

    def predict(self, X: Any, features: Names, batches: ArrayLike | None) -> dask.array.Array:
        return self._by_chunk(X, features, batches, self.placer.predict, np.dtype(np.int64))

    def place(
        self, X: Any, features: Names, batches: ArrayLike | None, known: Known | None
    ) -> Placed:
        """The attributes share one pass over X if they are computed together."""
        reference = self.placer.reference
        # These are found once here, and not by every worker.
        _ = reference.strangeness, self.placer.repertoire or reference.repertoire
        dtype = _record_type(Placed.of_none(reference.embedding.shape[1], known is not None))
        work = partial(_records, self.placer, known, dtype)
        records = self._by_chunk(X, features, batches, work, dtype)
        return Placed(**{name: records[name] for name in dtype.names or ()})

    def _by_chunk(
        self,
        X: Any,
        features: Names,
        batches: ArrayLike | None,
        work: Callable[..., np.ndarray],
        dtype: np.dtype,
    ) -> dask.array.Array:
        """What can fail is checked now, and not in a worker."""
        X, preparation = validation.unwrapped(X), self.placer.preparation
        if batches is not None or np.isnan(X.shape[1:]).any():
            X = validation.with_known_shape(X)
        if X.ndim != 2:
            raise ValueError(f"X must have a row for each sample, but its shape is {X.shape}.")
        matching.sources(preparation.layout, X.shape[1], features)
        names = preparation.layout.features if features is None else features
        # A prototype alone depends on no other row, unless a new batch has to be corrected.
        alone = dtype.names is None and batches is None and preparation.correction is None
        rows, own = X.rechunk({0: None if alone else _joined(X.chunks[0]), 1: -1}), None
        starts = None if rows.numblocks[0] == X.numblocks[0] else np.cumsum([0, *rows.chunks[0]])
        # As one node of the graph, the rule reaches each worker once and builds one index there.
        job = dask.delayed(_Job(work, dtype, names, starts), traverse=False)
        if batches is not None:
            homes = validation.batch_names(batches, int(X.shape[0]))
            if preparation.values is None:
                matched_batches(self.placer.reference.batches, homes)
            own = dask.array.from_array(homes[:, None], (rows.chunks[0], 1))
        found = rows.map_blocks(_of_chunk, job, own, drop_axis=1, meta=np.empty(0, dtype))
        return found if starts is None else found.rechunk(X.chunks[:1])


def _joined(sizes: tuple[int, ...]) -> tuple[int, ...] | None:
    """Runs of chunks that have enough rows to be judged together, if their sizes are known."""
    if np.isnan(sizes).any():
        return None
    runs = [0]
    for size in sizes:
        runs[-1:] = [runs[-1] + size] if runs[-1] < _TOGETHER else [runs[-1], size]
    return (*runs[:-2], sum(runs[-2:])) if runs[-1] < _TOGETHER else tuple(runs)


def _record_type(placed: Placed) -> np.dtype:
    given = {name: values for name, values in vars(placed).items() if values is not None}
    return np.dtype([(name, values.dtype, values.shape[1:]) for name, values in given.items()])


@dataclass(frozen=True, eq=False)
class _Job:
    """All that a worker needs. `work(rows, features, batches)` gives a `dtype` for each row."""

    work: Callable[..., np.ndarray]
    dtype: np.dtype
    features: Names
    starts: np.ndarray | None  # of the chunks, if they are no longer the user's own


def _of_chunk(
    chunk: Matrix, job: _Job, batches: np.ndarray | None, block_id: tuple[int, ...] = (0,)
) -> np.ndarray:
    if not chunk.shape[0]:
        return np.empty(0, job.dtype)
    try:
        with threads(1):  # Dask supplies the parallelism
            return job.work(chunk, job.features, None if batches is None else batches[:, 0])
    except ValueError as error:
        k = block_id[0]
        where = f"chunk {k}" if job.starts is None else f"the rows from {job.starts[k]} on"
        raise ValueError(f"In {where}, counting from 0: {error}") from None


def _records(
    placer: Placer, known: Known | None, dtype: np.dtype, X: Matrix, features: Names, batches: Any
) -> np.ndarray:
    placed, records = placer.place(X, features, batches, known), np.empty(X.shape[0], dtype)
    for name in dtype.names or ():
        records[name] = getattr(placed, name)
    return records
