"""From each publisher's files to arrays with one row per sample."""

import gzip
import hashlib
import struct
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
from PIL import Image
from scipy.io import loadmat


@dataclass(frozen=True)
class Raw:
    """Samples as published: ``values`` is (N, p), or (N, height, width) for 8-bit images."""

    values: np.ndarray
    y: np.ndarray
    class_names: tuple[str, ...]

    def digest(self) -> str:
        """A SHA-256 of the content, which no change of container or byte order alters."""
        sha = hashlib.sha256(repr((self.values.shape, self.class_names)).encode())
        sha.update(np.ascontiguousarray(self.values, self.values.dtype.newbyteorder("<")).data)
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
