"""The elements of an AnnData, the same from memory as from HDF5 or Zarr.

Each is read when it is asked for, so that a representation can be taken from an atlas whose counts
would not fit in memory. anndata decodes it, once what it declares has been held to the limits.
"""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from distr.read import limits, names
from distr.read.chunks import Chunks
from distr.samples.blocks import in_memory

_PER_CHUNK = 1000  # bytes that a library spends on each chunk of an array, stored or not
_MOST_NODES = 20_000
_GROUPS = ("layers", "obsm", "obsp")
_PARAMS = ("use_rep", "n_pcs", "metric")

Frame = Mapping[str, Callable[[], list[str]]]  # the index, then each column, as text


@dataclass(frozen=True)
class Elements:
    """``parts`` read each matrix with a row per cell, by the name that ``--use`` takes.

    With ``lazily=True``, a part stays on disk if it can. ``neighbors`` is what
    ``scanpy.pp.neighbors`` recorded, and ``modalities`` are those of a MuData.
    """

    parts: Mapping[str, Callable[..., Any]]
    obs: Frame
    var: Frame
    raw_var: Frame
    neighbors: Mapping[str, Any]
    modalities: Mapping[str, "Elements"]

    def var_of(self, part: str) -> Frame:
        return self.raw_var if part == "raw" else self.var


def index(frame: Frame) -> list[str]:
    return frame[[*frame][0]]()  # noqa: RUF015 (whose IndexError reports a damaged file)


def held(adata: Any, store: "Store | None" = None) -> Elements:
    """Of an AnnData or a MuData object. ``store`` reads what a backed one has left in its file."""

    def matrix(get: Callable[[], Any], lazily: bool = False) -> Any:
        X = get()
        node = getattr(X, "group", X)
        if store and hasattr(node, "file"):
            return store.matrix(node, lazily)
        return X if lazily or isinstance(X, pd.DataFrame) else in_memory(X)

    modalities, raw = getattr(adata, "mod", {}), getattr(adata, "raw", None)
    owners = {"X": adata, "raw": raw}
    getters = {name: partial(getattr, own, "X") for name, own in owners.items() if _has_x(own)}
    for group in _GROUPS:
        entries = getattr(adata, group, None) or {}
        keys = (key for key in entries if key is not None and key not in modalities)
        getters |= {f"{group}/{key}": partial(entries.get, key) for key in sorted(keys)}
    params = adata.uns.get("neighbors", {}).get("params", {})
    return Elements(
        {name: partial(matrix, get) for name, get in getters.items()},
        _held_frame(adata.obs),
        _held_frame(adata.var),
        {} if raw is None else _held_frame(raw.var),
        {key: _scalar(params[key]) for key in _PARAMS if key in params},
        {name: held(modality) for name, modality in modalities.items()},
    )


def _has_x(owner: Any) -> bool:
    try:
        return owner.X is not None
    except (AttributeError, KeyError):  # the second from a backed file without one
        return False


def _held_frame(frame: pd.DataFrame) -> Frame:
    columns = {frame.index.name or "_index": frame.index, **dict(frame.items())}
    return {str(name): cache(partial(names.as_text, own)) for name, own in columns.items()}


def _scalar(value: Any) -> Any:
    """Older files hold each value as an array of one, and text as bytes."""
    value = next(iter(np.ravel(value).tolist()), None)
    return value.decode() if isinstance(value, bytes) else value


@dataclass(frozen=True)
class Store:
    """Reads the nodes of the file at ``path``, if they are within ``limit`` gigabytes.

    A large matrix that is stored by rows comes as ``Chunks``, which ``reopen`` it by its name.
    """

    path: Path
    reopen: Callable[[Path, str], AbstractContextManager[Any]]
    limit: float
    chunked: bool | None

    def elements(self, root: Any) -> Elements:
        def raw(name: str) -> Any:
            return root.get(f"raw/{name}", root.get(f"raw.{name}"))  # the second before 0.7

        modalities = sorted(root.get("mod", ()))
        tops = {"X": root.get("X"), "raw": raw("X")} | {name: root.get(name) for name in _GROUPS}
        params = {key: root.get(f"uns/neighbors/params/{key}") for key in _PARAMS}
        return Elements(
            {
                name + path: read
                for name, top in tops.items()
                for path, read in self._matrices(top)
                if path[1:] not in modalities  # MuData's masks of the cells in each
            },
            self._frame(root["obs"], root),
            self._frame(root.get("var"), root),
            self._frame(raw("var"), root),
            {key: _scalar(self.read(node)) for key, node in params.items() if _is_array(node)},
            {name: self.elements(root["mod"][name]) for name in modalities},
        )

    def read(self, node: Any) -> Any:
        from anndata import OldFormatWarning
        from anndata.io import read_elem

        self.check(node)
        with warnings.catch_warnings(action="ignore", category=OldFormatWarning):
            try:
                return read_elem(node)
            except Exception as error:
                if type(error).__name__ != "IORegistryError":  # which anndata does not export
                    raise
                raise ValueError(
                    f"anndata cannot decode {node.name}. Upgrade it with: pip install -U anndata"
                ) from error

    def matrix(self, node: Any, lazily: bool = False) -> Any:
        dense = _is_array(node)
        if not (dense or _is_sparse(node)):
            return self.read(node)
        kind, shape = ("dense", node.shape) if dense else _sparse_layout(node)
        n_stored = (node if dense else node["data"]).size
        by_rows = kind != "csc" and len(shape) == 2 and 0 not in shape
        large = by_rows and limits.in_chunks(
            n_stored * (8 if dense else 12), self.path, self.chunked
        )
        if not (large or (lazily and by_rows)):
            return _validated(self.read(node)) if lazily else self.read(node)
        self.check(node, whole=not large)
        return Chunks.of(partial(self._rows, node.name), shape, n_stored)

    def check(self, node: Any, whole: bool = True) -> None:
        """Refuse a node that is not safe to read, ``whole`` or a run of rows at a time."""
        if _is_sparse(node):
            n_stored = node["data"].size if whole else 0
            limits.check_sparse(_sparse_layout(node)[1] if whole else (), n_stored, self.limit)
        arrays = [below for _, below in _walk(node) if _is_array(below)]
        for array in arrays:
            _check_array(array, whole, self.limit)
        if whole and _is_frame(node):
            limits.check_dense((sum(array.size for array in arrays),), self.limit)

    def _rows(self, name: str, rows: slice) -> Any:
        from anndata.io import sparse_dataset

        with self.reopen(self.path, name) as node:
            matrix = node if _is_array(node) else sparse_dataset(node, should_cache_indptr=False)
            try:
                return _validated(matrix[rows])
            except (ValueError, RuntimeError) as error:  # by which the codecs report damage
                raise OSError(f"rows {rows.start:,} to {rows.stop - 1:,}: {error}") from error

    def _matrices(self, top: Any) -> Iterator[tuple[str, Callable[..., Any]]]:
        """Those at and below a node, by their path from it. A slash in a key nests groups."""
        for path, node in _walk(top, lambda group: _is_frame(group) or _is_sparse(group)):
            if not _is_array(node) or node.ndim == 2:
                yield path, partial(self.matrix, node)
            elif fields := node.dtype.names:  # as obsm was before AnnData 0.7
                for name in (name for name in fields if node.dtype[name].ndim == 1):
                    yield f"{path}/{name}", partial(self._field, node, name)

    def _field(self, records: Any, name: str, lazily: bool = False) -> np.ndarray:
        self.check(records)
        return records[()][name]

    def _frame(self, frame: Any, root: Any) -> Frame:
        if frame is None:
            return {}
        if _is_array(frame):  # before AnnData 0.7
            titles = frame.dtype.names
        else:
            titles = frame.attrs.get("column-order", [key for key in frame if key[:2] != "__"])
            titles = [frame.attrs["_index"], *titles] if "_index" in frame.attrs else titles
        column = partial(self._column, frame, root)
        return {name: cache(partial(column, name)) for name in names.as_text(titles)}

    def _column(self, frame: Any, root: Any, name: str) -> list[str]:
        """Before AnnData 0.8, a column's categories lay apart from its codes."""
        if _is_array(frame):
            homes = ("raw.cat", "uns") if frame.name.endswith("raw.var") else ("uns",)
            found = [root.get(f"{home}/{name}_categories") for home in homes]
            values = self._field(frame, name)
        else:
            values, found = self.read(frame[name]), [frame.get(f"__categories/{name}")]
        if (categories := next((node for node in found if node is not None), None)) is not None:
            values = pd.Categorical.from_codes(values, np.ravel(self.read(categories)))
        cells = names.as_text([values] if isinstance(values, str) else values)
        limits.check(f'the text of column "{name}"', sum(map(len, cells)), self.limit)
        return cells


def _walk(top: Any, is_leaf: Callable[[Any], bool] = lambda _: False) -> Iterator[tuple[str, Any]]:
    nodes = [] if top is None else [("", top)]
    for path, node in nodes:
        if _is_array(node) or is_leaf(node):
            yield path, node
        else:
            found = ((f"{path}/{key}", node.get(key)) for key in sorted(node))
            nodes += [entry for entry in found if entry[1] is not None]
        if len(nodes) > _MOST_NODES:
            raise ValueError(
                f"{top.name} has over {_MOST_NODES:,} parts, or links to itself. "
                "Save a copy with only the matrices that you need."
            )


def _check_array(array: Any, whole: bool, limit: float) -> None:
    declared = array.metadata.to_dict() if hasattr(array, "metadata") else {}
    if "pickle" in str([declared.get(key) for key in ("compressor", "filters", "codecs")]):
        raise ValueError(
            f"{array.name} is pickled, which could run code and is never loaded. "
            "Write the store again with anndata."
        )
    itemsize = array.dtype.itemsize
    if array.dtype.kind in "OT":  # each entry that was never written is a copy of the filling
        itemsize = limits.PER_ROW + len(str(array.fill_value if declared else array.fillvalue))
    limits.check_dense((array.shape or ()) if whole else (), limit, itemsize)
    if array.chunks:  # a chunk is unpacked whole, and may be larger than its array
        sides = zip(array.shape, array.chunks, strict=True)
        count = math.prod(-(-side // max(step, 1)) for side, step in sides)
        n_bytes = math.prod(array.chunks) * array.dtype.itemsize + count * _PER_CHUNK
        limits.check(f"in its chunks, {array.name}", n_bytes, limit)


def _validated(matrix: Any) -> Any:
    if sparse.issparse(matrix):
        matrix.check_format()  # compiled code would follow a wild index out of its array
    return matrix


def _is_array(node: Any) -> bool:
    return hasattr(node, "dtype")


def _is_frame(node: Any) -> bool:
    return "column-order" in node.attrs


def _is_sparse(node: Any) -> bool:
    return not (_is_array(node) or _is_frame(node)) and "indptr" in node


def _sparse_layout(group: Any) -> tuple[str, tuple[int, ...]]:
    kind = group.attrs.get("encoding-type") or group.attrs["h5sparse_format"]
    shape = group.attrs["shape" if "shape" in group.attrs else "h5sparse_shape"]
    return _scalar(kind)[:3], tuple(map(int, shape))
