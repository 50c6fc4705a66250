"""Anchors: samples of different views that are known to belong together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from distr.clustering.majority import membership


@dataclass(frozen=True, eq=False)
class Anchors:
    """What is known of one view's rows, or of groups of them.

    Attributes:
        classes: (rows, classes) How many samples of each class a row stands for.
        paired: (k,) The row of each known pair.
    """

    classes: sparse.csr_array
    paired: np.ndarray

    @property
    def labelled(self) -> np.ndarray:
        return self.classes.sum(axis=1) > 0

    @property
    def commonest(self) -> np.ndarray:
        """Each row's class, or -1."""
        return np.where(self.labelled, np.ravel(self.classes.argmax(axis=1)), -1)

    def pooled(self, groups: np.ndarray) -> "Anchors":
        """The same for the rows' `groups`."""
        members = membership(groups, groups.max() + 1)
        return Anchors(sparse.csr_array(members.T @ self.classes), groups[self.paired])

    def alike(self, other: "Anchors") -> np.ndarray:
        """Which rows have a class in common with which of the `other`."""
        return (self.classes @ other.classes.T).toarray() > 0

    def unlike(self, other: "Anchors") -> np.ndarray:
        """Which rows are known to differ from which of the `other`."""
        return np.outer(self.labelled, other.labelled) & ~self.alike(other)

    def cut(self, groups: np.ndarray, most: int) -> np.ndarray:
        """`groups`, with the rows of a minority class set apart: the `most` largest such pieces."""
        own, count = self.commonest, groups.max() + 1
        strays = (own >= 0) & (own != self.pooled(groups).commonest[groups])
        keys = own[strays] * count + groups[strays]
        _, pieces, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        ranks, labels = np.argsort(-sizes, kind="stable").argsort()[pieces], groups.copy()
        labels[strays] = np.where(ranks < most, count + ranks, groups[strays])
        return np.unique(labels, return_inverse=True)[1]


def checked_anchors(
    pairs: ArrayLike | None, labels: Sequence[ArrayLike] | None, sizes: Sequence[int]
) -> list[Anchors]:
    """For each view, from `pairs` (k, views) of row numbers, and from partial `labels`."""
    codes = np.full(sum(sizes), -1) if labels is None else _checked_codes(labels, sizes)
    rows = np.empty((0, len(sizes))) if pairs is None else _checked_pairs(pairs, sizes)
    classes = membership(codes.clip(min=0), max(codes.max() + 1, 1), codes >= 0)
    classes.eliminate_zeros()
    return [
        Anchors(classes[end - size : end], paired.astype(np.int64))
        for size, end, paired in zip(sizes, np.cumsum(sizes), rows.T, strict=True)
    ]


def _checked_pairs(pairs: ArrayLike, sizes: Sequence[int]) -> np.ndarray:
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
    return pairs


def _checked_codes(labels: Sequence[ArrayLike], sizes: Sequence[int]) -> np.ndarray:
    """A class from 0, or -1, for the rows of one view after another."""
    columns = [np.asarray(column, dtype=object) for column in labels]
    if [column.shape for column in columns] != [(size,) for size in sizes]:
        raise ValueError(
            f"anchor_labels must hold a label or None for each row of each view, whose sizes are "
            f"{list(sizes)}."
        )
    codes, names = pd.factorize(np.concatenate(columns))
    unknown = [k for k, name in enumerate(names) if not str(name).strip() or name == -1]
    codes[np.isin(codes, unknown)] = -1
    first, others = np.split(codes, [sizes[0]])
    if not np.isin(first[first >= 0], others).any():
        raise ValueError(
            "No anchor label of the first view occurs in another, so they tie nothing together. "
            "Name the classes alike in all views."
        )
    return codes
