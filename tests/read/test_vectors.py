"""A column of vectors gives features however it is written, and is never dropped as text."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import torch

N = 320  # more than the rows that settle the layout
X = np.random.default_rng(0).normal(size=(N, 12)).round(3)
DOCS = [f"d{i}" for i in range(N)]
ENTRIES = [f"v_{k + 1}" for k in range(12)]
SPELLINGS = {
    "list": lambda x: str(x.tolist()),
    "array, over several lines": lambda x: np.array2string(x, max_line_width=30),
    "repr": lambda x: repr(x.astype("f4")),
    "NumPy's scalars": lambda x: str(list(x)),
    "tensor": lambda x: repr(torch.tensor(x)),
    "nested": lambda x: json.dumps([x.tolist()]),
    "tuple": lambda x: str(tuple(x.tolist())),
    "R": lambda x: f"c{tuple(x.tolist())}",
    "SQL": lambda x: "{" + ",".join(map(str, x)) + "}",
    "bare, with spaces": lambda x: " ".join(map(str, x)),
    "bare, with semicolons": lambda x: ";".join(map(str, x)),
    "bare, with commas": lambda x: ",".join(map(str, x)),
}
WRITERS = {
    "t.csv": lambda frame: frame.to_csv("t.csv", index=False),
    "t.tsv": lambda frame: frame.to_csv("t.tsv", sep="\t", index=False),
    "t.parquet": lambda frame: frame.to_parquet("t.parquet"),
    "t.xlsx": lambda frame: frame.to_excel("t.xlsx", index=False),
}


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        *((s, name) for s in SPELLINGS for name in ("t.csv", "t.tsv")),
        *(("list", n) for n in WRITERS),
    ],
)
def test_vectors_as_text(read, spelling, name):
    WRITERS[name](pd.DataFrame({"doc": DOCS, "v": map(SPELLINGS[spelling], X)}))
    samples = read(name)
    np.testing.assert_array_equal(samples.X, X)
    assert (samples.names, samples.features) == (DOCS, ENTRIES)


@pytest.mark.parametrize(
    "column",
    [
        pa.FixedShapeTensorArray.from_numpy_ndarray(X),
        pa.FixedShapeTensorArray.from_numpy_ndarray(X.reshape(N, 3, 4)),
        pa.array(X.reshape(N, 1, 12).tolist()),
        pa.array(X.tolist(), pa.large_list(pa.float64())),
    ],
    ids=["tensor", "matrices", "nested", "large"],
)
def test_arrows_kinds_of_vector(read, column):
    pq.write_table(pa.table({"v": column, "n": X[:, 0]}), "t.parquet", row_group_size=100)
    np.testing.assert_array_equal(read("t.parquet").X, np.c_[X, X[:, 0]])


@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
def test_use_picks_a_column_and_a_fit_remembers_it(read, name):
    others = {"words": range(0, 7 * N, 7), "w": [None, *(-X[1:]).tolist()], "kind": "a"}
    WRITERS[name](pd.DataFrame({"doc": DOCS, "v": X.tolist(), **others}))
    samples = read(name, use="V", labels="kind")
    for same in (samples, read(name, like=samples.layout), read(name, ignore=["w", "words"])):
        np.testing.assert_array_equal(same.X, X)
        assert (same.names, same.features) == (DOCS, ENTRIES)
    with pytest.raises(ValueError, match='"words" holds no vectors'):
        read(name, use="words")


def test_use_picks_numbered_columns(read):
    pd.DataFrame(X, DOCS).add_prefix("dim").assign(words=7).to_csv("t.csv")
    np.testing.assert_array_equal(read("t.csv", use="dim").X, X)


@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
@pytest.mark.parametrize("row", [3, N - 2])
@pytest.mark.parametrize("odd", [[1] * 11, [1] * 13])
@pytest.mark.parametrize("kind", [float, int])
def test_one_odd_vector_is_refused_by_its_line(read, name, row, odd, kind):
    lists = X.astype(kind).tolist()
    lists[row] = odd
    WRITERS[name](pd.DataFrame({"n": X[:, 0], "v": lists}))
    with pytest.raises(ValueError, match=f'(line {row + 2}|row {row + 1}), column "v'):
        read(name)


@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
def test_a_missing_vector_or_entry_is_a_gap(read, name):
    lists, expected = X.tolist(), X.copy()
    lists[:310], lists[-1][2], lists[-2] = [None] * 310, None, []
    expected[:310] = expected[-1, 2] = expected[-2] = np.nan
    WRITERS[name](pd.DataFrame({"doc": DOCS, "v": lists}))
    np.testing.assert_array_equal(read(name).X, expected)


def with_commas(x, gap):
    return gap.join(f"{value:.3f}".replace(".", ",") for value in x)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize(
    "form", ["[{}]|; ", "[{}]|;", "[{}]| ", "({})|, ", "{}| ", "[[{}]]|; "], ids=repr
)
def test_vectors_with_decimal_commas(read, form, separator):
    wrapping, gap = form.split("|")
    cells = [wrapping.format(with_commas(x, gap)) for x in X]
    pd.DataFrame({"doc": DOCS, "v": cells}).to_csv("t.csv", sep=separator, index=False)
    np.testing.assert_array_equal(read("t.csv").X, X)


@pytest.mark.parametrize("form", ["[[{},{}],[{},{}]]", "[{},{},{},{}]", "[{}, {}, {}, {}]"])
def test_whole_numbers_between_commas_stay_whole(read, form):
    counts = np.random.default_rng(0).poisson(20, (N, 4))
    WRITERS["t.csv"](pd.DataFrame({"doc": DOCS, "v": [form.format(*x) for x in counts]}))
    np.testing.assert_array_equal(read("t.csv").X, counts)


SPARSE = {
    "Spark": "(100,[{i},{j}],[{a},{b}])",
    "PySpark": "SparseVector(100, {{{i}: {a}, {j}: {b}}})",
    "pgvector": "{{{i}:{a},{j}:{b}}}/100",
    "dictionary": "{{{i}: {a}, {j}: {b}}}",
    "JSON": '{{"indices": [{i}, {j}], "values": [{a}, {b}]}}',
    "LIBSVM": "{i}:{a} {j}:{b}",
    "gensim": "[({i}, {a}), ({j}, {b})]",
    "two lists": "([{i}, {j}], [{a}, {b}])",
    "ARFF": "{{{i} {a}, {j} {b}}}",
}


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
@pytest.mark.parametrize("notation", SPARSE)
def test_sparse_notation_is_refused(read, notation, name, alone):
    cells = [
        SPARSE[notation].format(i=k % 50, j=50 + k % 47, a=a, b=b) for k, (a, b, *_) in enumerate(X)
    ]
    WRITERS[name](pd.DataFrame({"doc": DOCS, "v": cells} | ({} if alone else {"n": X[:, 0]})))
    for flags in ({}, {"keep": ["v"]}, {"use": "v"}):
        with pytest.raises(ValueError, match='"v" holds vectors in a sparse notation'):
            read(name, **flags)


def test_sparks_own_sparse_vectors_are_refused(read):
    cells = [{"size": 9, "indices": [1, 4], "values": x[:2].tolist()} for x in X]
    pq.write_table(pa.table({"n": X[:, 0], "v": cells}), "t.parquet")
    with pytest.raises(ValueError, match="sparse notation"):
        read("t.parquet")


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ([f"[{with_commas(x, ',')}]" for x in X], "commas both within"),
        ([str(np.tile(x, 100)) for x in X], "cut short"),
        ([str(x[: 7 + i % 5].tolist()) for i, x in enumerate(X)], "lists of one length"),
        ([json.dumps({"values": x.tolist()}) for x in X], "lists of one length"),
    ],
)
def test_numbers_that_cannot_be_read_are_not_dropped_unasked(read, cells, cause):
    WRITERS["t.csv"](pd.DataFrame({"n": X[:, 0], "v": cells}))
    with pytest.raises(ValueError, match=f'"v".*{cause}.*--ignore v'):
        read("t.csv")
    assert read("t.csv", ignore=["v"]).features == ["n"]


def test_lists_without_quotes_do_not_lose_their_ends(read):
    Path("t.csv").write_text("".join(f"{x}\n" for x in X.tolist()))
    with pytest.raises(ValueError, match="not in quotes"):
        read("t.csv")


@pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
def test_text_with_numbers_in_it_stays_text(read, name):
    texts = {"bin": "(0.5, 1.0]", "phone": "555 123 4567", "time": "1:02:03"}
    texts |= {"open": "9:00 17:30", "lap": "1:02.5", "score": "2:1"}
    tokens = [list(range(2 + (i % 7 == 0))) for i in range(N)]
    WRITERS[name](pd.DataFrame({"n": X[:, 0], "tokens": tokens, **texts}))
    assert read(name).features == ["n"]


@pytest.mark.parametrize("sizes", ["", f"{N} 12\n"])
def test_word_vectors_may_be_of_any_word(read, sizes):
    words = ["#", '"', ",", "1990", *DOCS[4:-2], '"a', "total"]
    lines = (f"{word} {' '.join(map(str, x))} \n" for word, x in zip(words, X, strict=True))
    Path("t.vec").write_text(sizes + "".join(lines))
    samples = read("t.vec")
    np.testing.assert_array_equal(samples.X, X)
    assert samples.names == words


@pytest.mark.parametrize("lines", [True, False])
def test_json_is_refused_with_a_way_out_that_works(read, lines):
    pd.DataFrame({"id": DOCS, "v": X.tolist()}).to_json("t", orient="records", lines=lines)
    with pytest.raises(ValueError, match=r"JSON.*read_json\(FILE, lines=True\)\.to_parquet"):
        read("t")
    pd.read_json("t", lines=lines).to_parquet("t.parquet")
    np.testing.assert_allclose(read("t.parquet").X, X)
