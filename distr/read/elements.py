"""AnnData's ways to store arrays, sparse matrices and tables, which HDF5 and Zarr share."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from distr.read import limits
from distr.read.chunks import Chunks

_PER_CHUNK = 1000  # bytes that a library spends on each chunk of an array, stored or not
_MOST_NODES = 2000


class Field(NamedTuple):
    """A matrix as one field of an array of records, which ``obsm`` was before AnnData 0.7."""

    records: Any
    name: str


def is_array(node: Any) -> bool:
    return hasattr(node, "dtype")


def is_frame(node: Any) -> bool:
    return "column-order" in getattr(node, "attrs", ())


def matrices(node: Any) -> dict[str, Any]:
    """The matrices at and below a node, by their path from it. A slash in a key nests groups."""
    found: dict[str, Any] = {}
    nodes = [("", node)]
    for path, below in nodes:
        if is_array(below):
            fields = [name for name in below.dtype.names or () if below.dtype[name].ndim == 1]
            found |= {f"{path}/{name}": Field(below, name) for name in fields}
            found |= {path: below} if below.ndim == 2 else {}
        elif below is not None and (is_frame(below) or "indptr" in below):
            found[path] = below
        elif below is not None:
            nodes += [(f"{path}/{key}", below.get(key)) for key in sorted(below)]
        if len(nodes) > _MOST_NODES:
            raise ValueError(
                f"{node.name} has over {_MOST_NODES:,} parts, or links to itself. "
                "Save a copy with only the matrices that you need."
            )
    return found


def columns(frame: Any) -> list[str]:
    """The index, then the columns. Before AnnData 0.7, a frame was an array of records."""
    if is_array(frame):
        return list(frame.dtype.names)
    listed = frame.attrs.get("column-order", [name for name in frame if name != "__categories"])
    index = [frame.attrs["_index"]] if "_index" in frame.attrs else []
    return list(dict.fromkeys(text([*index, *listed])))


def text(values: Any) -> list[str]:
    return [v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in values]


class Origin(NamedTuple):
    """A file, how to ``reopen`` one of its nodes by name, and the option ``chunked``."""

    path: Path
    reopen: Callable[[Path, str], AbstractContextManager[Any]]
    chunked: bool | None


@dataclass(frozen=True)
class Store:
    """Reads what lies under the group ``root``, if it is within ``limit`` gigabytes.

    With an ``origin``, a large matrix that is stored by rows comes as ``Chunks``.
    """

    root: Any
    limit: float
    origin: Origin | None = None

    def array(self, node: Any) -> np.ndarray:
        return np.asarray(self._checked(node)[()])

    def matrix(self, node: Any) -> Any:
        if isinstance(node, Field):
            return self.array(node.records)[node.name]
        if chunks := self._chunks(node):
            return chunks
        if is_array(node):
            return self.array(node)
        if is_frame(node):
            names = text(node.attrs["column-order"])
            limits.check_dense((len(self.index(node)), len(names)), self.limit)
            return np.array([self._numbers(node, name) for name in names]).T
        return self.compressed(node, *_sparse_layout(node))

    def rows(self, node: Any) -> Any:
        """A matrix to cut rows from, left on disk where its layout allows."""
        if chunks := self._chunks(node):
            return chunks
        if is_array(node):
            return self._checked(node)
        kind, shape = _sparse_layout(node)
        if kind != "csr":
            return _validated(self.compressed(node, kind, shape))
        data, indices, indptr = self._sparse_parts(node, shape)
        return _Rows(data, indices, indptr[()], shape, data.size)

    def compressed(self, group: Any, kind: str, shape: tuple[int, ...]) -> Any:
        arrays = tuple(node[()] for node in self._sparse_parts(group, shape))
        return (sparse.csc_array if kind == "csc" else sparse.csr_array)(arrays, shape=shape)

    def index(self, frame: Any) -> list[str]:
        return self.column(frame, columns(frame)[0])

    def column(self, frame: Any, name: str) -> list[str]:
        """A column as text, empty where a value is missing."""
        values, missing = self._values(frame, name)
        categories = self._categories(frame, name)
        if categories is None:
            return ["" if gap else cell for cell, gap in zip(text(values), missing, strict=True)]
        known = [*text(self.array(categories).ravel()), ""]  # a missing value has the code -1
        cells = [known[code] for code in values.tolist()]
        limits.check(f'the text of column "{name}"', sum(map(len, cells)), self.limit)
        return cells

    def _chunks(self, node: Any) -> Chunks | None:
        if self.origin is None or is_frame(node):
            return None
        kind, shape = ("dense", node.shape) if is_array(node) else _sparse_layout(node)
        values = node if is_array(node) else node["data"]
        n_bytes = values.size * (8 if kind == "dense" else 12)
        if kind not in ("dense", "csr") or len(shape) != 2 or 0 in shape:
            return None
        if not limits.in_chunks(n_bytes, self.origin.path, self.origin.chunked):
            return None
        for array in [node] if is_array(node) else [values, node["indices"]]:
            self._checked(array, whole=False)
        if kind == "csr":
            self._checked(node["indptr"])
        return Chunks.of(partial(_read_rows, self.origin, node.name), shape, values.size)

    def _numbers(self, frame: Any, name: str) -> np.ndarray:
        values, missing = self._values(frame, name)
        if values.dtype.kind not in "biuf" or self._categories(frame, name) is not None:
            raise ValueError(f'column "{name}" of {frame.name} is not numbers. Move it to obs.')
        return np.where(missing, np.nan, values.astype(np.float64))

    def _values(self, frame: Any, name: str) -> tuple[np.ndarray, np.ndarray]:
        """A column's values or codes, and where they are masked."""
        if is_array(frame):
            values = self.array(frame)[name]
        elif is_array(node := frame[name]):
            values = self.array(node)
        elif "codes" in node:
            values = self.array(node["codes"])
        else:
            return self.array(node["values"]), self.array(node["mask"])
        return values, np.zeros(len(values), bool)

    def _categories(self, frame: Any, name: str) -> Any:
        if is_array(frame):
            homes = ("raw.cat", "uns") if frame.name.endswith("raw.var") else ("uns",)
            found = (self.root.get(f"{home}/{name}_categories") for home in homes)
            return next((node for node in found if node is not None), None)
        node = frame[name]
        found = frame.get(f"__categories/{name}") if is_array(node) else node.get("categories")
        return found if found is None or is_array(found) else found["values"]

    def _sparse_parts(self, group: Any, shape: tuple[int, ...]) -> list[Any]:
        limits.check_sparse(shape, group["data"].size, self.limit)
        return [self._checked(group[name]) for name in ("data", "indices", "indptr")]

    def _checked(self, node: Any, whole: bool = True) -> Any:
        """The array, if what it declares is safe to read. Every read passes through here."""
        declared = node.metadata.to_dict() if hasattr(node, "metadata") else {}
        if "pickle" in str([declared.get(key) for key in ("compressor", "filters", "codecs")]):
            raise ValueError(
                f"{node.name} is pickled, which could run code and is never loaded. "
                "Write the store again with anndata."
            )
        itemsize = node.dtype.itemsize
        if node.dtype.kind in "OT":  # each entry that was never written is a copy of the filling
            filling = node.fill_value if declared else node.fillvalue
            itemsize = limits.PER_ROW + len(str(filling))
        limits.check_dense(node.shape if whole else (), self.limit, itemsize)
        if node.chunks:  # a chunk is unpacked whole, and may be larger than its array
            count = math.prod(
                -(-a // max(b, 1)) for a, b in zip(node.shape, node.chunks, strict=True)
            )
            n_bytes = math.prod(node.chunks) * node.dtype.itemsize + count * _PER_CHUNK
            limits.check(f"in its chunks, {node.name}", n_bytes, self.limit)
        return node


@dataclass(frozen=True, eq=False)
class _Rows:
    """A CSR matrix whose ``data`` and ``indices`` are on disk."""

    data: Any
    indices: Any
    indptr: np.ndarray
    shape: tuple[int, ...]
    nnz: int

    def __getitem__(self, rows: slice) -> sparse.csr_array:
        ends = self.indptr[rows.start : rows.stop + 1]
        stored = slice(int(ends[0]), int(ends[-1]))
        arrays = self.data[stored], self.indices[stored], ends - ends[0]
        return _validated(sparse.csr_array(arrays, shape=(rows.stop - rows.start, self.shape[1])))


def _read_rows(origin: Origin, name: str, rows: slice) -> Any:
    with origin.reopen(origin.path, name) as node:
        if not is_array(node):
            node = _Rows(node["data"], node["indices"], node["indptr"], _sparse_layout(node)[1], 0)
        try:
            return node[rows]
        except (ValueError, RuntimeError) as error:  # by which the codecs report damage
            raise OSError(f"rows {rows.start:,} to {rows.stop - 1:,}: {error}") from error


def _validated(matrix: Any) -> Any:
    matrix.check_format()  # compiled code would follow a wild index out of its array
    return matrix


def _sparse_layout(group: Any) -> tuple[str, tuple[int, ...]]:
    kind = group.attrs.get("encoding-type") or group.attrs["h5sparse_format"]
    shape = group.attrs["shape" if "shape" in group.attrs else "h5sparse_shape"]
    return text([kind])[0][:3], tuple(map(int, shape))
