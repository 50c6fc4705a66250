"""One data frame, in every file that pandas can write it to."""

from pathlib import Path
from zipfile import ZipFile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from distr.read.contents import Layout

N = 320  # more than the rows that settle the layout
RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "x": RNG.normal(size=N).round(6),
        "Kind": RNG.choice(["T, naïve", "B 1.5"], N),
        "y": RNG.integers(0, 9, N),
        "day": pd.Timestamp("2024-02-01"),
    },
    index=RNG.permutation(10 * N)[:N],
)
WRITERS = {
    "t.csv": pd.DataFrame.to_csv,
    "t.csv.gz": pd.DataFrame.to_csv,
    "t.csv.bz2": pd.DataFrame.to_csv,
    "t.csv.xz": pd.DataFrame.to_csv,
    "t.csv.zip": pd.DataFrame.to_csv,
    "t.tsv.gz": lambda frame, name: frame.to_csv(name, sep="\t", encoding="utf-16"),
    "unpacked.gz": lambda frame, name: frame.to_csv(name, compression=None),
    "german.csv": lambda f, name: f.to_csv(name, sep=";", decimal=",", encoding="cp1252"),
    "quoted.csv": lambda frame, name: frame.to_csv(name, decimal=",", quoting=1),
    "spaces.txt": lambda frame, name: frame.to_csv(name, sep=" ", index_label=False),
    "t.xlsx": lambda frame, name: frame.to_excel(name),
    "offset.xlsx": lambda frame, name: frame.to_excel(name, startrow=2, startcol=1),
    "t.parquet": lambda frame, name: frame.to_parquet(name),
    "named.parquet": lambda frame, name: frame.rename_axis("patient").to_parquet(name),
}


@pytest.mark.parametrize("name", WRITERS)
def test_same_samples_from_every_format(read, name):
    WRITERS[name](FRAME, name)
    samples = read(name, labels="kind", batch="day")
    np.testing.assert_array_equal(samples.X, FRAME[["x", "y"]])
    assert (samples.names, samples.features) == ([*FRAME.index.astype(str)], ["x", "y"])
    assert samples.labels.tolist() == [*FRAME["Kind"]]
    assert all(day.startswith("2024-02-01") for day in samples.batches)


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx", "t.parquet"])
def test_genes_by_cells(read, name):
    counts = np.random.default_rng(0).poisson(2, (N, 3))
    genes = ["MARCH1", "MARCH1", *(f"g{j}" for j in range(N - 2))]
    WRITERS[name](pd.DataFrame(counts, genes, ["c1", "ID_2", "c3"]), name)
    samples = read(name, transpose=True, counts=True)
    np.testing.assert_array_equal(samples.X, counts.T)
    assert (samples.names, samples.counts) == (["c1", "ID_2", "c3"], True)
    assert samples.features == ["MARCH1", "MARCH1-1", *genes[2:]]


def test_rows_of_a_transposed_table_hold_its_labels(read):
    Path("t.csv").write_text(
        ",c1,c2,c3\ntype,T,B,T\nsite,a,a,b\ncluster,1,2,1\nage,7,,9\n"
        + "".join(f"g{j},{j}.5,1,2\n" for j in range(6))
    )
    samples = read("t.csv", transpose=True, labels="Type", ignore=["age", "c2"])
    assert samples.X.T.tolist() == [[j + 0.5, 2] for j in range(6)]
    assert (samples.names, samples.labels.tolist()) == (["c1", "c3"], ["T", "T"])
    assert [note.split('"')[1] for note in samples.notes[1:]] == ["c2", "site", "age", "cluster"]


def test_sheets(read):
    book = openpyxl.Workbook()
    book.active.append(["What the other sheets hold"])
    for row in (["a", "b"], [1.234, "2,5"], [2, "3,5"]):
        (book["May"] if "May" in book else book.create_sheet("May")).append(row)
    book.save("t.xlsx")
    samples = read("t.xlsx")
    assert samples.X.tolist() == [[1.234, 2.5], [2, 3.5]]
    assert 'Read the sheet "May". Set aside "Sheet".' in samples.notes

    book.copy_worksheet(book["May"])["A2"] = 9
    book.save("t.xlsx")
    with pytest.raises(ValueError, match=r'"May", "May Copy".*--use'):
        read("t.xlsx")
    assert read("t.xlsx", use="may copy").X[0, 0] == 9


def test_parquet_vectors_are_features(read):
    X = np.random.default_rng(0).normal(size=(N, 3)).astype("f4")
    pd.DataFrame({"vector": list(X), "text": "a"}).to_parquet("t.parquet")
    samples = read("t.parquet")
    np.testing.assert_array_equal(samples.X, X)
    assert (samples.names, samples.features) == (None, ["vector_1", "vector_2", "vector_3"])


def test_parquet_index_that_is_a_range(read):
    FRAME.reset_index(drop=True).iloc[5:9].to_parquet("t.parquet")
    assert read("t.parquet").names == ["5", "6", "7", "8"]


def test_a_fit_decides_which_columns_are_features(read):
    Path("t.csv").write_text("n,new,cluster\n1,,7\n2,5,7\n3,6,8\n4,7,9\n")
    samples = read("t.csv", like=Layout(2, ["cluster", "n"]))
    assert (samples.features, samples.X[0].tolist()) == (["n", "cluster"], [1, 7])
    assert samples.notes == ('Set aside column "new": not a feature of the fit.',)


def test_a_zip_holds_one_table_beside_what_macos_adds(read):
    with ZipFile("t.zip", "w") as archive:
        archive.writestr("data/t.csv", FRAME.to_csv())
        archive.writestr("__MACOSX/data/._t.csv", b"\0\5")
    np.testing.assert_array_equal(read("t.zip").X, FRAME[["x", "y"]])
    with ZipFile("t.zip", "a") as archive:
        archive.writestr("data/u.csv", "1,2")
    with pytest.raises(ValueError, match=r'"data/t\.csv", "data/u\.csv"\. Unpack it'):
        read("t.zip")


@pytest.mark.parametrize("name", ["odd", "ODD", "2"])
def test_an_ignored_parquet_column_is_not_decoded(read, name):
    table = pa.table({"x": FRAME["x"].to_numpy(), "odd": ["text"] * N, "y": FRAME["y"].to_numpy()})
    pq.write_table(table, "t.parquet", use_dictionary=False)
    chunk = pq.read_metadata("t.parquet").row_group(0).column(1)
    with open("t.parquet", "r+b") as file:
        file.seek(chunk.data_page_offset)
        file.write(b"\xff" * chunk.total_compressed_size)
    np.testing.assert_array_equal(read("t.parquet", ignore=[name]).X, FRAME[["x", "y"]])
    with pytest.raises(ValueError, match="damaged"):
        read("t.parquet")


@pytest.mark.parametrize("kind", [pa.date32(), pa.timestamp("s"), pa.duration("s")])
def test_parquet_times_that_python_cannot_hold_are_set_aside(read, kind):
    never = pa.array([2**31 - 1 if kind == pa.date32() else 2**50] * N, kind)
    pq.write_table(pa.table({"x": FRAME["x"].to_numpy(), "until": never}), "t.parquet")
    assert read("t.parquet").features == ["x"]


def in_language(words):
    return f"{words[0]},x\n" + "".join(f"{word},{k}.5\n" for k, word in enumerate(words[1:]))


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp932", ["種類", "りんご", "表ソ", "T細胞"]),
        ("cp1252", ["Größe", "naïve", "5 µm", "ação"]),
        ("cp1252", ["type", "naïve", "µg/m³"]),
        ("cp1251", ["тип", "яблоко", "груша"]),
        ("gb18030", ["种类", "苹果", "细胞"]),
        ("cp949", ["종류", "사과", "세포"]),
        ("cp1250", ["rodzaj", "jabłko", "źródło"]),
    ],
)
def test_an_encoding_is_detected_and_named(read, encoding, words):
    Path("t.csv").write_text(in_language(words), encoding)
    samples = read("t.csv", labels=words[0])
    assert samples.labels.tolist() == words[1:]
    assert f"Read the text as {encoding} (see --encoding)." in samples.notes


def test_a_stray_zero_byte_leaves_utf_8_as_it_is(read):
    Path("t.csv").write_text(in_language(["Größe", "a\0", "b"]), "utf-8")
    assert read("t.csv", labels="Größe").features == ["x"]


def test_any_other_encoding_can_be_given(read):
    Path("t.csv").write_text(in_language(["type", "Größe", "naïve"]), "mac-roman")
    assert read("t.csv", labels="type", encoding="mac-roman").labels.tolist() == ["Größe", "naïve"]


def test_full_width_numbers(read):
    wide = {code: code + 0xFEE0 for code in b"0123456789.-e"}
    text = FRAME[["x", "y"]].to_csv(index=False).translate(wide)
    Path("t.csv").write_text(text, "utf-8")
    np.testing.assert_array_equal(read("t.csv").X, FRAME[["x", "y"]])


@pytest.mark.parametrize("name", ["visit date", "when", "created_at", "orderDate"])
def test_a_spreadsheets_day_numbers_are_dates(read, name):
    Path("t.csv").write_text(f"x,{name},day,price\n1.5,45311,1,45311\n2.5,45340.5,7,45340\n")
    assert read("t.csv").features == ["x", "day", "price"]
    assert len(read("t.csv", keep=[name]).features) == 4
