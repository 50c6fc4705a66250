"""The usual way from raw counts to principal components."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from distr.samples.blocks import in_columns, row_blocks
from distr.samples.projection import Projection


@dataclass(frozen=True, eq=False)
class Preparation:
    """Scale each cell to `total` counts, take log(1 + x), keep `genes`, and project.

    These are scanpy's `normalize_total`, `log1p`, `highly_variable_genes` and `pca`. `genes` holds
    column numbers, and the projection is `Projection(mean, axes)`. A cell without counts stays 0.
    """

    total: float
    genes: np.ndarray
    mean: np.ndarray
    axes: np.ndarray

    @classmethod
    def fit(cls, counts: Any, n_components: int = 50, n_genes: int = 2000) -> Self:
        """From counts (cells, genes), dense or sparse. `total` is that of the median cell."""
        return cls.fit_transform(counts, n_components, n_genes)[0]

    @classmethod
    def fit_transform(
        cls, counts: Any, n_components: int = 50, n_genes: int = 2000
    ) -> tuple[Self, np.ndarray]:
        """`fit`, with the components of these counts, which are normalised once for both."""
        total, mean, square = _scaled_moments(counts)
        genes = _variable_genes(mean, square, n_genes)
        logs = _kept_logs(counts, total, genes)
        projection = Projection.fit(logs, n_components)
        return cls(total, genes, projection.mean, projection.axes), projection(logs)

    def __call__(self, counts: Any) -> np.ndarray:
        """The components (cells, k) of counts that have the columns of the fitted ones."""
        return Projection(self.mean, self.axes)(_kept_logs(counts, self.total, self.genes))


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


def _kept_logs(counts: Any, total: float, genes: np.ndarray) -> sparse.csr_array:
    blocks = [log_normalised(block, total, genes) for _, block in row_blocks(counts)]
    return sparse.vstack(blocks, format="csr")


def _scales(sizes: np.ndarray, total: float) -> np.ndarray:
    return total / np.where(sizes > 0, sizes, 1)


def _scaled_moments(counts: Any) -> tuple[float, np.ndarray, np.ndarray]:
    """The median cell's total, and each gene's mean and mean square in cells scaled to it.

    The total is only known at the end, so the pass scales the cells to 1.
    """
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
    total = float(np.median(sizes[sizes > 0]))
    return total, total * sums / len(sizes), total**2 * squares / len(sizes)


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
