"""A matrix that stays on disk, and is read a run of rows at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import sparse

ENTRIES = 1 << 22  # of a chunk


@dataclass(frozen=True, eq=False)
class Chunks:
    """`readers` return the chunks, which have `sizes` rows. They pickle, to run in any process."""

    readers: tuple[Callable[[], Any], ...]
    sizes: tuple[int, ...]
    width: int

    @classmethod
    def of(cls, read: Callable[[slice], Any], shape: tuple[int, ...], n_stored: int) -> Self:
        step = max(1, ENTRIES * shape[0] // max(n_stored, 1))
        spans = [slice(start, min(start + step, shape[0])) for start in range(0, shape[0], step)]
        sizes = tuple(span.stop - span.start for span in spans)
        return cls(tuple(partial(read, span) for span in spans), sizes, shape[1])

    @property
    def shape(self) -> tuple[int, int]:
        return sum(self.sizes), self.width

    def pieces(self) -> Iterator[Any]:
        return (read() for read in self.readers)

    def mapped(self, function: Callable[[Any], Any], width: int) -> "Chunks":
        firsts = np.cumsum([0, *self.sizes[:-1]]).tolist()
        readers = (
            partial(_apply, function, *each) for each in zip(self.readers, firsts, strict=True)
        )
        return Chunks(tuple(readers), self.sizes, width)

    def __getitem__(self, rows: np.ndarray) -> "Chunks":
        """The sorted `rows`."""
        ends = np.cumsum([0, *self.sizes])
        parts = zip(
            self.readers, np.split(rows, np.searchsorted(rows, ends[1:-1])), ends, strict=False
        )
        kept = [
            (partial(_take, read, own - first), len(own)) for read, own, first in parts if len(own)
        ]
        readers, sizes = zip(*kept, strict=True)
        return Chunks(readers, sizes, self.width)

    def sample(self, most: int) -> Any:
        """At most so many random rows, in memory."""
        size = self.shape[0]
        rows = np.sort(np.random.default_rng(0).choice(size, min(size, most), replace=False))
        pieces = list(self[rows].pieces())
        return sparse.vstack(pieces, "csr") if sparse.issparse(pieces[0]) else np.vstack(pieces)

    def to_dask(self) -> Any:
        """A dense Dask array."""
        import dask.array

        dense = self.mapped(_dense, self.width)
        return dask.array.concatenate(
            [
                dask.array.from_delayed(dask.delayed(read)(), (size, self.width), float)
                for read, size in zip(dense.readers, self.sizes, strict=True)
            ]
        )


def _apply(function: Callable[[Any], Any], read: Callable[[], Any], first: int) -> Any:
    chunk = read()
    try:
        return function(chunk)
    except ValueError as error:
        raise ValueError(f"In the chunk that starts at row {first}: {error}") from None


def _take(read: Callable[[], Any], rows: np.ndarray) -> Any:
    return read()[rows]


def _dense(chunk: Any) -> np.ndarray:
    return chunk.toarray() if sparse.issparse(chunk) else chunk
