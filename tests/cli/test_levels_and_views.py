import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from distr.cli import main
from tests.estimator.test_views import Y_A, Y_B, A, B


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, X, y in (("a", A, Y_A), ("b", B, Y_B)):
        table = pd.DataFrame(X, [f"{name}{i}" for i in range(len(X))]).add_prefix(name)
        table.assign(kind=[f"=k{k}" for k in y], site=np.where(y % 2, "x", "y")).to_csv(
            f"{name}.csv"
        )


def run(line):
    return main(line.split())


def test_levels_reach_every_table_and_new_samples():
    flags = "-n 30 --levels 5,12 --embed-samples --labels kind --color site"
    assert run(f"reduce a.csv -o out {flags}") == run("assign out a.csv -o new") == 0
    fitted, placed = pd.read_csv("out/assignments.csv"), pd.read_csv("new/assignments.csv")
    names = ["prototype", "level_5", "level_12"]
    assert list(fitted) == ["sample", *names, "sample_z1", "sample_z2", "group"]
    pd.testing.assert_frame_equal(fitted[names], placed[names])
    finest, levels = pd.read_csv("out/prototypes.csv"), pd.read_csv("out/levels.csv")
    middle = levels[levels.level == 12]
    np.testing.assert_allclose(finest.groupby("level_12").weight.sum(), middle.weight)
    np.testing.assert_array_equal(middle.parent.to_numpy()[fitted.level_12], fitted.level_5)
    np.testing.assert_allclose(fitted.groupby("prototype").sample_z1.mean(), finest.z1)
    assert '"name":"site"' in Path("out/report.html").read_text("utf-8")


def test_align_transfers_labels_and_places_new_rows(capsys):
    Path("pairs.csv").write_text(f"first,second\na{np.argmax(Y_A == 0)},b{np.argmax(Y_B == 0)}\n")
    assert run("align a.csv b.csv -o out -n 30 --starts 32 --labels kind --anchors pairs.csv") == 0
    table = pd.read_csv("out/assignments.csv").query("view == 'b.csv'")
    agreement = np.mean(table.label == [f"'=k{k}" for k in Y_B])
    scores = json.loads(Path("out/summary.json").read_text())["scores"]
    assert scores == {"label_transfer": {"b.csv": agreement}}
    assert agreement > 0.9
    assert run("assign out b.csv -o new") == 2
    assert "Give --view, from 0 to 1" in capsys.readouterr().err
    assert run("assign out b.csv -o new --view 1") == 0
    np.testing.assert_array_equal(pd.read_csv("new/assignments.csv").prototype, table.prototype)
    placed = pd.read_csv("new/assignments.csv")
    np.testing.assert_allclose(placed.label_confidence, table.confidence * table.label.notna())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("reduce a.csv -n 10 --levels 10", "not coarser than the fit, which has --prototypes 10"),
        ("align a.csv", "two inputs or more"),
        ("align a.csv b.csv --labels kind --labels - --labels -", "--labels once, or 2 times"),
        ("align a.csv b.csv --anchors pairs.csv", 'line 2: view 1 has 0 samples named "b999"'),
        ("align a.csv b.csv --anchor-labels", "tie nothing together"),
    ],
)
def test_mistakes_are_named_and_nothing_is_written(line, message, capsys):
    Path("pairs.csv").write_text("a0,b0\na1,b999\n")
    assert run(f"{line} -o out") == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()
