"""From each publisher's files to arrays with one row per sample."""

import gzip
import hashlib
import json
import struct
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd
from PIL import Image
from scipy import sparse
from scipy.io import loadmat


@dataclass(frozen=True)
class Raw:
    """Samples as published: ``values`` is (N, p), dense or sparse, or (N, h, w) 8-bit images.

    ``batches`` (N,) numbers the experiments, if the publisher pooled several.
    """

    values: Any
    y: np.ndarray
    class_names: tuple[str, ...]
    batches: np.ndarray | None = None

    def digest(self) -> str:
        """A SHA-256 of the content, which no change of container or byte order alters."""
        sha = hashlib.sha256(repr((self.values.shape, self.class_names)).encode())
        A = self.values
        for part in (A.data, *np.array(A.tocoo().coords, np.int64)) if sparse.issparse(A) else (A,):
            sha.update(np.ascontiguousarray(part, part.dtype.newbyteorder("<")).data)
        sha.update(self.y.astype("<i8").data)
        return sha.hexdigest()


def idx(*paths: Path, class_names: Sequence[str]) -> Raw:
    """MNIST's format. ``paths`` alternate images and labels, and the pairs are stacked."""
    arrays = [_idx_array(path) for path in paths]
    return Raw(np.concatenate(arrays[::2]), np.concatenate(arrays[1::2]), tuple(class_names))


def _idx_array(path: Path) -> np.ndarray:
    content = gzip.decompress(path.read_bytes())
    ndim = content[3]
    shape = struct.unpack_from(f">{ndim}I", content, offset=4)
    return np.frombuffer(content, np.uint8, offset=4 + 4 * ndim).reshape(shape)


def coil(path: Path) -> Raw:
    """A zip of ``obj<object>__<view>.png``, ordered by object, then view."""
    with zipfile.ZipFile(path) as archive:
        members = {
            tuple(map(int, Path(name).stem.removeprefix("obj").split("__"))): name
            for name in archive.namelist()
            if Path(name).match("obj*__*.png")
        }
        order = sorted(members)
        images = [np.asarray(Image.open(archive.open(members[key])).convert("L")) for key in order]
    objects, y = np.unique([number for number, _ in order], return_inverse=True)
    return Raw(np.stack(images), y, tuple(f"object {number}" for number in objects))


def pbmc(path: Path) -> Raw:
    """``X`` and ``obs["louvain"]`` of an AnnData file, in any of the format's three layouts."""
    with h5py.File(path) as file:
        louvain = file["obs"]["louvain"]
        if isinstance(louvain, h5py.Group):
            codes, names = louvain["codes"], louvain["categories"]
        elif isinstance(louvain, h5py.Dataset):  # anndata 0.7
            codes, names = louvain, file["obs/__categories/louvain"]
        else:  # before 0.7, obs was one record array
            codes, names = louvain, file["uns/louvain_categories"]
        return Raw(file["X"][:], codes[:], tuple(name.decode() for name in names[:]))


def zeisel(expression: Path, names: Path, *, level: int) -> Raw:
    """Genes by cells, with a cell's type at ``level`` 0 and its subtype at 1."""
    types = loadmat(names, squeeze_me=True)["zeisel_names"][:, level]
    class_names, y = np.unique(types, return_inverse=True)
    return Raw(loadmat(expression)["zeisel_data"].T, y, tuple(map(str, class_names)))


def snareseq(features: Path, types: Path) -> Raw:
    """Cells by features, with the four cell lines numbered from 1."""
    return Raw(np.load(features), np.loadtxt(types, dtype=int) - 1, ("H1", "GM12878", "BJ", "K562"))


def scgem(features: Path, stages: Path) -> Raw:
    """Cells by genes or methylation sites, with the five stages numbered from 1."""
    return _labelled(np.loadtxt(features), np.loadtxt(stages).astype(int))


def zheng(path: Path) -> Raw:
    cells = _r_objects(path)["pbmc_facs"]
    return _labelled(_r_matrix(cells["counts"]), cells["samples"]["celltype"])


def mixology(*paths: Path) -> Raw:
    """The singlets, on the genes that all batches have. ``paths`` alternate counts and metadata."""
    counts, lines = [], []
    for table, metadata in zip(paths[::2], paths[1::2], strict=True):
        cells = pd.read_csv(metadata).query("demuxlet_cls == 'SNG'")
        counts.append(pd.read_csv(table)[cells.index])
        lines += cells.cell_line_demuxlet.tolist()
    shared = pd.concat(counts, axis=1, join="inner").sort_index()
    raw = _labelled(sparse.csr_array(shared.to_numpy(np.float64).T), lines)
    return replace(raw, batches=np.arange(len(counts)).repeat([part.shape[1] for part in counts]))


def hipc(path: Path) -> Raw:
    table = np.asarray(_r_objects(path)["HIPC"])
    return _labelled(table[:, :-1], table[:, -1].astype(int))


def adt13(counts: Path, features: Path) -> Raw:
    cells = _r_objects(features)["cell_x_feature"]
    raw = _labelled(_r_objects(counts)["cell_x_adt"].to_numpy(), cells["cell_type_l1"])
    return replace(raw, batches=pd.factorize(cells["study_name"])[0])


def pancreas(path: Path) -> Raw:
    cells = _r_objects(path)["pancreas"]
    return _labelled(sparse.csr_array(np.asarray(cells["spliced"], float).T), cells["clusters"])


def usps(*paths: Path) -> Raw:
    """A digit, then its pixels from -1 to 1."""
    table = np.vstack([found for path in paths for found in _r_objects(path).values()])
    images = np.rint(127.5 * (table[:, 1:] + 1)).astype(np.uint8).reshape(-1, 16, 16)
    return _labelled(images, table[:, 0].astype(int))


def shuttle(path: Path) -> Raw:
    table = _r_objects(path)["Shuttle"]
    return _labelled(table.drop(columns="Class").to_numpy(), table["Class"])


def isolet(path: Path) -> Raw:
    arrays = loadmat(path)
    return _labelled(arrays["X"], [chr(ord("A") + int(k) - 1) for k in arrays["Y"].ravel()])


def newsgroups(path: Path) -> Raw:
    posts = _r_objects(path)
    return _labelled(_r_matrix(posts["counts"]), posts["topics"])


def wide(features: Path, classes: Path) -> Raw:
    """Two JSON arrays, each compressed with zlib."""
    values, labels = (json.loads(zlib.decompress(p.read_bytes())) for p in (features, classes))
    return _labelled(np.array(values, np.float64), labels)


def _labelled(values: Any, labels: Any) -> Raw:
    names, y = np.unique(list(labels), return_inverse=True)
    return Raw(values, y, tuple(map(str, names)))


def _r_objects(path: Path) -> dict[str, Any]:
    import rdata

    with warnings.catch_warnings(action="ignore"):  # it has no constructor for a sparse matrix
        return rdata.read_rda(path, default_encoding="latin1")


def _r_matrix(slots: Any) -> sparse.csr_array:
    """R's dgCMatrix."""
    return sparse.csc_array((slots.x, slots.i, slots.p), shape=tuple(map(int, slots.Dim))).tocsr()
