"""The groups of every kind of fit, and their names and markers."""

import logging
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.metrics import homogeneity_score

import distr
from distr.baselines import ClusterThenEmbed
from distr.prepare.texts import word_counts

KINDS = np.repeat([0, 1, 2], [60, 40, 20])
NOISE = np.random.default_rng(0).normal(size=(120, 60))
BLOBS = NOISE[:, :6] + 12 * np.eye(6)[KINDS]


def names_by_kind(fit):
    return [fit.group_names[fit.groups_[fit.labels_[i]]] for i in (0, 60, 100)]


@pytest.mark.parametrize(
    "estimator",
    [
        distr.DistR(6, random_state=0),
        distr.DistR(6, model="pca", random_state=0),
        ClusterThenEmbed(6, model="pca", clustering="kmeans", random_state=0),
    ],
    ids=["default", "without a graph", "baseline"],
)
def test_every_fit_finds_its_groups_and_numbers_them_by_weight(estimator):
    groups = estimator.fit(BLOBS).groups_
    assert homogeneity_score(KINDS, groups[estimator.labels_]) == pytest.approx(1)
    assert groups.max() < 4  # modularity may cut the largest kind in two
    assert (np.diff(np.bincount(groups, estimator.weights_)) < 1e-12).all()
    assert np.array_equal(pickle.loads(pickle.dumps(estimator)).groups_, groups)


@pytest.mark.filterwarnings("ignore:The matching")
def test_views_share_their_groups():
    fit = distr.MultiViewDistR(6, n_starts=2, random_state=0).fit([BLOBS, BLOBS[:, ::-1]])
    assert fit.groups_.max() < 4
    for own in fit.labels_:
        assert homogeneity_score(KINDS, fit.groups_[own]) == pytest.approx(1)


def test_a_fit_that_kept_no_graph_is_grouped_by_its_map():
    distances = np.linalg.norm(BLOBS[:, None] - BLOBS, axis=2)
    fit = distr.DistR(60, metric="precomputed", random_state=0).fit(distances)._fit
    groups = replace(fit, links=None, graph=None).groups_[fit.labels_]
    assert 3 <= groups.max() + 1 <= 12
    assert not {*groups[:60]} & {*groups[100:]}


def test_cells_are_named_by_specific_genes_under_their_symbols(tmp_path):
    anndata = pytest.importorskip("anndata")
    symbols = ["CD3D", "MS4A1", "LYZ", "RPL13", "MT-CO1", "CD74", *(f"G{j}" for j in range(74))]
    means = np.ones((3, 80))
    means[:, :6] = [[9, 0, 0, 12, 0, 20], [0, 9, 0, 0, 0, 60], [0, 0, 9, 0, 12, 20]]
    counts = np.random.default_rng(0).poisson(means[KINDS])
    var = pd.DataFrame({"feature_name": symbols}, [f"ENSG{j:011d}" for j in range(80)])
    cells = anndata.AnnData(sparse.csr_matrix(counts), var=var)
    fit = distr.reduce(cells, 6)
    assert [name.split(", ")[0] for name in names_by_kind(fit)] == symbols[:3]
    assert not any("RPL13" in name or "MT-" in name for name in fit.group_names)

    table = distr.markers(fit)
    logs = np.log1p(counts / counts.sum(axis=1, keepdims=True) * np.median(counts.sum(axis=1)))
    for row in table.itertuples():
        inside = fit.groups_[fit.labels_] == row.group
        inside &= True if pd.isna(row.prototype) else fit.labels_ == row.prototype
        values = logs[:, symbols.index(row.feature)]
        expected = values[inside].mean(), values[~inside].mean()
        assert (row.mean, row.mean_elsewhere) == pytest.approx(expected)
    assert {*table.prototype.dropna()} == {*range(6)}
    distr.save(fit, tmp_path / "fit.npz")
    pd.testing.assert_frame_equal(distr.markers(distr.load(tmp_path / "fit.npz")), table)

    plain = distr.DistR(6, random_state=0).fit(logs)
    assert distr.groups(plain)["name"].tolist() == ["Group 0", "Group 1", "Group 2"]
    assert [name.split(", ")[0] for name in distr.groups(plain, cells)["name"]] == symbols[:3]
    with pytest.raises(ValueError, match="Give X"):
        distr.markers(plain)
    with pytest.raises(ValueError, match="has 120 samples, not 7"):
        distr.markers(plain, logs[:7])


def test_a_table_is_named_by_columns_that_are_high_or_low_whatever_their_units():
    table = pd.DataFrame(
        {
            "dose": 1e-9 * (NOISE[:, 0] + 20 * (KINDS == 1)),
            "income": 1e9 + 1e3 * (NOISE[:, 1] - 20 * (KINDS == 2)),
            "smoker": (KINDS == 0).astype(int),
            "constant": 0.1,
        }
    )
    fit = distr.reduce(table, 3)
    assert [name.split(", ")[0] for name in names_by_kind(fit)] == [
        *("smoker", "dose high", "income low")
    ]
    assert "constant" not in {*distr.markers(fit).feature}


EMBEDDING = NOISE + 12 * np.eye(60)[KINDS]


def test_an_embedding_is_named_by_its_labels_or_its_rows_but_not_by_its_dimensions():
    assert distr.reduce(EMBEDDING, 3).group_names == ["Group 0", "Group 1", "Group 2"]
    assert distr.reduce(EMBEDDING, 3, labels=np.array([*"aab"])[KINDS]).group_names == [
        *("a", "a (group 1)", "b")
    ]
    words = [f"{'xyz'[k]}{chr(97 + i // 26)}{chr(97 + i % 26)}" for i, k in enumerate(KINDS)]
    fit = distr.reduce(pd.DataFrame(EMBEDDING, words).add_prefix("e"), 3)
    assert [name[:6] for name in names_by_kind(fit)] == ["like x", "like y", "like z"]


TEXTS = [
    f"The {thing} was, in my secretive view, {'x' * (i + 2)} enough. {thing.upper()}S!"
    for i, thing in enumerate(np.array(["pizza", "laptop", "hôtel"])[KINDS])
]


@pytest.mark.parametrize("first", [True, False], ids=["first column", "last column"])
def test_texts_leave_the_input_only_on_request_and_then_give_the_names(first, tmp_path, caplog):
    table = pd.DataFrame(EMBEDDING).add_prefix("e")
    table.insert(0 if first else 60, "said", TEXTS)
    table.to_csv(path := tmp_path / "in.csv", index=False)
    with caplog.at_level(logging.INFO):
        distr.reduce(path, 3, output=tmp_path / "out")
    assert "--text said" in caplog.text
    assert not any(b"secretive" in file.read_bytes() for file in (tmp_path / "out").iterdir())
    page = (tmp_path / "out/report.html").read_text()
    assert '"names":null' in page
    assert '"texts":null' in page
    assert names_by_kind(distr.reduce(path, 3, text="said")) == ["pizza", "laptop", "hôtel"]


@pytest.mark.parametrize("more", [{}, {"customer_id": [f"c{i}" for i in range(len(KINDS))]}])
def test_addresses_name_the_samples_only_on_request(more, tmp_path):
    emails = [f"secretive.{i}@example.org" for i in range(len(KINDS))]
    table = pd.DataFrame({"email": emails} | more).join(pd.DataFrame(EMBEDDING).add_prefix("e"))
    table.to_csv(path := tmp_path / "in.csv", index=False)
    distr.reduce(path, 3, output=tmp_path / "out")
    assert not any(b"secretive" in file.read_bytes() for file in (tmp_path / "out").iterdir())
    assert ("c17," in (tmp_path / "out/assignments.csv").read_text()) == bool(more)
    distr.reduce(path, 3, id="email", output=tmp_path / "asked")
    assert emails[17] in (tmp_path / "asked/assignments.csv").read_text()


def test_texts_come_from_a_file_of_lines_or_a_list(tmp_path):
    (tmp_path / "texts.txt").write_text("\n".join(TEXTS) + "\n\n", "utf-8")
    fit = distr.reduce(EMBEDDING, 3, text=tmp_path / "texts.txt")
    assert fit.group_names == distr.groups(fit, text=TEXTS)["name"].tolist()
    assert fit.group_names == ["pizza", "laptop", "hôtel"]
    with pytest.raises(ValueError, match="120 texts"):
        distr.reduce(EMBEDDING, 3, text=TEXTS[:5])


def test_words_are_found_in_any_script():
    X, words = word_counts(["Don't STOP, हिन्दी 東京都 42", None, "don't stop stop हिन्दी 東京 once"])
    assert words == ["don't", "stop", "हिन्दी", "東京"]
    assert X.toarray().tolist() == [[1, 1, 1, 1], [0, 0, 0, 0], [1, 2, 1, 1]]


def test_the_tables_agree_on_the_groups_and_have_their_share_of_each_batch(tmp_path):
    table = pd.DataFrame(BLOBS).add_prefix("x").assign(site=np.tile(["n", "s", "s"], 40))
    table.loc[5, :"x5"] = np.nan  # a row that is set aside
    distr.reduce(table, 12, batches="site", correct=False, output=tmp_path)
    samples, prototypes, groups, markers = (
        pd.read_csv(tmp_path / f"{name}.csv")
        for name in ("assignments", "prototypes", "groups", "markers")
    )
    assert list(groups) == ["group", "name", "size", "weight", "z1", "z2", "share_n", "share_s"]
    assert samples.group.isna().tolist() == (table.index == 5).tolist()
    placed = samples.dropna().astype(int)
    assert placed.group.tolist() == prototypes.group[placed.prototype].tolist()
    shares = pd.crosstab(placed.group, table.site, normalize="columns")
    np.testing.assert_allclose(groups[["share_n", "share_s"]], shares)
    assert groups["size"].tolist() == placed.group.value_counts().sort_index().tolist()
    centres = prototypes.z1[placed.prototype].groupby(placed.group.to_numpy()).mean()
    np.testing.assert_allclose(groups.z1, centres)
    assert markers.feature[(markers["rank"] == 1) & markers.prototype.isna()].tolist() == [
        *("x0", "x1", "x2")
    ]
