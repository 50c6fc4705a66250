"""What holds for every format: the size limit, damage and missing packages."""

import gzip
import sys
import tracemalloc
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import sparse
from scipy.io import mmwrite

HUGE = (10**6, 10**6)


def npy_header(file):
    np.lib.format.write_array_header_1_0(
        file, {"descr": "<f8", "fortran_order": False, "shape": HUGE}
    )


def huge_npy(path):
    with path.open("wb") as file:
        npy_header(file)


def huge_npz(path):
    with zipfile.ZipFile(path, "w") as archive, archive.open("x.npy", "w") as file:
        npy_header(file)


def huge_sparse_npz(path):
    with path.open("wb") as file:
        np.savez(file, format="coo", shape=[10**12, 2], data=[1], row=[0], col=[0])


def huge_mtx(path):
    path.write_text("%%MatrixMarket matrix coordinate real general\n9 9 1000000000000\n")


def huge_h5ad(path):
    with h5py.File(path, "w") as file:
        file.create_group("obs")
        file.create_dataset("X", HUGE, "f4", chunks=True)


def huge_image(path):
    path.mkdir()
    Image.new("1", (5000, 5000)).save(path / "a.png")


def huge_text(path):
    with path.open("wb") as file:
        file.write(b"1,2\n" * 2000)
        file.truncate(10**8)


def gzip_bomb(path):
    path.write_bytes(gzip.compress(b"1,2," * 2**18) * 1000)


def many_cells(path):
    path.write_bytes((b"1," * 99 + b"2\n") * 20_000)


def blank_lines(path):
    path.write_bytes(b"\n" * 10**6)


def xlsx_bomb(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(2 * 10**7))


def parquet_bomb(path):
    pd.DataFrame({"x": np.zeros(2 * 10**6)}).to_parquet(path)


@pytest.mark.parametrize(
    "write",
    [
        *(huge_npy, huge_npz, huge_sparse_npz, huge_mtx, huge_h5ad, huge_image, huge_text),
        *(gzip_bomb, many_cells, blank_lines, xlsx_bomb, parquet_bomb),
    ],
)
def test_too_large_is_refused_before_it_is_loaded(read, write):
    write(Path("x"))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"limit is 0\.01 GB.*--max-size"):
            read("x", max_size=0.01)
        assert tracemalloc.get_traced_memory()[1] < 3e7
    finally:
        tracemalloc.stop()


def write_h5(frame, name):
    with h5py.File(name, "w") as file:
        file["obs"] = frame


WRITERS = {
    "x.csv.gz": pd.DataFrame.to_csv,
    "x.csv.xz": pd.DataFrame.to_csv,
    "x.xlsx": lambda frame, name: frame.to_excel(name),
    "x.parquet": lambda frame, name: frame.to_parquet(name),
    "x.npy": lambda frame, name: np.save(name, frame),
    "x.npz": lambda frame, name: np.savez(name, frame),
    "x.mtx": lambda frame, name: mmwrite(name, sparse.coo_array(frame)),
    "x.h5ad": write_h5,
}
FRAME = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)), columns=[*"abc"])


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short(read, name, share):
    WRITERS[name](FRAME, name)
    content = Path(name).read_bytes()
    Path(name).write_bytes(content[: int(share * len(content))])
    with pytest.raises(ValueError, match=f"^{name}: .*opy it again"):
        read(name)


@pytest.mark.parametrize(
    ("name", "package"), [("x.xlsx", "openpyxl"), ("x.parquet", "pyarrow"), ("x.h5ad", "h5py")]
)
def test_a_missing_package_is_named(read, monkeypatch, name, package):
    WRITERS[name](FRAME, name)
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ValueError, match=f"pip install {package}"):
        read(name)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"header": False}, "--header is for tables"),
        ({"use": "a"}, "--use is not for an array"),
        ({"counts": True}, "negative values"),
    ],
)
def test_a_flag_that_cannot_apply(read, flags, message):
    np.save("x.npy", FRAME)
    with pytest.raises(ValueError, match=message):
        read("x.npy", **flags)
