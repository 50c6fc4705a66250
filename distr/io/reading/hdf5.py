"""HDF5 files: AnnData's .h5ad and Cell Ranger's .h5."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py

from distr.io.contents import Contents
from distr.io.reading import elements, names, tenx
from distr.io.reading.annotated import read_anndata
from distr.io.reading.options import Options


def read_hdf5(path: Path, options: Options) -> Contents:
    with h5py.File(path, "r", locking=False) as file:
        _check_self_contained(file)
        if "obs" in file:
            return read_anndata(
                file, elements.Origin(path.resolve(), _node, options.chunked), options
            )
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
        return _read_cell_ranger(file[names.choose(genomes, options.use, "genome")], options)


@contextmanager
def _node(path: Path, name: str) -> Iterator[Any]:
    with h5py.File(path, "r", locking=False) as file:
        yield file[name]


def _check_self_contained(file: h5py.File) -> None:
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


def _read_cell_ranger(group: h5py.Group, options: Options) -> Contents:
    if options.n_pcs:
        raise ValueError("--n-pcs is not for a Cell Ranger matrix. Leave it out.")
    store = elements.Store(group, options.max_size)

    def text(name: str) -> list[str]:
        return elements.text(store.array(group[name]))

    matrix = store.compressed(group, "csc", tuple(store.array(group["shape"]).tolist()))
    if "features" not in group:
        return tenx.cells(matrix, text("barcodes"), text("gene_names"), [])
    return tenx.cells(
        matrix, text("barcodes"), text("features/name"), text("features/feature_type")
    )
