"""How loosely each prototype holds its members, which tells a poor metacell from a good one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from distr.clustering.majority import membership
from distr.fit.levels import Level
from distr.samples.blocks import row_blocks
from distr.samples.centring import full_column_offsets, shifted

_ENTRIES = 1 << 22  # of a block: many, since each addition copies all the sums so far


def spreads(X: Any, levels: Sequence[Level]) -> list[np.ndarray]:
    """For each level, the root mean square distance of a prototype's members from their mean.

    It is given over that of the level's median prototype. X is any matrix that `row_blocks` reads.
    """
    labels, n = levels[-1].labels, len(levels[-1].weights)
    sums, squares, origin = sparse.csr_array((n, X.shape[1])), np.zeros(n), None
    for rows, block in row_blocks(X, _ENTRIES):
        origin = full_column_offsets(block) if origin is None else origin
        block = shifted(block, origin)
        sums += membership(labels[rows], n).T @ block
        squares += np.bincount(labels[rows], block.power(2).sum(axis=1), n)
    sizes, found = np.bincount(labels, minlength=n), []
    for level in levels[::-1]:
        spread = np.sqrt(((squares - sums.power(2).sum(axis=1) / sizes) / sizes).clip(min=0))
        found.append(spread / (np.median(spread) or spread.max() or 1))
        if level.parents is not None:
            up = membership(level.parents, level.parents.max() + 1).T
            sums, squares, sizes = up @ sums, up @ squares, up @ sizes
    return found[::-1]
