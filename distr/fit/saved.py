"""A fit on disk: a NumPy archive of plain arrays under a JSON header, never a pickle.

`header.json` has the `format`, its `format_version`, the version of `distr` that wrote it, and the
`fit`. That is a tree of the records in `_KINDS`, whose docstrings describe their fields:

    {"record": KIND, "fields": {NAME: ...}}     A record.
    {"array": PATH}                             The member PATH.npy.
    {"codes": ARRAY, "names": [...]}            An array of names, with the code -1 for None.
    {"csr": [DATA, INDICES, INDPTR], "shape"}   A sparse matrix.
    {"dict": {NAME: ...}}                       A dictionary.

Lists, numbers, text and null stand for themselves. A change to the fields of a record changes the
format, and so needs a new version and a step in `upgrading`.
"""

import copyreg
import io
import json
import math
import zipfile
from collections.abc import Mapping
from dataclasses import fields
from os import PathLike
from typing import IO, Any

import numpy as np
import pandas as pd
from scipy import sparse

import distr
from distr.fit.assignment import Linear, Strongest, Vote
from distr.fit.joint import JointFit
from distr.fit.levels import Level
from distr.fit.markers import Markers
from distr.fit.naming import Naming
from distr.fit.record import Fit
from distr.fit.repertoire import Repertoire
from distr.fit.upgrading.files import upgraded
from distr.geometries import Euclidean, Lorentz
from distr.prepare.batches import Correction
from distr.prepare.counts import Expression
from distr.prepare.preparation import Preparation
from distr.prepare.surprise import Surprise
from distr.prepare.units import Units
from distr.prepare.words import Words
from distr.read.contents import Layout
from distr.samples import Features
from distr.samples.projection import Projection

NAME = "fit.npz"
FORMAT = "distr-fit"
FORMAT_VERSION = 5
_KINDS: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        *(Fit, JointFit, Level, Euclidean, Lorentz, Vote, Linear, Strongest, Features),
        *(Naming, Markers, Repertoire),
        *(Preparation, Layout, Units, Expression, Words, Projection, Correction, Surprise),
    )
}


def load(path: str | PathLike[str]) -> Any:
    """Read the `Fit` that `save` or the command wrote, in this release or an earlier one.

    A fit of several views has the attributes and methods of `MultiViewDistR` instead. A damaged
    file, or one in a newer format, raises a `ValueError`.
    """
    with open(path, "rb") as file:
        return _read(file, str(path))


def encode(fit: Fit | JointFit) -> bytes:
    arrays: dict[str, np.ndarray] = {}
    stamp = {"format": FORMAT, "format_version": FORMAT_VERSION, "distr": distr.__version__}
    header = json.dumps(stamp | {"fit": _flattened(fit, "fit", arrays)})
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(zipfile.ZipInfo("header.json"), header)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return content.getvalue()


def decode(content: bytes) -> Any:
    """Pickles of fits call this function by its name, so it must keep that."""
    return _read(io.BytesIO(content), "The pickled fit")


def _pickled(fit: Fit | JointFit) -> tuple[Any, tuple[bytes]]:
    return decode, (encode(fit),)


copyreg.pickle(Fit, _pickled)
copyreg.pickle(JointFit, _pickled)


def _read(file: IO[bytes], title: str) -> Any:
    try:
        with zipfile.ZipFile(file) as archive:
            header = json.loads(archive.read("header.json"))
            if header["format"] != FORMAT:
                raise ValueError("it has another format")
            if header["format_version"] < FORMAT_VERSION:
                return upgraded(header, {name: _array(archive, name) for name in header["arrays"]})
            if header["format_version"] == FORMAT_VERSION:
                return _built(header["fit"], archive)
    except MemoryError:
        raise
    except Exception as error:  # damage shows as any of a dozen errors of zipfile and NumPy
        raise ValueError(
            f"{title} is damaged, or is not a saved fit ({error}). Give the {NAME} that distr "
            "reduce wrote. A pickle of an earlier release needs distr upgrade."
        ) from error
    raise ValueError(
        f"{title} has version {header['format_version']} of the format, and distr "
        f"{distr.__version__} reads up to version {FORMAT_VERSION}. Upgrade distr."
    )


def _flattened(value: Any, path: str, arrays: dict[str, np.ndarray]) -> Any:
    """`value` as JSON, with its arrays moved into `arrays`."""

    def under(parts: Mapping[str, Any]) -> dict[str, Any]:
        return {name: _flattened(part, f"{path}/{name}", arrays) for name, part in parts.items()}

    if kind := next((name for name, own in _KINDS.items() if isinstance(value, own)), None):
        parts = {field.name: getattr(value, field.name) for field in fields(_KINDS[kind])}
        return {"record": kind, "fields": under(parts)}
    if sparse.issparse(value):
        parts = {key: getattr(value.tocsr(), key) for key in ("data", "indices", "indptr")}
        return {"csr": list(under(parts).values()), "shape": list(map(int, value.shape))}
    if isinstance(value, np.ndarray) and value.dtype == object:
        codes, names = pd.factorize(value)
        return under({"codes": codes.astype(np.int32), "names": list(names)})
    if isinstance(value, np.ndarray):
        arrays[path] = value
        return {"array": path}
    if isinstance(value, Mapping):
        return {"dict": under(value)}
    if isinstance(value, list | tuple):
        return [_flattened(part, f"{path}/{k}", arrays) for k, part in enumerate(value)]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):  # which JSON lacks
        return _flattened(np.array(value), path, arrays)
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _built(node: Any, archive: zipfile.ZipFile) -> Any:
    match node:
        case {"record": kind, "fields": parts}:
            return _KINDS[kind](**_built({"dict": parts}, archive))
        case {"array": path}:
            return _array(archive, path)[()]
        case {"codes": codes, "names": names}:
            return np.array([*names, None], object)[_built(codes, archive)]
        case {"csr": parts, "shape": shape}:
            matrix = sparse.csr_array(tuple(_built(parts, archive)), shape=tuple(shape))
            matrix.check_format(full_check=True)
            return matrix
        case {"dict": parts}:
            return {name: _built(part, archive) for name, part in parts.items()}
        case list():
            return [_built(part, archive) for part in node]
    return node


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    # Reading the member whole checks its CRC before NumPy believes the shape in it.
    return np.load(io.BytesIO(archive.read(f"{name}.npy")), allow_pickle=False)
