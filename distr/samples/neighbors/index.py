"""Euclidean neighbours with float32 speed and float64 distances."""

import threading
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from distr.runtime.devices import Placement, gpu
from distr.runtime.jit import in_place
from distr.runtime.threads import map_blocks
from distr.samples.centring import bulk, largest_gap
from distr.samples.neighbors.approximate import InvertedFile
from distr.samples.neighbors.exact import exact_neighbors
from distr.samples.neighbors.on_gpu import neighbors_on

SEARCHES = ("auto", "exact", "approximate")
_APPROXIMATE_ABOVE = 20_000
_FEW_FEATURES = 4  # up to here a tree is exact and faster than either
_RANGE = 1e9  # its square, and that of its inverse, are safe in float32
# For a GPU. Fewer do not repay the trip, and for more, N^2 products are dearer than the cells.
_FEWEST_PAIRS, _MOST_PAIRS = 1000**2, 2_000_000**2
_building = threading.Lock()


def is_approximate(search: str, size: int) -> bool:
    return size > _APPROXIMATE_ABOVE if search == "auto" else search != "exact"


class Index:
    """A search over the rows of a C-ordered float64 array X."""

    def __init__(self, X: np.ndarray, search: str = "auto") -> None:
        self.X, self._search = X, search
        self.approximate = is_approximate(search, len(X))
        self._files: dict[int, InvertedFile] = {}
        # Centred on the median, the bulk keeps its digits in float32 however far an outlier lies.
        self._centre, gaps = bulk(X)
        usual = np.median(gaps) or np.inf
        self._scale = min(largest_gap(X, self._centre), _RANGE * usual) or 1.0

    @cached_property
    def standard(self) -> np.ndarray:
        """X in float32, centred and, but for rows very far out, within [-1, 1]."""
        return self._standardize(self.X)

    def query(self, queries: np.ndarray, k: int) -> tuple[np.ndarray, np.ndarray]:
        """Indices (Q, k) of each query's nearest rows, and their ascending squared distances."""
        order = np.arange(len(queries))
        if self.X.shape[1] <= _FEW_FEATURES:
            return self._measure(queries, self._tree_search(queries, k), order)
        standard = self.standard if queries is self.X else self._standardize(queries)
        if (device := self._gpu_for(queries)) is not None:
            indices = neighbors_on(device, standard, self.standard, k)
        elif self.approximate:
            with _building:  # Dask's threads share a model
                if k not in self._files:
                    self._files[k] = InvertedFile(self.standard, k)
            indices, order = self._files[k].search(standard, k)
        else:
            indices = exact_neighbors(standard, self.standard, k)
        indices, distances = self._measure(queries, indices, order)

        # float32 cannot rank neighbours that are very close for their distance from the centre.
        squares = np.einsum("ij,ij->i", standard, standard)
        reach, rounding = distances[:, -1] / self._scale / self._scale, 1e-6 * squares + 1e-36
        clipped = squares > _RANGE**2 / 2
        doubtful = np.flatnonzero((reach > 0) & ((reach < 100 * rounding) | clipped))
        if len(doubtful):
            again = queries[doubtful]
            found = self._measure(again, self._tree_search(again, k), np.arange(len(again)))
            indices[doubtful], distances[doubtful] = found
        return indices, distances

    def _gpu_for(self, queries: np.ndarray) -> Placement | None:
        """The fit's GPU, whose search is exact, if that suits so many pairs."""
        most = {"auto": _MOST_PAIRS, "exact": np.inf, "approximate": 0}[self._search]
        return gpu("float32") if _FEWEST_PAIRS <= len(queries) * len(self.X) <= most else None

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.X)

    def _tree_search(self, queries: np.ndarray, k: int) -> np.ndarray:
        tree, indices = self._tree, np.empty((len(queries), k), np.int32)

        def search(start: int, stop: int) -> None:
            indices[start:stop] = tree.query(queries[start:stop], k)[1].reshape(-1, k)

        map_blocks(search, len(queries), 2048, "Neighbours")
        return indices

    def _standardize(self, X: np.ndarray) -> np.ndarray:
        standard = np.empty(X.shape, np.float32)

        def convert(start: int, stop: int) -> None:
            gaps = X[start:stop] - self._centre
            standard[start:stop] = (
                gaps.clip(-_RANGE * self._scale, _RANGE * self._scale) / self._scale
            )

        map_blocks(convert, len(X), 4096)
        return standard

    def _measure(
        self, queries: np.ndarray, indices: np.ndarray, order: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        distances = np.empty(indices.shape)
        map_blocks(
            lambda i, j: _measure_rows(order[i:j], queries, self.X, indices, distances),
            len(order),
            1024,
        )
        return indices, distances


@in_place
def _measure_rows(
    rows: np.ndarray, queries: np.ndarray, X: np.ndarray, indices: np.ndarray, out: np.ndarray
) -> None:
    """Take each distance by differences, and restore the order, which is already nearly right."""
    for i in rows:
        query = queries[i]
        for rank in range(indices.shape[1]):
            j, distance = indices[i, rank], 0.0
            point = X[j]
            for axis in range(len(query)):
                distance += (query[axis] - point[axis]) ** 2
            slot = rank
            while slot > 0 and out[i, slot - 1] > distance:
                out[i, slot], indices[i, slot] = out[i, slot - 1], indices[i, slot - 1]
                slot -= 1
            out[i, slot], indices[i, slot] = distance, j
