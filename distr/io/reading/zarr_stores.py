"""An AnnData or a matrix in a Zarr store, which is a folder or a zip archive of one."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import zarr
from zarr.storage import LocalStore, ZipStore

from distr.io.contents import Contents
from distr.io.reading import formats, limits
from distr.io.reading.annotated import read_anndata
from distr.io.reading.elements import Origin, Store
from distr.io.reading.matrices import as_features
from distr.io.reading.options import Options


def read_zarr(path: Path, options: Options) -> Contents:
    top, origin = "", Origin(path.resolve(), _node, options.chunked)
    if not path.is_dir():
        with ZipFile(path) as archive:
            limits.check_archive(archive, options.max_size)
            top = formats.zarr_root(archive.namelist()) or ""
    with _node(path, top) as root:
        if isinstance(root, zarr.Array) and root.ndim == 2:
            return Contents(as_features(Store(root, options.max_size, origin).matrix(root)))
        if not isinstance(root, zarr.Group) or "obs" not in root:
            raise ValueError(
                "this Zarr store is not AnnData, nor one matrix. Save it as .h5ad, Parquet or .npy."
            )
        return read_anndata(root, origin, options)


@contextmanager
def _node(path: Path, name: str) -> Iterator[Any]:
    # Given a path and not a store, zarr would take one with "::" in it for an address.
    store = LocalStore(path, read_only=True) if path.is_dir() else ZipStore(path, mode="r")
    with closing(store):
        # The summary of a store's metadata goes stale when an element is written later.
        yield zarr.open(store, mode="r", path=name.strip("/"), use_consolidated=False)
