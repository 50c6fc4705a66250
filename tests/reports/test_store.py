from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from reports import store
from reports.run import Run

RUN = Run(dataset="COIL", model="none", dimension=2, method="coot", n=20, seed=0)


def write(path, *rows):
    with store.appending(path) as append:
        for run, outcome in rows:
            append(vars(run) | outcome)


def test_rows_come_back_as_their_runs_and_the_last_of_a_run_counts(tmp_path):
    path, other = tmp_path / "runs.csv", replace(RUN, dense=True)
    write(path, (RUN, {"error": 'two\nlines, "quoted"'}), (other, {"nmi": 0.25}))
    assert store.read(path).error.tolist() == ['two lines, "quoted"', ""]
    write(path, (RUN, {"nmi": 0.5, "version": "1234e56"}))
    table = store.read(path)
    assert store.runs(table) == [other, RUN]
    assert table[["nmi", "version", "error"]].to_numpy().tolist()[1] == [0.5, "1234e56", ""]


def test_a_file_cut_anywhere_keeps_its_whole_rows_and_takes_more(tmp_path):
    path, runs = tmp_path / "runs.csv", [replace(RUN, seed=seed) for seed in range(3)]
    write(path, *((run, {"nmi": 0.125}) for run in runs[:2]))
    content = path.read_bytes()
    for size in range(0, len(content) + 1, 13):
        path.write_bytes(content[:size])
        whole = max(content[:size].count(b"\n") - 2, 0)
        assert store.runs(store.read(path)) == runs[:whole]
        write(path, (runs[2], {"nmi": 0.125}))
        assert store.runs(store.read(path)) == [*runs[:whole], runs[2]]


@pytest.mark.parametrize("content", ["my,notes\n", "# distr results, format 4\n"])
def test_another_file_is_refused_and_left_alone(tmp_path, content):
    path = tmp_path / "runs.csv"
    path.write_text(content)
    with pytest.raises(ValueError, match=r"not a table of runs|format 4"):
        write(path, (RUN, {}))
    assert path.read_text() == content


def test_a_file_of_format_1_keeps_its_rows_and_takes_the_label_free_scores(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_bytes(
        (Path(__file__).parents[1] / "release/version-1/experiments/runs.csv").read_bytes()
    )
    before = pd.read_csv(path, skiprows=1)
    write(path, (replace(RUN, seed=99), {"local": 0.5}))
    table = store.read(path)
    assert table.loss[:-1].tolist() == before.loss.tolist()
    assert table.local.dropna().to_dict() == {len(before): 0.5}


def test_two_runs_cannot_add_to_one_table(tmp_path):
    with store.appending(tmp_path / "runs.csv"), pytest.raises(ValueError, match="Another run"):
        write(tmp_path / "runs.csv", (RUN, {}))


def test_shards_merge_into_one_packed_file_that_takes_more_rows(tmp_path):
    path, runs = tmp_path / "runs.csv", [replace(RUN, seed=seed) for seed in range(4)]
    write(path, (runs[0], {"error": "once"}))
    write(store.of_shard(path, 1, 2), (runs[0], {"nmi": 0.5}), (runs[2], {"nmi": 0.25}))
    write(store.of_shard(path, 2, 2), (runs[1], {"nmi": 0.125}))
    store.pack(path)
    assert [file.name for file in tmp_path.glob("*.csv*")] == ["runs.csv.xz"]
    assert pd.read_csv(tmp_path / "runs.csv.xz", skiprows=1).nmi.tolist() == [0.5, 0.125, 0.25]
    write(path, (runs[3], {"nmi": 1.0}))
    assert store.runs(store.read(path)) == runs


def test_packing_waits_for_a_run_and_refuses_a_damaged_file(tmp_path):
    path = tmp_path / "runs.csv"
    with store.appending(store.of_shard(path, 1, 2)) as append:
        append(vars(RUN))
        with pytest.raises(ValueError, match="Another"):
            store.pack(path)
    (tmp_path / "runs.csv.xz").write_bytes(b"not xz")
    with pytest.raises(ValueError, match="damaged"):
        store.pack(path)
