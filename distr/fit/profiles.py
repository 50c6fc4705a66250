"""One pass over a matrix, which gives all that is told of it by prototype and by group."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from distr.runtime.jit import in_place
from distr.samples.blocks import blocks_by_label, compressed, in_columns, spans, stored_blocks
from distr.samples.counts import sum_by_prototype

MOST_SUMS = 32_000_000  # prototypes times features, to hold as one dense array
_TYPICAL_ROWS, _HEAD = 32, 1 << 22  # so many rows among the first entries show a feature's bulk

Scaling = Callable[[Any], Any]  # of a run of rows, dense or sparse


@dataclass(frozen=True, eq=False)
class Profiles:
    """The p features of a matrix, in the m prototypes of a fit and in their g groups.

    Attributes:
        sizes, groups: The number of samples in each prototype, and its group. Both are (m,).
        group_means, group_variances: (g, p).
        lows, highs: The extremes among all samples, (p,).
        typical: A few of the rows, (k, p).
        columns: The features that have `means`. These are all of them, or else the most variable,
            as many as `MOST_SUMS` allows.
        means: Those of the prototypes, (m, len(columns)).
        counts: The sums of the values before their scaling, (m, p), if they were asked for.
    """

    sizes: np.ndarray
    groups: np.ndarray
    group_means: np.ndarray
    group_variances: np.ndarray
    lows: np.ndarray
    highs: np.ndarray
    typical: np.ndarray
    columns: np.ndarray
    means: np.ndarray
    counts: sparse.csr_array | None = None

    @classmethod
    def of(
        cls,
        X: Any,
        labels: np.ndarray,
        groups: np.ndarray,
        scaling: Scaling | None = None,
        summed: bool = False,
    ) -> Self:
        """X is any matrix that `stored_blocks` reads, and `labels` has each row's prototype.

        For the counts to be `summed`, their `scaling` must keep the entries in their places.
        Beyond `MOST_SUMS`, the prototypes' means and counts each take a further pass.
        """
        (m, p), sizes = (len(groups), X.shape[1]), np.bincount(labels, minlength=len(groups))
        head = next(stored_blocks(X, _HEAD))[1]
        typical = _scaled(head[:: 1 + head.shape[0] // _TYPICAL_ROWS], scaling).toarray()
        at_once = m * p <= MOST_SUMS
        tally = _Tally.of(groups, np.median(typical, axis=0), at_once, summed and at_once)
        for rows, block in blocks_by_label(X, labels):
            tally.add(_sparse(block) if summed else block, scaling, labels[rows])
        moments = tally.moments(np.bincount(groups, sizes))
        found = cls(sizes, groups, *moments, typical, np.arange(p), tally.sums)
        counts = _as_counts(tally.counts) if summed and at_once else None
        if not at_once:
            kept = np.sort(np.argsort(-found.deviations, kind="stable")[: MOST_SUMS // m])
            tally = _Tally.of(groups, np.zeros(len(kept)), True, False)
            for rows, block in scaled_blocks(X, scaling, kept):
                tally.add(block, None, labels[rows])
            found = replace(found, columns=kept, means=tally.sums)
            counts = sum_by_prototype(X, labels, m) if summed else None
        np.divide(found.means, sizes.clip(min=1)[:, None], out=found.means)
        return replace(found, counts=counts)

    @property
    def group_sizes(self) -> np.ndarray:
        return np.bincount(self.groups, self.sizes)

    @property
    def overall(self) -> np.ndarray:
        """The mean of each feature among all samples."""
        return self.group_sizes / self.sizes.sum() @ self.group_means

    @property
    def deviations(self) -> np.ndarray:
        """The standard deviation of each feature among all samples."""
        squares = self.group_variances + (self.group_means - self.overall) ** 2
        return np.sqrt(self.group_sizes / self.sizes.sum() @ squares)


def scaled_blocks(
    X: Any, scaling: Scaling | None, columns: np.ndarray
) -> Iterator[tuple[slice, sparse.csr_array]]:
    return (
        (rows, in_columns(_scaled(block, scaling), columns)) for rows, block in stored_blocks(X)
    )


def _scaled(block: Any, scaling: Scaling | None) -> sparse.csr_array:
    return _sparse(block if scaling is None else scaling(block))


def _sparse(block: Any) -> sparse.csr_array:
    if not sparse.issparse(block):
        return compressed(block)
    block.sum_duplicates()
    return block


def _as_counts(sums: np.ndarray) -> sparse.csr_array:
    runs = [sums[k] for k in spans(len(sums), sums.size)]
    kind = np.int64 if all(np.array_equal(run, run.round()) for run in runs) else np.float64
    return sparse.vstack([compressed(run.astype(kind)) for run in runs], "csr")


@dataclass(frozen=True, eq=False)
class _Tally:
    """Of the stored entries so far. `sums` and `counts` have no rows unless they are wanted.

    `of_groups` (g, p, 3) has their number, and the sums of their gaps to `origin` and of the
    squares of those. That is a typical row, so that a feature far from zero keeps its digits.
    """

    groups: np.ndarray
    origin: np.ndarray
    of_groups: np.ndarray
    ends: np.ndarray
    sums: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, groups: np.ndarray, origin: np.ndarray, sums: bool, counts: bool) -> Self:
        m, p = len(groups), len(origin)
        of_groups, ends = np.zeros((groups.max() + 1, p, 3)), np.tile([np.inf, -np.inf], (p, 1))
        return cls(
            groups, origin, of_groups, ends, *(np.zeros((m * on, p)) for on in (sums, counts))
        )

    def add(self, block: Any, scaling: Scaling | None, labels: np.ndarray) -> None:
        values = _scaled(block, scaling)
        raw = block.data if len(self.counts) else values.data
        # One type for each argument, so that the kernel is compiled once.
        places = values.indices.astype(np.uint32), values.indptr.astype(np.uint64)
        homes = labels.astype(np.uint64), self.groups[labels].astype(np.uint64)
        tallies = self.of_groups, self.ends, self.sums, self.counts
        _add(values.data, raw, *places, *homes, self.origin, *tallies)

    def moments(self, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The groups' means and variances, and the lows and highs, with the zeros counted in."""
        stored, gaps, squares = self.of_groups.transpose(2, 0, 1)
        zeros, n = sizes[:, None] - stored, sizes.clip(min=1)[:, None]
        offsets = (gaps - zeros * self.origin) / n
        variances = ((squares + zeros * self.origin**2) / n - offsets**2).clip(min=0)
        some, (lows, highs) = zeros.any(axis=0), self.ends.T
        lows, highs = np.where(some, lows.clip(max=0), lows), np.where(some, highs.clip(0), highs)
        return np.where(stored > 0, self.origin + offsets, 0), variances, lows, highs


@in_place
def _add(
    values: np.ndarray,
    raw: np.ndarray,
    columns: np.ndarray,
    starts: np.ndarray,
    prototypes: np.ndarray,
    groups: np.ndarray,
    origin: np.ndarray,
    of_groups: np.ndarray,
    ends: np.ndarray,
    sums: np.ndarray,
    counts: np.ndarray,
) -> None:
    for i in range(len(prototypes)):
        k, g = prototypes[i], groups[i]
        for entry in range(starts[i], starts[i + 1]):
            j, x = columns[entry], values[entry]
            gap = x - origin[j]
            of_groups[g, j, 0] += 1
            of_groups[g, j, 1] += gap
            of_groups[g, j, 2] += gap * gap
            ends[j, 0] = x if x < ends[j, 0] else ends[j, 0]
            ends[j, 1] = x if x > ends[j, 1] else ends[j, 1]
            if len(sums):
                sums[k, j] += x
            if len(counts):
                counts[k, j] += raw[entry]
