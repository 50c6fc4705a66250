"""Small files that would fill the memory or read other files, opened by a process with neither."""

import json
import subprocess
import sys

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")

CAPPED = """
import json, pathlib, resource, sys
import h5py, psutil, pyarrow.parquet
from distr.read import files, hdf5, options

pyarrow.set_cpu_count(1)
room = psutil.Process().memory_info().data + 2**30
resource.setrlimit(resource.RLIMIT_DATA, (room, room))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
outcomes = {}
for path in pathlib.Path(sys.argv[1]).iterdir():
    ignore = ["text"] if path.name == "ignored" else []
    try:
        outcomes[path.name] = str(files.read(path, options.Options(ignore=ignore)).X.shape)
    except ValueError as error:
        outcomes[path.name] = str(error)
print(json.dumps(outcomes))
"""
N = 20_000
REPEATED = pa.DictionaryArray.from_arrays(np.zeros(N, "i4"), ["a" * 10**6])  # 20 GB of text


def parquet(text, **settings):
    table = pa.table({"x": np.linspace(0, 1, N), "text": text})
    return lambda path: pq.write_table(table, path, dictionary_pagesize_limit=2**24, **settings)


def hdf5(add):
    def write(path):
        other = str(path.parents[1] / "other.h5")
        with h5py.File(other, "w") as file:
            file["X"] = np.eye(3)
        with h5py.File(path, "w") as file:
            for name in ("obs", "var"):
                file[name] = np.rec.fromarrays([np.bytes_([*"abc"])], names="index")
            add(file, other)

    return write


def virtual(file, other):
    layout = h5py.VirtualLayout((3, 3), float)
    layout[:] = h5py.VirtualSource(other, "X", (3, 3))
    file.create_virtual_dataset("X", layout)


def behind_a_soft_link(file, other):
    file.update({"uns/away": h5py.ExternalLink(other, "/"), "X": h5py.SoftLink("/uns/away/X")})


def endless(file, other):
    group = file.create_group("obsm")
    group.update(a=group, b=group)


TOO_LARGE = 'as far as column "text" (see --ignore), the file is too large'
CASES = {
    "dictionary": (parquet(REPEATED), TOO_LARGE),
    "strings": (parquet(REPEATED, store_schema=False), TOO_LARGE),
    "lists": (parquet(pa.ListArray.from_arrays(range(N + 1), REPEATED)), TOO_LARGE),
    "records": (parquet(pa.StructArray.from_arrays([REPEATED], ["a"])), TOO_LARGE),
    "ignored": (parquet(REPEATED), f"({N}, 1)"),
    "link": (
        hdf5(lambda file, other: file.update(X=h5py.ExternalLink(other, "X"))),
        '"X" is an external link',
    ),
    "soft": (hdf5(behind_a_soft_link), '"uns/away" is an external link'),
    "virtual": (hdf5(virtual), '"X" is a virtual data set'),
    "storage": (
        hdf5(lambda file, other: file.create_dataset("X", (3, 3), float, external=other)),
        '"X" has external storage',
    ),
    "endless": (hdf5(endless), "links to itself"),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory, pytestconfig):
    folder = tmp_path_factory.mktemp("limits") / "inputs"
    folder.mkdir()
    for name, (write, _) in CASES.items():
        write(folder / name)
    command = [sys.executable, "-c", CAPPED, folder]
    return json.loads(subprocess.check_output(command, cwd=pytestconfig.rootpath, timeout=300))


@pytest.mark.parametrize("name", CASES)
def test_under_a_cap_on_memory_and_time(outcomes, name):
    assert CASES[name][1] in outcomes[name]
