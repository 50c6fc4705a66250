"""Counts of genes, normalised in the usual way."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from distr.samples.blocks import in_columns, row_blocks

_USUAL_TOTAL = 10_000


@dataclass(frozen=True, eq=False)
class Expression:
    """Scale each cell to `total` counts, take log(1 + x), and keep the columns `genes`.

    These are scanpy's `normalize_total`, `log1p` and `highly_variable_genes`. A cell without counts
    stays 0. For cells that lack some genes, `shares` (p,) has each gene's part of the total, and
    `usual` the mean logarithm of each of the `genes`.
    """

    total: float
    genes: np.ndarray
    shares: np.ndarray | None = None
    usual: np.ndarray | None = None

    @classmethod
    def fit_transform(
        cls, counts: Any, whole: bool = True, n_genes: int = 2000
    ) -> tuple[Self, sparse.csr_array]:
        """From counts (cells, genes), dense or sparse. `total` is that of the median cell."""
        sizes, mean, square = _moments(counts)
        total = float(np.median(sizes[sizes > 0])) if whole else _depth(counts, sizes)
        genes = _variable_genes(total * mean, total**2 * square, n_genes)
        logs = _kept_logs(counts, total, genes)
        return cls(total, genes, mean / mean.sum(), logs.sum(axis=0) / len(sizes)), logs

    def __call__(self, counts: Any, lacking: np.ndarray | None = None) -> sparse.csr_array:
        """The columns that are `lacking` (p,) were not measured, and get their usual value."""
        if lacking is None or self.shares is None or self.usual is None:
            return _kept_logs(counts, self.total, self.genes)
        logs = _kept_logs(counts, self._total_without(lacking), self.genes)
        fills = sparse.csr_array(np.where(lacking[self.genes], self.usual, 0)[None])
        return logs + fills[np.zeros(counts.shape[0], int)]

    def in_all_genes(self, counts: Any, lacking: np.ndarray | None = None) -> sparse.csr_array:
        return _kept_logs(counts, self._total_without(lacking), None)

    def depths(self, counts: Any, lacking: np.ndarray | None = None) -> np.ndarray:
        """Each cell's total, over that which it is scaled to."""
        return counts.sum(axis=1) / self._total_without(lacking)

    def _total_without(self, lacking: np.ndarray | None) -> float:
        if lacking is None or self.shares is None:
            return self.total
        return float(self.total * self.shares[~lacking].sum())


def at_depth(logs: np.ndarray, depth: float) -> np.ndarray:
    """What the mean logarithms of some genes become in cells with `depth` times the counts.

    The fewer counts a cell has, the more of its genes drop out, which scaling does not undo.
    """
    rates = np.geomspace(1e-3, 1e3, 50)
    return logs + np.interp(logs, usual := _mean_logs(rates, 1), _mean_logs(rates, depth) - usual)


def _mean_logs(rates: np.ndarray, depth: float) -> np.ndarray:
    """The mean of log(1 + x / depth), where x follows Poisson's law at depth times each rate."""
    # By Frullani's integral, log(1 + y) is that of exp(-t) (1 - exp(-t y)) over log t.
    t, step = np.exp(np.arange(-16, 3, 0.25))[:, None], 0.25
    return step * (np.exp(-t) * -np.expm1(depth * rates * np.expm1(-t / depth))).sum(axis=0)


def has_one_total(totals: np.ndarray) -> bool:
    low, high = np.quantile(totals[totals > 0], [0.05, 0.95])
    return bool(high < 1.01 * low)


def normalised(
    counts: sparse.csr_array, total: float, genes: np.ndarray | None = None
) -> sparse.csr_array:
    """The columns `genes`, or all, after scaling each whole row to sum to `total`."""
    kept = counts if genes is None else in_columns(counts, genes)
    kept.sum_duplicates()
    scaled = _scales(counts.sum(axis=1), total).repeat(np.diff(kept.indptr))
    scaled *= kept.data
    return sparse.csr_array((scaled, kept.indices, kept.indptr), kept.shape)


def log_normalised(
    counts: sparse.csr_array, total: float, genes: np.ndarray | None = None
) -> sparse.csr_array:
    """log(1 + x) of the `normalised` counts."""
    kept = normalised(counts, total, genes)
    np.log1p(kept.data, out=kept.data)
    return kept


def _kept_logs(counts: Any, total: float, genes: np.ndarray | None) -> sparse.csr_array:
    blocks = [log_normalised(block, total, genes) for _, block in row_blocks(counts)]
    return sparse.vstack(blocks, format="csr")


def _scales(sizes: np.ndarray, total: float) -> np.ndarray:
    return total / np.where(sizes > 0, sizes, 1)


def _depth(counts: Any, sizes: np.ndarray) -> float:
    """The median total, before the counts were scaled: a cell's least value stands for one count.

    At a million for each cell, the logarithm would tell little but whether a gene was seen at all.
    Estimated counts can be as small as any, so the least value only ever lowers a real total.
    """
    block = next(row_blocks(counts, 1 << 22))[1]
    block.eliminate_zeros()
    starts, median = block.indptr[:-1][np.diff(block.indptr) > 0], np.median(sizes[sizes > 0])
    most = max(median, _USUAL_TOTAL) if has_one_total(sizes) else median
    if not len(starts):
        return float(most)
    depths = np.add.reduceat(block.data, starts) / np.minimum.reduceat(block.data, starts)
    return float(min(np.median(depths), most))


def _moments(counts: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell's total, and each gene's mean and mean square in cells that are scaled to 1."""
    sizes, (sums, squares) = np.empty(counts.shape[0]), np.zeros((2, counts.shape[1]))
    for rows, block in row_blocks(counts):
        block.sum_duplicates()
        sizes[rows] = block.sum(axis=1)
        scales = _scales(sizes[rows], 1)
        sums += scales @ block
        block.data **= 2
        squares += scales**2 @ block
    if not sizes.any():
        raise ValueError("Every count is zero. Check how the cells were read or filtered.")
    return sizes, sums / len(sizes), squares / len(sizes)


def _variable_genes(mean: np.ndarray, square: np.ndarray, n_genes: int) -> np.ndarray:
    """The genes of highest dispersion among those of a like mean (Satija et al., 2015)."""
    expressed = np.flatnonzero(mean)
    if len(expressed) <= n_genes:
        return expressed
    variance = square - mean**2
    varying = variance > 1e-12 * square
    dispersion = pd.Series(np.log(variance[varying] / mean[varying]), np.flatnonzero(varying))
    peers = dispersion.groupby(pd.cut(np.log1p(mean), 20, labels=False)[varying])
    # A gene with no peers counts as one standard deviation above them.
    scores = ((dispersion - peers.transform("mean")) / peers.transform("std")).fillna(1)
    return np.sort(scores.nlargest(n_genes).index) if varying.any() else expressed[:n_genes]
