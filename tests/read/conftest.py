from pathlib import Path

import pytest

from distr.read import files
from distr.read.options import Options


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Read a file of the test's own folder, with flags as keywords."""
    monkeypatch.chdir(tmp_path)
    return lambda name, **flags: files.read(Path(name), Options(**flags))


SAVERS = {
    "t.csv": lambda frame, name: frame.to_csv(name, index=False),
    "na.tsv": lambda frame, name: frame.to_csv(name, sep="\t", index=False, na_rep="N/A"),
    "t.xlsx": lambda frame, name: frame.to_excel(name, index=False),
    "t.parquet": lambda frame, name: frame.to_parquet(name, index=False, row_group_size=100),
}


@pytest.fixture(params=[*SAVERS, "chunks", "in memory"])
def table(request, read):
    """Read a DataFrame by way of each kind of table."""

    def table(frame, **flags):
        if request.param == "in memory":
            return files.read(frame.reset_index(drop=True), Options(**flags))
        name = "t.parquet" if request.param == "chunks" else request.param
        SAVERS[name](frame, name)
        samples = read(name, chunked=request.param == "chunks", **flags)
        return samples.with_matrices(lambda X: X.sample(9999) if hasattr(X, "sample") else X)

    return table
