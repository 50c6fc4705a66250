import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs
from sklearn.decomposition import PCA
from sklearn.neighbors import KNeighborsTransformer

from distr import DistR
from distr.cli import main

X, Y = make_blobs(90, n_features=8, cluster_std=2, random_state=0)
TABLE = pd.DataFrame(X, [f"s{i}" for i in range(90)], list("abcdefgh")).assign(kind=Y)
OLD, NEW = TABLE[:60], TABLE[60:]


def run(command):
    return main(command.split())


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    home = tmp_path_factory.mktemp("fitted")
    OLD.to_csv(home / "old.csv")
    flags = ["-n", "9", "--pca", "3", "--labels", "kind"]
    assert main(["reduce", str(home / "old.csv"), "-o", str(home / "fit"), *flags]) == 0
    return home / "fit"


@pytest.fixture(autouse=True)
def workspace(fitted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("fit").symlink_to(fitted)
    NEW.to_csv("new.csv")


def test_new_samples_are_prepared_as_the_fitted_ones_were(capsys):
    assert run("assign fit new.csv -o out --labels kind") == 0
    pca = PCA(3).fit(X[:60])
    expected = DistR(9, random_state=0).fit(pca.transform(X[:60])).predict(pca.transform(X[60:]))
    placed, prototypes = pd.read_csv("out/assignments.csv"), pd.read_csv("fit/prototypes.csv")
    assert list(placed["sample"]) == list(NEW.index)
    columns = ["prototype", "z1", "z2", "label"]
    np.testing.assert_array_equal(placed[columns], prototypes[columns].iloc[expected])
    scores = json.loads(Path("out/summary.json").read_text())["scores"]
    assert scores == {"agreement": np.mean(placed["label"] == Y[60:])}
    assert capsys.readouterr().err == ""


def test_the_fitted_samples_return_to_their_prototypes_whatever_the_columns_order(capsys):
    OLD.assign(surplus=np.linspace(0, 99, 60)).iloc[:, ::-1].to_csv("new.csv")
    assert run("assign fit/fit.npz new.csv -o out") == 0
    placed, fitted = (pd.read_csv(f"{name}/assignments.csv") for name in ("out", "fit"))
    assert placed[list(fitted)].equals(fitted)
    assert "".join(capsys.readouterr()).count("surplus") == 1


@pytest.mark.parametrize("kind", ["distance", "affinity"])
def test_a_precomputed_fit_takes_new_rows_against_the_fitted_samples(kind):
    matrix = cdist(X, X[:60]) if kind == "distance" else np.exp(-cdist(X, X[:60]))
    np.save("old.npy", matrix[:60])
    np.save("new.npy", matrix[60:])
    assert run(f"reduce old.npy -o square -n 3 --precomputed {kind}") == 0
    assert run("assign square new.npy -o out") == 0
    setting = {"metric" if kind == "distance" else "affinity": "precomputed"}
    expected = DistR(3, random_state=0, **setting).fit(matrix[:60]).predict(matrix[60:])
    np.testing.assert_array_equal(pd.read_csv("out/assignments.csv")["prototype"], expected)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("fit short.csv -o out", '"c"'),
        ("new.csv new.csv -o out", "new.csv is damaged, or is not a saved fit"),
        (". new.csv -o out", "fit.npz: No such file"),
        ("fit new.csv -o fit", "would replace the input"),
        ("fit new.csv -o out --precomputed distance", "was not fitted with"),
    ],
)
def test_bad_input_exits_2_with_one_message(capsys, command, cause):
    NEW.drop(columns="c").to_csv("short.csv")
    assert run(f"assign {command}") == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert not Path("out").exists()


def test_a_missing_label_is_not_scored():
    apart = pd.DataFrame(X + 99 * Y[:, None]).add_prefix("x")
    apart.assign(kind=np.where((np.arange(90) % 3 > 0) | (Y == 2), None, Y)).to_csv("gaps.csv")
    assert run("reduce gaps.csv -o gaps -n 6 --labels kind") == 0
    assert run("assign gaps gaps.csv -o out --labels kind") == 0
    assert json.loads(Path("gaps/summary.json").read_text())["scores"]["homogeneity"] > 0.999
    assert json.loads(Path("out/summary.json").read_text())["scores"] == {"agreement": 1}
    assert list(pd.read_csv("out/assignments.csv")["label"].isna()) == list(Y == 2)


@pytest.mark.parametrize("flags", ["cosine", "cosine --pca 3", "correlation --pca 3"])
def test_an_angle_ignores_the_length_of_a_row(capsys, flags):
    lengths = 2.0 ** np.random.default_rng(0).integers(-9, 9, (90, 1))
    np.save("plain.npy", X)
    np.save("scaled.npy", X * lengths)
    for name in ("plain", "scaled"):
        assert run(f"reduce {name}.npy -o {name} -n 6 --metric {flags}") == 0
    assert run("assign plain scaled.npy -o out") == 0
    found = [
        list(pd.read_csv(f"{n}/assignments.csv").prototype) for n in ("plain", "scaled", "out")
    ]
    assert found[0] == found[1] == found[2]
    assert json.loads(Path("plain/summary.json").read_text())["settings"]["metric"] in flags
    assert capsys.readouterr().err == ""

    np.save("zero.npy", X * (np.arange(90) != 7)[:, None])
    for command in (f"reduce --metric {flags}", "assign plain"):
        assert run(f"{command} zero.npy -o none") == 2
        assert "Row 7, counting from 0" in capsys.readouterr().err


def test_a_graph_of_neighbour_distances():
    search = KNeighborsTransformer(n_neighbors=15).fit(X[:60])
    old, new = search.transform(X[:60]), search.transform(X[50:])
    sparse.save_npz("old.npz", old)
    sparse.save_npz("new.npz", new)
    assert run("reduce old.npz -o graph -n 6 --precomputed distance") == 0
    assert run("assign graph new.npz -o out") == 0
    expected = DistR(6, metric="precomputed", random_state=0).fit(old).predict(new)
    np.testing.assert_array_equal(pd.read_csv("out/assignments.csv")["prototype"], expected)
    assert None not in json.loads(Path("graph/summary.json").read_text())["structure"].values()


def test_a_new_sample_keeps_to_its_batch(capsys):
    OLD.assign(site=["a", "b"] * 30).to_csv("old.csv")
    NEW.assign(site=["a", "b", "b"] * 10, other="c").to_csv("new.csv")
    assert run("reduce old.csv -o sites -n 6 --batch site") == 0
    assert run("assign sites new.csv -o out --batch site") == 0
    homes = pd.read_csv("sites/prototypes.csv")["batch"]
    assert list(homes[pd.read_csv("out/assignments.csv")["prototype"]]) == ["a", "b", "b"] * 10
    assert capsys.readouterr().err == ""
    assert run("reduce old.csv -o sites -n 6 --batch site --no-correct") == 0
    for flag, status, words in (("", 0, "no batches were given"), ("--batch other", 2, "--batch")):
        assert run(f"assign sites new.csv -o out {flag}") == status
        (message,) = capsys.readouterr().err.splitlines()
        assert words in message


def test_no_result_names_a_folder_of_the_computer(tmp_path):
    (home := tmp_path / "secret-project").mkdir()
    TABLE.drop(columns="kind").to_csv(table := home / "table.csv")
    (lines := home / "lines.txt").write_text("\n".join(f"kind {'abc'[y] * 3}" for y in Y))
    given = f"--labels {lines} --color {lines} --text {lines}"
    assert run(f"reduce {table} -n 9 {given} -o {home}/fit") == 0
    assert run(f"assign {home}/fit {table} {given} -o {home}/new") == 0
    assert run(f"align {table} {table} -n 6 --starts 2 --labels {lines} -o {home}/both") == 0
    assert {"map.png", "report.html"} < {file.name for file in (home / "new").iterdir()}
    assert [file for file in home.glob("*/*") if b"secret-project" in file.read_bytes()] == []


@pytest.mark.parametrize("flags", ["", "--metric cosine", "--batch donor"])
@pytest.mark.parametrize("form", ["h5ad", "csv"])
def test_components_that_were_found_apart_are_refused(form, flags, capsys):
    rows, kinds = make_blobs(400, n_features=30, centers=5, random_state=0)
    obs = pd.DataFrame({"kind": kinds, "donor": [*"ab"] * 200}, [f"s{i}" for i in range(400)])
    joint, first = PCA(8).fit_transform(rows), PCA(8).fit(rows[:200])

    def saved(name, components, part):
        components = components.astype(np.float32)
        if form == "h5ad":
            AnnData(obs=obs[part], obsm={"X_pca": components}).write_h5ad(f"{name}.h5ad")
        else:
            table = pd.DataFrame(components, obs.index[part]).add_prefix("PC")
            table.join(obs).to_csv(f"{name}.csv")
        return f"{name}.{form} --labels kind"

    def agreement(*new):
        assert run(f"assign own {saved('new', *new)} -o out") == 0
        return json.loads(Path("out/summary.json").read_text())["scores"]["agreement"]

    old, new = slice(200), slice(200, None)
    assert run(f"reduce {saved('old', joint[old], old)} -o own -n 20 {flags}") == 0
    assert agreement(joint, slice(None)) == agreement(joint[new], new) == 1
    assert run(f"reduce {saved('old', first.transform(rows[old]), old)} -o own -n 20 {flags}") == 0
    assert agreement(first.transform(rows[new]), new) == 1
    assert run(f"assign own {saved('new', PCA(8).fit_transform(rows[new]), new)} -o out") == 2
    assert "principal components of their own" in capsys.readouterr().err
