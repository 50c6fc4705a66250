"""The two changes that a fit makes to the links of a graph, if its affinity needs them."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from distr.structures import Sparse
from distr.structures.sparse import Widened, map_rows

_HEAVIEST_PARTNER = 10  # in mean weights; more would let one far link outweigh all near ones


def with_weighted_links(C: Sparse, relative: np.ndarray) -> Sparse:
    """C for samples whose weights are `relative` times the mean. See `Needs.weighted_links`."""
    relative, P = relative.clip(min=1e-100), C.near if isinstance(C, Widened) else C
    near = Sparse(_scaled(P.matrix, relative, lambda a, b: (1 / a + 1 / b) / 2), C.symmetric)
    if P is C:
        return near
    limits = (_HEAVIEST_PARTNER / relative).clip(max=1)
    far = _scaled(C.matrix - P.matrix, limits, np.minimum)
    return Widened(near.matrix + far, C.symmetric, near=near)


def loosened(C: Sparse, shares: np.ndarray) -> Sparse:
    """C with each near link cut to the lesser of the `shares` of its ends."""
    P = C.near if isinstance(C, Widened) else C
    near = Sparse(_scaled(P.matrix, shares, np.minimum), C.symmetric)
    return near if P is C else Widened(C.matrix - P.matrix + near.matrix, C.symmetric, near=near)


def _scaled(
    A: sparse.csr_array, values: np.ndarray, factor: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> sparse.csr_array:
    """Each entry times the `factor` of the `values` of its row and its column."""
    data = np.empty(len(A.data))

    def scale(start: int, stop: int) -> None:
        ends = A.indptr[start : stop + 1]
        entries = slice(ends[0], ends[-1])
        factors = factor(values[start:stop].repeat(np.diff(ends)), values[A.indices[entries]])
        data[entries] = A.data[entries] * factors

    map_rows(scale, A)
    return sparse.csr_array((data, A.indices, A.indptr), A.shape)
