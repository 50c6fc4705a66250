"""HDF5 files: AnnData's .h5ad, MuData's .h5mu and Cell Ranger's .h5."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import h5py
from scipy import sparse

from distr.read import limits, names, tenx
from distr.read.contents import Contents
from distr.read.elements import Store
from distr.read.modalities import read_annotated
from distr.read.options import Options

_FILTERS = {32001: "Blosc", 32004: "LZ4", 32015: "zstd", 32026: "Blosc2"}


def read_hdf5(path: Path, options: Options) -> Contents:
    store = Store(path.resolve(), _node, options.max_size, options.chunked)
    with _node(path, "/") as file:
        _check_self_contained(file)
        if "obs" in file:
            return read_annotated(store.elements(file), options)
        genomes = [
            name
            for name, node in file.items()
            if isinstance(node, h5py.Group) and {"barcodes", "indptr"} <= node.keys()
        ]
        if not genomes:
            raise ValueError(
                "this HDF5 file is neither AnnData nor a Cell Ranger matrix. "
                "Save it as .h5ad, Parquet or .npy."
            )
        return _read_cell_ranger(file[names.choose(genomes, options.use, "genome")], store, options)


def backing(path: Path, options: Options) -> Store:
    """For a backed AnnData. HDF5 opens a file twice only under the same setting of its locks."""
    return Store(path.resolve(), partial(_node, locking=None), options.max_size, options.chunked)


@contextmanager
def _node(path: Path, name: str, locking: bool | None = False) -> Iterator[Any]:
    with suppress(ImportError):
        import hdf5plugin  # noqa: F401 (gives HDF5 the filters for zstd, Blosc and LZ4)
    with h5py.File(path, "r", locking=locking) as file:
        try:
            yield file[name]
        except OSError as error:
            if missing := file.visititems(_missing_filter):
                raise ValueError(
                    f"it is compressed with {missing}, which needs hdf5plugin. Install it with: "
                    'pip install hdf5plugin. Or write the file with compression="gzip".'
                ) from error
            raise


def _missing_filter(name: str, node: h5py.HLObject) -> str | None:
    if isinstance(node, h5py.Dataset):
        settings = node.id.get_create_plist()
        for code, *_ in map(settings.get_filter, range(settings.get_nfilters())):
            if not h5py.h5z.filter_avail(code):
                return _FILTERS.get(code, f"the HDF5 filter {code}")
    return None


def _check_self_contained(file: h5py.Group) -> None:
    """HDF5 would open any file that this one names. Visiting the links follows none of them."""

    def outside(name: str, link: Any) -> str | None:
        if isinstance(link, h5py.ExternalLink):
            return f'"{name}" is an external link'
        if isinstance(link, h5py.HardLink) and isinstance(node := file[name], h5py.Dataset):
            if node.is_virtual:
                return f'"{name}" is a virtual data set'
            if node.external:
                return f'"{name}" has external storage'
        return None

    if found := file.visititems_links(outside):
        raise ValueError(
            f"{found}, which can read other files and is never followed. "
            "Save a copy that holds all its data, as AnnData's write_h5ad does."
        )


def _read_cell_ranger(group: h5py.Group, store: Store, options: Options) -> Contents:
    if options.n_pcs:
        raise ValueError("--n-pcs is not for a Cell Ranger matrix. Leave it out.")

    def array(name: str) -> Any:
        store.check(group[name])
        return group[name][()]

    def text(name: str) -> list[str]:
        return names.as_text(array(name))

    shape = tuple(array("shape").tolist())
    limits.check_sparse(shape, group["data"].size, options.max_size)
    matrix = sparse.csc_array((array("data"), array("indices"), array("indptr")), shape)
    if "features" in group:
        namings, kinds = ["features/name", "features/id"], text("features/feature_type")
    else:
        namings, kinds = ["gene_names", "genes"], []
    genes = [text(name) for name in namings if name in group]
    return tenx.cells(matrix, text("barcodes"), genes, kinds)
