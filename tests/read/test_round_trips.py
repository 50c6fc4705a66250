"""Any table from another writer reads back equal, or is refused with the flag that settles it."""

import csv
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import mmwrite

WORDS = {
    "ascii": ["T", "B cell", "a,b", "c;d", 'say "x"', "e|f", "#1", "=1+1", "it's", "1.5", "NA"],
    "cp1252": ["naïve", "Größe", "5 µm", "T"],
    "cp932": ["細胞", "りんご", "表ソ", "ポ|ン"],
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252", "cp932"]


def pick(rng, options):
    return options[rng.integers(len(options))]


def table(rng, encoding="utf-8"):
    """Columns of numbers, with labels at any place among them, and perhaps named rows."""
    N = pick(rng, [3, 8, 40, 330])
    makers = [
        lambda: rng.normal(size=N),
        lambda: rng.normal(size=N) * 10.0 ** rng.integers(-30, 30, N),
        lambda: rng.uniform(0, 2000, N).round(rng.integers(1, 4)),
        lambda: rng.poisson(2, N) * 2,
        lambda: np.where(np.arange(N) < N - 1, 1, 1.125),  # the only fraction comes last
    ]
    words = WORDS["ascii"] + WORDS.get(encoding, WORDS["cp1252"] + WORDS["cp932"])
    names = [f"{pick(rng, words)} v{j}" if j else "x" for j in range(rng.integers(1, 6))]
    frame = pd.DataFrame({name: pick(rng, makers)() for name in names})
    labels = [words[0], *(pick(rng, [*words, None]) for _ in range(N - 1))]
    frame.insert(rng.integers(len(names) + 1), "kind", labels)
    if rng.random() < 0.5:
        frame.index = [f"{pick(rng, words)} s{i}" for i in range(N)]
    return frame


def check(samples, frame, rtol=0):
    numbers = frame.drop(columns="kind")
    np.testing.assert_allclose(samples.X, numbers.to_numpy(float), rtol=rtol)
    assert samples.features == list(numbers)
    assert samples.labels.tolist() == [None if pd.isna(kind) else kind for kind in frame["kind"]]
    assert samples.names == (list(frame.index) if is_named(frame) else None)


def is_named(frame):
    return isinstance(frame.index[0], str)


@pytest.mark.parametrize("seed", range(150))
def test_text(read, seed):
    rng = np.random.default_rng(seed)
    known = {"encoding": pick(rng, ENCODINGS), "decimal": pick(rng, ".,")}
    frame, name = table(rng, known["encoding"]), "t.csv" + pick(rng, ["", "", ".gz", ".zip"])
    frame.to_csv(
        name,
        sep=pick(rng, ",;\t|"),
        index=is_named(frame),
        quoting=pick(rng, [csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=pick(rng, ["\n", "\r\n", "\r"]),
        **known,
    )
    try:
        samples = read(name, labels="kind")
    except ValueError as error:
        if not re.search("--decimal|--encoding", str(error)):
            raise
        samples = read(name, labels="kind", **known)
    check(samples, frame)


@pytest.mark.parametrize("seed", range(15))
def test_workbooks(read, seed):
    rng = np.random.default_rng(seed)
    frame = table(rng).replace("=1+1", "1+1").rename(index=without_sign, columns=without_sign)
    corner = {"startrow": pick(rng, [0, 2]), "startcol": pick(rng, [0, 1])}
    frame.to_excel("t.xlsx", index=is_named(frame), **corner)
    check(read("t.xlsx", labels="kind"), frame, rtol=1e-15)


def without_sign(name):
    """A workbook would hold a formula."""
    return name.lstrip("=") if isinstance(name, str) else name


@pytest.mark.parametrize("seed", range(30))
def test_parquet(read, seed):
    rng = np.random.default_rng(seed)
    frame = table(rng).astype({"kind": pick(rng, [object, "category", "string"])})
    frame["x"] = frame["x"].astype(pick(rng, ["f8", "f4", "Float64"]))
    frame.to_parquet(
        "t.parquet",
        compression=pick(rng, [None, "snappy", "zstd"]),
        row_group_size=pick(rng, [7, 1000]),
        data_page_version=pick(rng, ["1.0", "2.0"]),
        **pick(
            rng,
            [{}, {"use_dictionary": False, "column_encoding": {"kind": "DELTA_BYTE_ARRAY"}}],
        ),
    )
    try:
        pd.read_parquet("t.parquet")
    except OSError:  # pyarrow writes categories as deltas, and cannot read them
        with pytest.raises(ValueError, match="pyarrow cannot decode it"):
            read("t.parquet")
    else:
        check(read("t.parquet", labels="kind"), frame)


@pytest.mark.parametrize("seed", range(15))
def test_matrix_market(read, seed):
    rng = np.random.default_rng(seed)
    X = rng.poisson(1, (6, 6)) * pick(rng, [1, 10**6, -0.37])
    X = X + X.T * pick(rng, [0, 1, -1])
    mmwrite(Path("x.mtx"), pick(rng, [np.array, sparse.coo_array])(X))
    np.testing.assert_array_equal(sparse.csr_array(read("x.mtx").X).toarray(), X)
