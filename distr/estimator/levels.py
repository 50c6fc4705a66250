"""The levels as an estimator shows them, with labels that are lazy if its input was."""

from dataclasses import replace
from typing import Any

from distr.fit.levels import Level
from distr.samples import validation

Chunks = tuple[int, ...] | None


def chunks_of(X: Any) -> Chunks:
    """The numbers of rows in the chunks of a Dask array."""
    return validation.with_known_shape(X).chunks[0] if validation.is_lazy(X) else None


def in_chunks(levels: list[Level], chunks: Chunks) -> list[Level]:
    if chunks is None:
        return list(levels)
    import dask.array

    return [replace(own, labels=dask.array.from_array(own.labels, (chunks,))) for own in levels]
