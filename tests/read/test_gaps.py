"""A missing value comes through as NaN, and a column is judged by all of its rows."""

from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

N = 700  # more than twice the rows in which a header is looked for
X = np.random.default_rng(0).normal(size=(N, 4)).round(4)
FRAME = pd.DataFrame(X).add_prefix("f")


@pytest.mark.parametrize(
    "gaps",
    [np.s_[0, 0], np.s_[-1, 3], np.s_[:400, 0], np.s_[:400, 3], np.s_[:400, 1:], np.s_[::2, 2:]],
    ids=str,
)
def test_gaps_anywhere(table, gaps):
    values = X.copy()
    values[gaps] = np.nan
    samples = table(pd.DataFrame(values).add_prefix("f"))
    np.testing.assert_array_equal(samples.X, values)
    assert samples.features == [*FRAME]


def test_a_named_row_without_values_stays_and_an_empty_column_goes(table):
    frame = FRAME[:9].assign(id=[f"s{i}" for i in range(9)], none=np.nan)
    frame.iloc[0, :4] = np.nan
    samples = table(frame)
    np.testing.assert_array_equal(samples.X, frame.iloc[:, :4])
    assert samples.names == [*frame["id"]]


def test_first_rows_of_nothing_but_names_are_no_title(read):
    frame = FRAME[:9].rename(index="s{}".format)
    frame.iloc[:2] = np.nan
    frame.to_csv("t.csv")
    samples = read("t.csv")
    np.testing.assert_array_equal(samples.X, frame)
    assert (samples.names, samples.features) == ([*frame.index], [*frame])


@pytest.mark.parametrize("gap", ["", " ", "NA", "nan", "NULL", "#N/A", "<NA>", "?", "-", "\\N"])
@pytest.mark.parametrize("header", ["a;b\n", ""])
def test_spellings_of_a_gap(read, gap, header):
    Path("t.csv").write_text(f"{header}{gap};2,5\n1,5;{gap}\n3,5;4\n")
    np.testing.assert_array_equal(read("t.csv").X, [[np.nan, 2.5], [1.5, np.nan], [3.5, 4]])


@pytest.mark.parametrize("order", [1, -1])
def test_the_first_rows_do_not_decide_what_a_column_is(table, order):
    some = np.arange(N) < 320
    words = FRAME.assign(f1=np.where(some, "low", X[:, 1].astype(str)))
    with pytest.raises(ValueError, match=r'(line|row) \d+, column "f1": "low" is not a finite'):
        table(words[::order])
    counting = np.where(some, np.arange(N), np.arange(N) % 7)
    frame = FRAME.assign(f0=counting, f1=np.where(some, X[:, 1].astype(str), "low"))
    assert table(frame[::order]).features == ["f0", "f2", "f3"]


def test_infinity_stops_the_run_at_its_place(table):
    frame = FRAME[:9].copy()
    frame.iloc[5, 2], frame.iloc[1, 2] = -np.inf, np.nan
    with pytest.raises(ValueError, match=r'(line 7|row 6), column "f2": "-inf" is not a finite'):
        table(frame)


def test_a_decimal_mark_that_shows_late(read):
    Path("t.csv").write_text("a;b\n" + "1;2\n" * N + "1.250;2,5\n")
    assert read("t.csv").X[-1].tolist() == [1250, 2.5]


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix])
def test_gaps_in_matrices(read, form):
    values = np.array([[1, np.nan], [0, 2]])
    anndata.AnnData(form(values)).write_h5ad("x.h5ad")
    np.savez("x.npz", values) if form is np.array else sparse.save_npz("x.npz", form(values))
    for name in ("x.h5ad", "x.npz"):
        np.testing.assert_array_equal(sparse.csr_array(read(name).X).toarray(), values)
