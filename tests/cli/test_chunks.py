"""Input that stays on disk gives what it gives in memory."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from distr import metrics
from distr.cli import main
from distr.read import chunks, files
from distr.read.options import Options
from distr.read.table import parquet
from distr.runtime import memory

anndata, zarr = pytest.importorskip("anndata"), pytest.importorskip("zarr")
distributed = pytest.importorskip("distributed")

RNG = np.random.default_rng(0)
Y = np.sort(RNG.integers(4, size=1500))
COUNTS = RNG.poisson(RNG.gamma(0.5, 4, (4, 60))[Y]).astype(np.float32)
COUNTS[700] = 0


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for module in (chunks, parquet):
        monkeypatch.setattr(module, "ENTRIES", 12_000)


def write(name):
    obs = pd.DataFrame({"kind": pd.Categorical(Y.astype(str))}, [f"c{i}" for i in range(len(Y))])
    cells = anndata.AnnData(COUNTS if "dense" in name else sparse.csr_matrix(COUNTS), obs)
    table = pd.DataFrame(COUNTS + 0.5, obs.index).add_prefix("g").join(obs)
    vectors = pd.DataFrame({"v": list(COUNTS), "kind": Y}, pd.RangeIndex(5, 5 + len(Y)))
    writers = {
        "x.npy": lambda: np.save(name, np.asfortranarray(COUNTS)),
        "matrix.zarr": lambda: zarr.save_array(name, COUNTS),
        "cells.zarr": lambda: cells.write_zarr(name),
        "table.parquet": lambda: table.to_parquet(name, row_group_size=700),
        "vectors.parquet": lambda: vectors.to_parquet(name),
    }
    writers.get(name, lambda: cells.write_h5ad(name))()
    return Path(name)


NAMES = [
    "x.npy",
    "matrix.zarr",
    "cells.zarr",
    "cells.h5ad",
    "dense.h5ad",
    "table.parquet",
    "vectors.parquet",
]


@pytest.mark.parametrize("name", NAMES)
def test_chunks_hold_the_same(name):
    labels = None if name in NAMES[:2] else "kind"
    path = write(name)
    whole, cut = (files.read(path, Options(labels=labels, chunked=c)) for c in (False, True))
    assert len(cut.X.sizes) > 3
    np.testing.assert_array_equal(
        *(sparse.csr_array(X).toarray() for X in (cut.X.sample(9999), whole.X))
    )
    np.testing.assert_equal(vars(cut) | {"X": 0}, vars(whole) | {"X": 0})


def test_a_large_file_is_chunked_unless_a_limit_is_given(monkeypatch, capsys):
    free = iter([1e6])  # when the reader asks
    monkeypatch.setattr(memory, "available_bytes", lambda: next(free, 1e10))
    write("table.parquet")
    assert main(["reduce", "table.parquet", "-o", "out", "--max-size", "0.0002"]) == 2
    assert main(["reduce", "table.parquet", "-o", "out", "--labels", "kind", "--pca", "10"]) == 0
    assert "Fitting in shards" in capsys.readouterr().out
    assert json.loads(Path("out/summary.json").read_text())["scores"]["homogeneity"] > 0.98


def test_metacells_are_summed_on_a_given_scheduler():
    write("cells.h5ad")
    local = {"host": "127.0.0.1", "dashboard_address": None, "processes": False, "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        flags = f"-o out -n 20 --levels 4 --scheduler {cluster.scheduler_address}"
        assert main(["reduce", "cells.h5ad", *flags.split()]) == 0
        assert all(worker.state.executed_count for worker in cluster.workers.values())
    table = pd.read_csv("out/assignments.csv")
    assert table.prototype.isna().to_numpy().nonzero()[0].tolist() == [700]
    sums = pd.DataFrame(COUNTS).groupby(table.prototype).sum()
    np.testing.assert_array_equal(anndata.read_h5ad("out/metacells.h5ad").X.toarray(), sums)
    assert metrics.homogeneity(np.delete(Y, 700), table.level_4.dropna()) > 0.98


def test_a_bad_value_in_a_late_chunk_leaves_no_output(capsys):
    np.save("x.npy", np.where(np.arange(1500)[:, None] == 1401, np.inf, COUNTS))
    assert main(["reduce", "x.npy", "-o", "out", "--chunked"]) == 2
    assert "starts at row 1400: entry [1, 0] is infinite" in capsys.readouterr().err
    assert not Path("out").exists()


@pytest.mark.parametrize("name", ["matrix.zarr", "cells.zarr"])
def test_a_damaged_late_chunk_is_refused_by_the_files_name(capsys, name):
    zarr.create_array("matrix.zarr", data=COUNTS + 0.5, chunks=(100, 60))
    last = "matrix.zarr/c/14/0" if name == NAMES[1] else max(write(name).glob("X/data/[0-9]*"))
    Path(last).write_bytes(Path(last).read_bytes()[:10])
    assert main(["reduce", name, "-o", "out", "--chunked"]) == 2
    assert f"error: {name}: the file is damaged or incomplete (rows " in capsys.readouterr().err
