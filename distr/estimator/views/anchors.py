"""Anchors: samples of different views that are known to belong together."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from distr.runtime.devices import to_numpy
from distr.solvers.problem import Problem

_ONWARD = 0.9  # the chance that a walk from an anchor takes another step
_WEIGHT = 0.3

Anchors = tuple[np.ndarray, np.ndarray]  # some rows of one view, and the group of each


def checked_anchors(
    pairs: ArrayLike | None, labels: Sequence[ArrayLike] | None, sizes: Sequence[int]
) -> list[Anchors]:
    """For each view, from `pairs` (k, views) of row numbers, and from partial `labels`."""
    found = [(np.empty(0, np.int64), np.empty(0, np.int64))] * len(sizes)
    if labels is not None:
        found = _from_labels(labels, sizes)
    if pairs is None:
        return found
    pairs = np.asarray(pairs)
    if pairs.ndim != 2 or pairs.shape[1] != len(sizes) or pairs.dtype.kind not in "iu":
        raise ValueError(
            f"anchors must be whole numbers of the shape (k, {len(sizes)}), each line with a row "
            f"of each view, but they are {pairs.dtype} of the shape {pairs.shape}. Give known "
            "classes as anchor_labels."
        )
    if (outside := (pairs < 0) | (pairs >= sizes)).any():
        line, view = np.argwhere(outside)[0]
        raise ValueError(
            f"Anchor {line} names row {pairs[line, view]} of view {view}, whose rows are 0 to "
            f"{sizes[view] - 1}."
        )
    names = 1 + max(groups.max(initial=-1) for _, groups in found) + np.arange(len(pairs))
    both = zip(found, pairs.T.astype(np.int64), strict=True)
    return [(np.r_[rows, more], np.r_[groups, names]) for (rows, groups), more in both]


def guide(cells: Sequence[Problem], anchors: Sequence[Anchors]) -> np.ndarray:
    """What it costs to match the `cells` of two views, given `anchors` among those cells.

    Walks spread each anchor over its view. Cells that the same ones reach are cheap to match.
    """
    shared = np.intersect1d(anchors[0][1], anchors[1][1])
    if not len(shared):
        return np.zeros([len(view.weights) for view in cells])
    first, second = (_reach(*each, shared) for each in zip(cells, anchors, strict=True))
    return _WEIGHT * (1 - np.sqrt(first) @ np.sqrt(second).T)


def spread(cells: Problem, masses: np.ndarray) -> np.ndarray:
    """Where each column of `masses` ends up, after a walk of about ten steps along the graph."""
    links = to_numpy(cells.near.affinity.dense()) * cells.weights[:, None]
    steps = links / links.sum(axis=0).clip(min=1e-300)
    return np.linalg.solve(np.eye(len(links)) - _ONWARD * steps, (1 - _ONWARD) * masses).clip(min=0)


def _reach(cells: Problem, anchors: Anchors, shared: np.ndarray) -> np.ndarray:
    """The shares of the `shared` groups, and of none, in the walks that end at each cell."""
    (places, groups), h = anchors, cells.weights
    known, seeds = np.isin(groups, shared), np.zeros((len(h), len(shared)))
    np.add.at(seeds, (places[known], np.searchsorted(shared, groups[known])), 1)
    density = spread(cells, seeds / seeds.sum(axis=0)) / h[:, None]
    density = np.column_stack([density, np.full(len(h), 0.05)])
    return density / density.sum(axis=1, keepdims=True)


def _from_labels(labels: Sequence[ArrayLike], sizes: Sequence[int]) -> list[Anchors]:
    columns = [np.asarray(column, dtype=object) for column in labels]
    if [column.shape for column in columns] != [(size,) for size in sizes]:
        raise ValueError(
            f"anchor_labels must hold a label or None for each row of each view, whose sizes are "
            f"{list(sizes)}."
        )
    codes, names = pd.factorize(np.concatenate(columns))
    unknown = [k for k, name in enumerate(names) if not str(name).strip() or name == -1]
    parts = np.split(np.where(np.isin(codes, unknown), -1, codes), np.cumsum(sizes)[:-1])
    found = [(np.flatnonzero(part >= 0), part[part >= 0]) for part in parts]
    if not any(np.isin(groups, found[0][1]).any() for _, groups in found[1:]):
        raise ValueError(
            "No anchor label of the first view occurs in another, so they tie nothing together. "
            "Name the classes alike in all views."
        )
    return found
