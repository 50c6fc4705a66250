"""The nested resolutions of a map."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Level:
    """One resolution of a map, with m prototypes.

    Attributes
    ----------
    labels : array (N,)
        The prototype of each sample at this level.
    embedding : array (m, d)
        The coordinates of the prototypes. A parent lies at the centre of mass of its children,
        or beside it where a disc of the default model would otherwise be hidden.
    weights : array (m,)
        The weights of the prototypes, which sum to 1. A parent has the sum of its children's.
    medoids : array (m,)
        A central sample of each prototype. A parent has the medoid of its most central child.
    parents : array (m,) or None
        The prototype that holds each of these in the next coarser level, if there is one.
    """

    labels: Any
    embedding: np.ndarray
    weights: np.ndarray
    medoids: np.ndarray
    parents: np.ndarray | None = None


def ancestors(levels: Sequence[Level]) -> dict[int, np.ndarray]:
    """For the size of each level above the last, where each of the last's prototypes is in it."""
    found: dict[int, np.ndarray] = {}
    above = np.arange(len(levels[-1].weights) if levels else 0)
    for level in levels[:0:-1]:
        assert level.parents is not None
        above = level.parents[above]
        found = {int(above.max()) + 1: above, **found}
    return found


def looked_up(table: np.ndarray, labels: Any) -> Any:
    """`table[labels]`, as lazy as the labels. The label -1 gets NaN or None."""
    if isinstance(labels, np.ndarray):
        missing = np.full_like(table[:1], None if table.dtype == object else np.nan)
        return np.concatenate([table, missing])[labels]
    chunks = (labels.chunks[0], *((side,) for side in table.shape[1:]))
    axes = list(range(1, table.ndim))
    return labels.map_blocks(_of_chunk, table=table, new_axis=axes, chunks=chunks, meta=table[:0])


def _of_chunk(labels: np.ndarray, table: np.ndarray) -> np.ndarray:
    return looked_up(table, labels)
