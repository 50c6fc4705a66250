"""From the chunks of a Dask array to shards of rows that lie together."""

import zlib
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import dask
import numpy as np

from distr.clustering.capacity import even_parts
from distr.clustering.majority import majority, membership
from distr.runtime.threads import threads
from distr.samples import Features, validation
from distr.samples.kmeans import centroids, kmeans
from distr.samples.metrics import in_metric

_CELLS_PER_SHARD = 32
_REACH = 6  # a row also goes, as a guest, to the shards of this many nearest cells


class Piece(NamedTuple):
    """Some rows for one shard: their numbers, and whether they are its own or guests."""

    rows: np.ndarray
    X: np.ndarray
    own: np.ndarray
    weights: np.ndarray
    batches: np.ndarray


@dataclass(frozen=True, eq=False)
class Router:
    """The `centres` of k-means cells, and the shard of each."""

    centres: np.ndarray
    shards: np.ndarray

    @classmethod
    def fit(cls, sample: np.ndarray, count: int, rng: np.random.Generator) -> Self:
        """About `count` shards of equal size, and two at least if the rows allow it."""
        count, ones, Y = max(count, 2), np.ones(len(sample)), Features(sample).index.standard
        cells = kmeans(Y, ones, min(_CELLS_PER_SHARD * count, len(Y) // 8), rng, steps=5)
        cells = np.unique(cells, return_inverse=True)[1]
        n, parts = cells.max() + 1, np.empty(len(Y), np.int64)
        at_centres = centroids(Y, ones, cells, n)[cells]
        for part, rows in enumerate(even_parts(at_centres, np.arange(len(Y)), -(-len(Y) // count))):
            parts[rows] = part
        shards = majority(parts, membership(cells, n))[0]
        sizes = np.bincount(shards[cells])
        shards[sizes[shards] < len(Y) / count / 8] = sizes.argmax()  # too few for a graph
        return cls(centroids(sample, ones, cells, n), np.unique(shards, return_inverse=True)[1])

    @property
    def count(self) -> int:
        return int(self.shards.max()) + 1


@dataclass(frozen=True, eq=False)
class Rows:
    """A Dask array with whole rows in its chunks, and what is known of each row."""

    X: Any
    weights: np.ndarray
    batches: np.ndarray | None
    metric: str
    search: str

    def take(self, rows: np.ndarray) -> np.ndarray:
        """The features of the sorted `rows`. Every chunk is checked on the way."""
        take = dask.delayed(_take)
        parts = (
            take(
                chunk,
                span.start,
                self.metric,
                rows[slice(*np.searchsorted(rows, (span.start, span.stop)))],
            )
            for chunk, span in self._chunks()
        )
        try:
            return np.vstack(dask.compute(*parts))
        except (RuntimeError, EOFError, zlib.error) as error:  # by which codecs report damage
            raise ValueError(
                f"A chunk of X could not be computed ({error}). If X is read from a file, that "
                "may be damaged: save or copy it again."
            ) from error

    def routed(self, router: Router) -> list[list[Any]]:
        """For each shard, its delayed pieces."""
        route, shared = (
            dask.delayed(_route, nout=router.count),
            dask.delayed(router, traverse=False),
        )
        even, cut = np.ptp(self.weights) == 0, []
        for chunk, span in self._chunks():
            weights = self.weights[0] if even else self.weights[span]
            batches = 0 if self.batches is None else self.batches[span]
            cut.append(route(chunk, span.start, self.metric, shared, weights, batches))
        return [list(pieces) for pieces in zip(*cut, strict=True)]

    def _chunks(self) -> list[tuple[Any, slice]]:
        ends = np.cumsum([0, *self.X.chunks[0]]).tolist()
        spans = map(slice, ends, ends[1:])
        chunks = zip(self.X.to_delayed()[:, 0], spans, strict=True)
        return [(chunk, span) for chunk, span in chunks if span.stop > span.start]


def _checked(chunk: Any, first: int, metric: str) -> np.ndarray:
    try:
        return in_metric(validation.checked_data(chunk, new=True), metric)
    except ValueError as error:
        raise ValueError(f"In the chunk that starts at row {first}: {error}") from None


def _take(chunk: Any, first: int, metric: str, rows: np.ndarray) -> np.ndarray:
    return _checked(chunk, first, metric)[rows - first]


def _route(
    chunk: Any, first: int, metric: str, router: Router, weights: Any, batches: Any
) -> list[Piece]:
    X, reach = _checked(chunk, first, metric), min(_REACH, len(router.centres))
    with threads(1):
        shards = router.shards[Features(router.centres, "exact").query(X, reach)[0]]
    X = X.astype(np.float32) if chunk.dtype == np.float32 else X  # half the traffic
    weights, batches = (np.broadcast_to(values, len(X)) for values in (weights, batches))
    pieces = []
    for shard in range(router.count):
        rows = np.flatnonzero((shards == shard).any(axis=1))
        own = shards[rows, 0] == shard
        pieces.append(Piece(first + rows, X[rows], own, weights[rows], batches[rows]))
    return pieces
