import json

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData, read_h5ad
from scipy import sparse

from benchmarks.job import counts, stopwatch
from benchmarks.machine import launch

KERNEL = """
import numba, pathlib
with pathlib.Path(__file__).with_name("runs").open("a") as runs:
    runs.write("x")
numba.njit(cache=True)(lambda: 1)()
"""


def test_cells_written_in_blocks_keep_their_type_and_a_share_of_its_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(counts, "_BLOCK", 700)
    X = sparse.csr_matrix(np.float32([[1, 0, 0], [0, 0, 8], [0, 0, 12]]))
    real = AnnData(X, {"type": pd.Categorical(["a", "b", "b"])})
    counts.write(tmp_path / "cells.h5ad", real, 3000)
    cells = read_h5ad(tmp_path / "cells.h5ad")
    means = cells.to_df().groupby(cells.obs["type"], observed=True).mean()
    assert cells.shape == (3000, 3)
    np.testing.assert_allclose(means, counts._KEPT * np.array([[2, 0, 0], [0, 0, 20]]), rtol=0.06)


def test_the_stopwatch_charges_a_program_for_its_own_memory_and_passes_on_its_failure():
    ballast = np.ones(50_000_000)
    printed = launch([stopwatch.__file__, "-c", "held = b'x' * 10**8"], threads=1)
    assert 1e8 < json.loads(printed)["peak_bytes"] < ballast.nbytes
    with pytest.raises(RuntimeError, match="no such file"):
        launch([stopwatch.__file__, "-c", "raise SystemExit('no such file')"], threads=1)


def test_a_run_that_compiled_is_repeated_unless_it_is_meant_to_be_cold(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    for cold, runs in ((True, 1), (False, 3), (False, 4)):
        launch([str(tmp_path / "kernel.py")], threads=1, cold=cold)
        assert len((tmp_path / "runs").read_text()) == runs
