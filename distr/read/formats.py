"""Which reader a source needs. A file's first bytes decide, as names often mislead."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from distr.read import folders, names, tenx
from distr.read.contents import Contents
from distr.read.options import Options
from distr.read.streams import ZIP, members, unpacked


@dataclass(frozen=True)
class Format:
    """``reader`` is imported on use, as it may need the ``packages`` of an ``extra``."""

    name: str
    reader: str
    flags: tuple[str, ...]
    packages: tuple[str, ...] = ()
    extra: str | None = None

    def read(self, source: Any, options: Options) -> Contents:
        if missing := [package for package in self.packages if find_spec(package) is None]:
            raise ValueError(
                f"reading {self.name} needs {missing[0]}, of distr's extra [{self.extra}]. "
                f"Install it with: pip install {' '.join(missing)}"
            )
        module, _, name = self.reader.rpartition(".")
        reader: Callable[[Any, Options], Contents]
        reader = getattr(import_module(f"distr.read.{module}"), name)
        return reader(source, options)


_COLUMNS = ("id", "ignore", "keep", "transpose", "decimal", "use")
TEXT = Format("a text table", "table.text.read_text", (*_COLUMNS, "header"))
XLSX = Format("a workbook", "table.xlsx.read_xlsx", (*_COLUMNS, "header"), ("openpyxl",), "tables")
PARQUET = Format("Parquet", "table.parquet.read_parquet", _COLUMNS, ("pyarrow",), "tables")
NPY = Format("an array", "arrays.read_npy", ("transpose",))
NPZ = Format("an archive of arrays", "arrays.read_npz", ("transpose", "use"))
MTX = Format("a Matrix Market file", "tenx.read_mtx", ("transpose", "ignore", "keep"))
TENX = Format("a 10x folder", "tenx.read_folder", ("use", "ignore", "keep"))
_ANNDATA = ("id", "use", "n_pcs", "ignore", "keep")
HDF5 = Format(".h5ad or .h5", "hdf5.read_hdf5", _ANNDATA, ("h5py", "anndata"), "single-cell")
ZARR = Format("a Zarr store", "zarr_stores.read_zarr", _ANNDATA, ("zarr", "anndata"), "single-cell")
IMAGES = Format("a folder of images", "images.read_images", ("image_size",))
FRAME = Format("a DataFrame", "table.frames.read_frame", _COLUMNS)
ANNDATA = Format("an AnnData", "objects.read_cells", _ANNDATA)
ARRAY = Format("an array", "objects.read_array", ("transpose",))
FORMATS = (TEXT, XLSX, PARQUET, NPY, NPZ, MTX, TENX, HDF5, ZARR, IMAGES)

_SIGNATURES = {b"\x93NUMPY": NPY, b"%%MatrixMarket": MTX}
_HDF5 = b"\x89HDF\r\n\x1a\n"
_SEEKING = {b"PAR1\x15": PARQUET, _HDF5: HDF5}
_ZARR = (".zgroup", ".zarray", "zarr.json")
_JSON = re.compile(rb'(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*"[^"]*"\s*:')
_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "a pickle, which could run code and is never loaded. Save it as .npy, Parquet or .h5ad"
    ),
    (b"\xd0\xcf\x11\xe0",): "an old or password-protected workbook. Save it as plain .xlsx or CSV",
    (b"X\n\0\0", b"RDX"): "R's own format. Save it as CSV, a 10x folder or .h5ad",
    (b"\x28\xb5\x2f\xfd",): "compressed with zstd. Unpack it with unzstd, and give what it holds",
    (b"ARROW1",): "an Arrow file. Convert it: pandas.read_feather(FILE).to_parquet(NEW)",
    (b"\x89PNG", b"\xff\xd8\xff"): "one image. Give the folder that holds the images",
}


def detect(source: Any) -> Format:
    if isinstance(source, Path):
        return _of_path(source)
    if hasattr(source, "obsm"):
        return ANNDATA
    is_table = hasattr(source, "iloc") or hasattr(source, "to_pandas")
    return FRAME if is_table or getattr(getattr(source, "dtype", None), "names", None) else ARRAY


def _of_path(path: Path) -> Format:
    if path.is_dir():
        if any((path / name).is_file() for name in _ZARR):
            return ZARR
        if tenx.matrices_in(path):
            return TENX
        return PARQUET if folders.parquet_parts(path)[0] else IMAGES
    if path.exists() and not path.is_file():
        raise ValueError("a pipe or device cannot be read twice. Save it to a file first.")
    with unpacked(path) as file:
        start = file.read(512)
    with path.open("rb") as file:
        packed = file.read(512) != start
    if start[257:262] == b"ustar" or (packed and start.startswith((*_SEEKING, ZIP, b"\x1f\x8b"))):
        raise ValueError("this is an archive. Unpack it, and give what it holds.")
    for signature, found in (_SIGNATURES | _SEEKING).items():
        if start.startswith(signature):
            return found
    if not packed and not start.startswith(ZIP) and _has_user_block(path):
        return HDF5
    for signatures, cause in _REFUSED.items():
        if start.startswith(signatures):
            raise ValueError(f"this is {cause}.")
    if _JSON.match(start):
        raise ValueError(
            "this is JSON. Convert it: pandas.read_json(FILE, lines=True).to_parquet(NEW), "
            "without lines=True if the file is one list."
        )
    if start.startswith(ZIP):
        return _zipped(path)
    return NPY if path.suffix.lower() == ".npy" else TEXT


def zarr_root(paths: Iterable[str]) -> str | None:
    """The folder of an archive at which a Zarr store starts."""
    split = (path.rpartition("/") for path in paths)
    return min((folder for folder, _, name in split if name in _ZARR), key=len, default=None)


def _has_user_block(path: Path) -> bool:
    """An HDF5 file may start with 512, 1,024, 2,048, ... bytes of anything."""
    with path.open("rb") as file:
        for power in range(9, path.stat().st_size.bit_length()):
            file.seek(2**power)
            if file.read(len(_HDF5)) == _HDF5:
                return True
    return False


def _zipped(path: Path) -> Format:
    with ZipFile(path) as archive:
        if zarr_root(archive.namelist()) is not None:
            return ZARR
        files = [member.filename for member in members(archive)]
    if "xl/workbook.xml" in files:
        return XLSX
    if all(name.endswith(".npy") for name in files):
        return NPZ
    raise ValueError(
        f"this archive is neither .xlsx nor .npz, and holds several files: {names.listed(files)}. "
        "Unpack it, or save it as CSV."
    )
