"""Counts of words, weighted as in text retrieval."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from distr.samples import Matrix
from distr.samples.blocks import row_blocks


@dataclass(frozen=True, eq=False)
class Words:
    """A count c becomes (1 + log c) times its word's `rarity`, and each row gets length 1.

    This is scikit-learn's `TfidfTransformer` with `sublinear_tf`. A value below 1 stays as it is.
    """

    rarities: np.ndarray

    @classmethod
    def fit(cls, X: Matrix) -> Self:
        texts = sum(
            np.bincount(block.indices[block.data > 0], minlength=X.shape[1])
            for _, block in row_blocks(X)
        )
        return cls(1 + np.log((1 + X.shape[0]) / (1 + texts)))

    def __call__(self, X: Matrix) -> sparse.csr_array:
        blocks = []
        for _, block in row_blocks(X):
            damped = np.minimum(block.data, 1 + np.log(block.data.clip(min=1)))
            block.data = damped * self.rarities[block.indices]
            lengths = np.sqrt(block.power(2).sum(axis=1))
            block.data /= np.where(lengths > 0, lengths, 1).repeat(np.diff(block.indptr))
            blocks.append(block)
        return sparse.vstack(blocks, format="csr")
