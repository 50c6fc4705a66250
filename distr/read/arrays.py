"""NumPy's .npy and .npz files, and SciPy's sparse .npz. Nothing is unpickled."""

import math
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from distr.read import limits, names
from distr.read.chunks import Chunks
from distr.read.contents import Contents
from distr.read.matrices import as_features
from distr.read.options import Options
from distr.read.streams import unpacked


def read_npy(path: Path, options: Options) -> Contents:
    with path.open("rb") as file:
        plain = file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX
        file.seek(0)
        shape, dtype = _header(file) if plain else ((), np.dtype(float))
        size, room = math.prod(shape), path.stat().st_size - file.tell()
    whole = len(shape) > 1 and dtype.kind in "biuf" and 0 < size * dtype.itemsize <= room
    if whole and limits.in_chunks(8 * size, path, options.chunked):
        flat = shape[0], size // shape[0]
        return Contents(as_features(Chunks.of(partial(_rows, path.resolve()), flat, size)))
    return from_array(load_npy(path, options.max_size), options)


def _rows(path: Path, rows: slice) -> np.ndarray:
    return np.array(np.load(path, mmap_mode="r")[rows]).reshape(rows.stop - rows.start, -1)


def load_npy(path: Path, limit: float) -> np.ndarray:
    with unpacked(path) as file:
        return _load(file, limit)


def read_npz(path: Path, options: Options) -> Contents:
    with ZipFile(path) as archive:
        limits.check_archive(archive, options.max_size)
        members = [name for name in archive.namelist() if name.endswith(".npy")]
        headers = {name.removesuffix(".npy"): _header(archive.open(name)) for name in members}

        def load(name: str) -> np.ndarray:
            return _load(archive.open(f"{name}.npy"), options.max_size)

        if {"format", "shape", "data"} <= headers.keys():
            n_stored = math.prod(headers["data"][0])
            limits.check_sparse(load("shape").ravel().tolist(), n_stored, options.max_size)
            for name in headers:
                _check(*headers[name], options.max_size)
            with path.open("rb") as file:
                return from_array(sparse.load_npz(file), options)

        found = {
            flag: names.find(list(headers), name, flag, "array")
            for flag, name in options.annotations.items()
        }
        rest = [name for name in headers if name not in found.values()]
        tables = [n for n in rest if len(headers[n][0]) > 1 and headers[n][1].kind in "biuf"]
        chosen = names.choose(rest if options.use else tables or rest, options.use, "array")
        samples = from_array(load(chosen), options)
        if aside := names.listed(name for name in rest if name != chosen):
            samples = samples.noting(f'Read the array "{chosen}". Set aside {aside}.')
        return samples.annotated({flag: load(name) for flag, name in found.items()})


def from_array(array: Any, options: Options) -> Contents:
    """A row per sample: a vector is one feature, and further axes are laid end to end."""
    if options.transpose:
        array = array.T
    shape = array.shape
    if len(shape) in (0, 2) or 0 in shape:
        return Contents(as_features(array))
    X = as_features(array.reshape(shape[0], -1))
    if len(shape) == 1:
        return Contents(X)
    images = None
    if min(shape[1:3]) >= 8 and (len(shape) == 3 or (shape[3:] == (3,) and array.dtype == "u1")):
        images = array if len(shape) == 3 else array / 255
    return Contents(X, images=images).noting(f"Flattened each sample, of shape {shape[1:]}.")


def _load(file: IO[bytes], limit: float) -> np.ndarray:
    _check(*_header(file), limit)
    file.seek(0)
    try:
        return npy.read_array(file, allow_pickle=False)
    except ValueError as error:
        raise _not_whole(error) from error


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    try:
        old = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    except (ValueError, TokenError) as error:
        raise _not_whole(error) from error
    return shape, dtype


def _check(shape: tuple[int, ...], dtype: np.dtype, limit: float) -> None:
    if dtype.hasobject:
        raise ValueError(
            "it holds pickled objects, which could run code and are never loaded. "
            "Save .astype(float), or .astype(str) for labels, with allow_pickle=False."
        )
    limits.check_dense(shape, limit, dtype.itemsize)


def _not_whole(error: Exception) -> ValueError:
    return ValueError(f"this is not a whole .npy array ({error}). Save or copy it again.")
