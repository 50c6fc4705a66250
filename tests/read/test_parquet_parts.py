"""A Parquet table is the same whole or in chunks, in one file or in many."""

from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from PIL import Image

from distr.read import files
from distr.read.options import Options
from distr.read.table import parquet

X = np.random.default_rng(0).normal(size=(60, 3))
FRAME = pd.DataFrame({"id": [f"w{i}" for i in range(60)], "x": X[:, 0], "v": X[:, 1:].tolist()})


def outcome(path, chunked):
    try:
        samples = files.read(path, Options(labels="kind", chunked=chunked))
    except ValueError as error:
        return str(error)
    return vars(samples) | {"X": samples.X.sample(99) if chunked else samples.X}


@settings(max_examples=60)
@given(
    n_rows=st.integers(1, 60),
    group=st.integers(1, 60),
    entries=st.integers(1, 200),
    totals=st.sets(st.integers(-1, 59), max_size=4),
    gap=st.none() | st.tuples(st.integers(0, 59), st.sampled_from(["x", "v", "kind", "rare"])),
    first=st.sampled_from([0, 5]),
)
@example(n_rows=30, group=10, entries=30, totals={9}, gap=None, first=0)
@example(n_rows=21, group=10, entries=30, totals={-1}, gap=None, first=0)
def test_chunks_give_the_same_rows_and_notes(
    tmp_path_factory, n_rows, group, entries, totals, gap, first
):
    frame = FRAME[:n_rows].assign(kind="a", rare=[None if i < 8 else "b" for i in range(n_rows)])
    frame["tokens"] = [[1] * (1 + i // 9) for i in range(n_rows)]
    frame.loc[[i % n_rows for i in totals], "id"] = "total"
    if gap:
        frame.loc[gap[0] % n_rows, gap[1]] = None
    path = tmp_path_factory.getbasetemp() / "property.parquet"
    frame.set_axis(pd.RangeIndex(first, first + n_rows)).to_parquet(path, row_group_size=group)
    with patch.object(parquet, "ENTRIES", entries):
        whole, cut = outcome(path, False), outcome(path, True)
    np.testing.assert_equal(cut, whole)
    if not gap:
        np.testing.assert_array_equal(whole["X"][:, :3], X[:n_rows])  # a typed table has no footer


def by_dask(frame):
    pytest.importorskip("dask.dataframe").from_pandas(
        frame.drop(columns="v").assign(a=X[:, 1], b=X[:, 2]).set_index("id", drop=True),
        npartitions=12,
        sort=False,
    ).to_parquet("t", write_metadata_file=True, compute_kwargs={"scheduler": "synchronous"})


def by_slices(frame):
    Path("t/_temporary").mkdir(parents=True)
    for k in range(13):  # the last is empty
        frame[5 * k : 5 * k + 5].to_parquet(f"t/part-{k}", index=False)
    frame.to_parquet("t/_temporary/part-0.parquet")
    Path("t/_SUCCESS").touch(), Path("t/README.md").write_text("Words")


def by_column(frame):
    frame.to_parquet("t", partition_cols=["kind"])


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("write", [by_dask, by_slices, by_column])
def test_a_folder_of_parts_is_one_table_in_order(read, write, chunked):
    kinds = ["B cell"] * 25 + ["T/NK"] * 35
    write(FRAME.assign(kind=kinds))
    samples = read("t", labels="kind", chunked=chunked)
    np.testing.assert_array_equal(samples.X.sample(99) if chunked else samples.X, X)
    assert (samples.names, samples.labels.tolist()) == ([*FRAME["id"]], kinds)


def test_the_parts_ranges_are_the_index(read):
    Path("t").mkdir()
    FRAME[["x"]][:2].to_parquet("t/0.parquet"), FRAME[["x"]][7:9].to_parquet("t/1.parquet")
    assert read("t").names == ["0", "1", "7", "8"]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda: FRAME[["x"]].to_parquet("t/z.parquet"), "part-0 and z.parquet differ"),
        (lambda: Path("t/z.parquet").write_bytes(b"PAR1"), "damaged.*z.parquet"),
        (lambda: Path("t/z.parquet").symlink_to("gone"), "z.parquet is a link to nothing"),
        (lambda: Path("t/site=z").symlink_to("gone"), "site=z is a link to nothing"),
        (lambda: Path("t/_delta_log").mkdir(), "Delta Lake"),
    ],
)
def test_a_folder_that_is_not_one_table_is_refused(read, spoil, message):
    by_slices(FRAME), spoil()
    with pytest.raises(ValueError, match=message):
        read("t")


def test_a_table_about_images_is_not_the_input(read):
    Path("t").mkdir()
    FRAME.to_parquet("t/metadata.parquet"), Image.new("L", (4, 4)).save("t/a.png")
    assert read("t").names == ["a.png"]


@pytest.mark.parametrize("write", [by_slices, by_column])
def test_pictures_beside_the_parts_are_set_aside(read, write):
    write(FRAME.assign(kind="a")), Image.new("L", (4, 4)).save("t/plot.png")
    samples = read("t")
    np.testing.assert_array_equal(samples.X, X)
    assert 'Set aside the pictures "plot.png".' in samples.notes


def test_a_part_beside_an_earlier_result_is_read(read):
    by_column(FRAME.assign(kind=[*"ab"] * 30))
    for name in ("summary.json", "prototypes.csv", "map.png"):
        Path("t/kind=a", name).touch()
    assert read("t").X.shape == X.shape


@pytest.mark.parametrize("chunked", [False, True])
def test_keys_and_categories_of_numbers_are_features_only_on_request(read, chunked):
    by_column(FRAME.assign(kind=["07"] * 20 + ["14"] * 40, site=pd.Categorical([5, 9] * 30)))
    samples = read("t", batch="kind", chunked=chunked)
    assert (samples.features, samples.batches[0]) == (["x", "v_1", "v_2"], "07")
    assert read("t", chunked=chunked).features == samples.features
    kept = read("t", keep=["kind", "site"], chunked=chunked)
    assert kept.features[3:] == ["site=5", "site=9", "kind=07", "kind=14"]
    held = kept.X.sample(99) if chunked else kept.X
    assert held[:, 3:].sum(axis=0).tolist() == [30, 30, 20, 40]


def test_parts_may_differ_in_the_types_and_order_of_their_columns(read):
    Path("t").mkdir()
    pd.DataFrame({"a.b": [1, 2], "y": None}).to_parquet("t/0.parquet")
    pd.DataFrame({"y": [0.5], "a.b": [3.5]}).to_parquet("t/1.parquet")
    np.testing.assert_array_equal(read("t").X, [[1, np.nan], [2, np.nan], [3.5, 0.5]])


def test_infinity_in_a_late_chunk_is_refused_by_its_row(read, monkeypatch):
    monkeypatch.setattr(parquet, "ENTRIES", 30)
    FRAME.assign(y=np.where(np.arange(60) == 50, np.inf, 1)).to_parquet("t.parquet")
    with pytest.raises(ValueError, match='row 51, column "y"'):
        read("t.parquet", chunked=True).X.sample(99)
