"""Samples so far out that they take over a linear map, or are no measurements at all."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from distr.samples import Matrix
from distr.samples.centring import bulk, full_column_offsets, largest_gap, shifted

_EDGE = 0.99  # the share of the rows that lie within the edge of the data
_FAR = 3  # times the distance from the centre to that edge
_HEAVY = 0.1  # far rows count only if together they have this share of the others' spread
_REACH = 10  # times the furthest other prototype, which a mere group does not lie
_BULK = 0.9  # the share of the rows that must be free of fill values, for those to show
_STRAY = 1000  # times the furthest that a value of those rows lies from its column's median


class Stray(NamedTuple):
    row: int
    column: int
    value: float


class DrawnIn(NamedTuple):
    """The features less `origin`, with the `far` rows moved in to the edge of the others."""

    X: Matrix
    origin: np.ndarray
    far: np.ndarray


def drawn_in(X: Matrix, weights: np.ndarray) -> DrawnIn | None:
    """None if no row lies far out."""
    is_sparse = sparse.issparse(X)
    centre = full_column_offsets(X) if is_sparse else bulk(X)[0]
    offsets = shifted(X, centre) if is_sparse else X - centre
    squares = (offsets * offsets).sum(axis=1)
    edge = np.quantile(squares, _EDGE, method="lower")
    far = squares > _FAR**2 * edge
    if edge == 0 or weights[far] @ squares[far] <= _HEAVY * weights[~far] @ squares[~far]:
        return None
    shrunk = sparse.diags_array(np.sqrt(edge / np.where(far, squares, edge))) @ offsets
    return DrawnIn(shrunk, centre, np.flatnonzero(far))


def strays(X: Matrix, names: np.ndarray) -> list[Stray]:
    """The furthest value of each row that lies far beyond the bulk. `names` numbers the rows."""
    if isinstance(X, np.ndarray):
        centre, limit = _limit(X)
        if largest_gap(X, centre) <= limit:
            return []
        gaps = np.abs(X - centre)
        reach = gaps.max(axis=1)
    else:
        gaps = abs(shifted(X, full_column_offsets(X)))
        reach = gaps.max(axis=1).toarray()
        limit = _STRAY * np.quantile(reach, _BULK, method="higher") or np.inf
    rows = np.flatnonzero(reach > limit)
    places = zip(rows, gaps[rows].argmax(axis=1), strict=True)
    return [Stray(int(names[i]), int(j), float(X[i, j])) for i, j in places]


def without_strays(X: np.ndarray) -> np.ndarray:
    """With each column's median in the place of a value that lies far beyond the bulk."""
    centre, limit = _limit(X)
    return np.where(np.abs(X - centre) > limit, centre, X)


def _limit(X: np.ndarray) -> tuple[np.ndarray, float]:
    centre, gaps = bulk(X)
    return centre, _STRAY * np.quantile(gaps, _BULK, method="higher") or np.inf


def dominant_prototype(embedding: np.ndarray, weights: np.ndarray, sizes: np.ndarray) -> int | None:
    """A prototype of at most 1% of the samples, or of one, with more spread than all the others.

    It must also lie ten times as far from their centre as any of them, which a mere group does not.
    """
    if len(weights) < 3:
        return None
    far = int(np.linalg.norm(embedding - np.median(embedding, axis=0), axis=1).argmax())
    others = np.arange(len(weights)) != far
    centre = np.average(embedding[others], axis=0, weights=weights[others])
    squares = np.square(embedding - centre).sum(axis=1)
    rare = sizes[far] <= max(1, sizes.sum() / 100)
    heavy = weights[far] * squares[far] > weights[others] @ squares[others]
    return far if rare and heavy and squares[far] > _REACH**2 * squares[others].max() else None
