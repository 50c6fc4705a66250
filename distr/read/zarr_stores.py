"""An AnnData or a matrix in a Zarr store, which is a folder or a zip archive of one."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import zarr
from zarr.abc.buffer import Buffer
from zarr.storage import LocalStore, ZipStore

from distr.read import formats, limits
from distr.read.contents import Contents
from distr.read.elements import Store
from distr.read.matrices import as_features
from distr.read.modalities import read_annotated
from distr.read.options import Options


def read_zarr(path: Path, options: Options) -> Contents:
    node = partial(_node, limit=options.max_size)
    top, store = "", Store(path.resolve(), node, options.max_size, options.chunked)
    if not path.is_dir():
        with ZipFile(path) as archive:
            top = formats.zarr_root(archive.namelist()) or ""
    with node(path, top) as root:
        if isinstance(root, zarr.Array) and root.ndim == 2:
            return Contents(as_features(store.matrix(root)))
        if not isinstance(root, zarr.Group) or "obs" not in root:
            raise ValueError(
                "this Zarr store is not AnnData, nor one matrix. Save it as .h5ad, Parquet or .npy."
            )
        return read_annotated(store.elements(root), options)


class _LimitedZip(ZipStore):
    """Zarr unpacks a member whole, so each one that is asked for must be within the limit."""

    def __init__(self, path: Path, limit: float) -> None:
        super().__init__(path, mode="r")
        with ZipFile(path) as archive:
            self._sizes = {member.filename: member.file_size for member in archive.infolist()}
        self._limit = limit

    async def get(self, key: str, *arguments: Any, **keywords: Any) -> Buffer | None:
        limits.check(f"unpacked, {key}", self._sizes.get(key, 0), self._limit)
        return await super().get(key, *arguments, **keywords)


@contextmanager
def _node(path: Path, name: str, limit: float) -> Iterator[Any]:
    # Given a path and not a store, zarr would take one with "::" in it for an address.
    store = LocalStore(path, read_only=True) if path.is_dir() else _LimitedZip(path, limit)
    with closing(store):
        # The summary of a store's metadata goes stale when an element is written later.
        yield zarr.open(store, mode="r", path=name.strip("/"), use_consolidated=False)
