"""What people put in and around their numbers leaves the values as they are."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import distr

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(RNG.uniform(1, 9, (24, 3)).round(2), columns=["a", "b", "c"])
NAMED = pd.concat([pd.Series([f"s{i}" for i in range(24)], name="id"), FRAME], axis=1)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["$1,234.50", "($2.00)", "-$3", "$ -", "$(4)", "5"], [1234.5, -2, -3, 0, -4, 5]),
        (["1.234,50 €", "-2,00\N{NO-BREAK SPACE}€", "3,5- €"], [1234.5, -2, -3.5]),
        (["CHF 1'234.50", "CHF 2.25"], [1234.5, 2.25]),
        (["3.5 mg/L", "4mg/L", "5"], [3.5, 4, 5]),
        (["12.5%", "-50 %", "0", None], [0.125, -0.5, 0, np.nan]),
        (["<0.01", "< 0.01", "0.5", ">=9"], [0.01, 0.01, 0.5, 9]),
    ],
)
def test_amounts(table, cells, values):
    samples = table(pd.DataFrame({"n": 7, "amount": cells}))
    np.testing.assert_array_equal(samples.X[:, 1], values)
    assert ('"amount": 3. They count as their limit' in str(samples.notes)) == ("<0.01" in cells)


@pytest.mark.parametrize("header", ["", "Umsatz 2024;\nErlös;Marge\n"])
def test_a_table_of_nothing_but_amounts(read, header):
    Path("t.csv").write_text(header + "1,5 €;25%\n2,5 €;12,5%\n4,5 €;50%\n", "utf-8")
    assert read("t.csv").X.tolist() == [[1.5, 0.25], [2.5, 0.125], [4.5, 0.5]]


def test_a_fit_reads_new_amounts_as_it_read_its_own():
    frame = FRAME.assign(c=FRAME["c"].map("${}".format))
    fit = distr.reduce(frame, 5)
    np.testing.assert_array_equal(fit.labels_, distr.reduce(FRAME, 5).labels_)
    np.testing.assert_array_equal(fit.predict(frame), fit.predict(FRAME))


def test_bands_are_no_amounts(table):
    assert table(FRAME.assign(age=["<18", "18-65", ">65"] * 8)).features == [*FRAME]


@pytest.mark.parametrize("names", [["25%", "50%", "75%"], ["2019", "2020", "2021"]])
def test_names_that_look_like_values(read, names):
    NAMED.to_csv("t.csv", header=["country", *names], index=False)
    assert read("t.csv").features == names


def saved(rows, name):
    if name == "t.csv":
        pd.DataFrame(rows).to_csv(name, header=False, index=False)
    else:
        pd.DataFrame(rows).to_excel(name, header=False, index=False, startcol=1, startrow=2)
    return name


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
@pytest.mark.parametrize(
    ("above", "under", "end"),
    [
        ([], [["", "mg/L", "mg/L", "°C"]], []),
        ([], [["", "", "", "%"]], []),
        ([["Wells"]], [["unit", "g", "cm", "s"]], []),
        ([], [["Who", "How old?", "How far?", "Why?"], [f"QID{j}" for j in range(4)]], []),
        ([["who", "size", "size", "time"]], [], []),
        ([], [], [["Total", *FRAME.sum()], ["Average:", *FRAME.mean()]]),
        ([], [], [["Summe", *FRAME.sum()]]),
        ([], [], [["", FRAME["a"].sum(), 5.1, ""]]),
    ],
)
def test_rows_that_are_no_samples(read, name, above, under, end):
    samples = read(saved([*above, [*NAMED], *under, *NAMED.to_numpy().tolist(), *end], name))
    np.testing.assert_array_equal(samples.X, FRAME)
    assert (samples.features, samples.names) == ([*FRAME], [*NAMED["id"]])
    assert str(samples.notes).count("Skipped") == len(above + under + end)


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
@pytest.mark.parametrize("title", ["Subtotal", "North Total", "Sub-total:"])
def test_subtotals_are_no_samples(read, name, title):
    rows = [[*NAMED]]
    for group in (NAMED[:1], NAMED[1:10], NAMED[10:]):
        rows += [*group.to_numpy().tolist(), [title, *group[[*FRAME]].sum()]]
    samples = read(saved([*rows, ["Grand Total", *FRAME.sum()]], name))
    np.testing.assert_array_equal(samples.X, FRAME)
    assert samples.names == [*NAMED["id"]]
    assert "and 2 more, for summing other rows" in str(samples.notes)


@pytest.mark.parametrize(
    "frame",
    [
        NAMED.assign(id=NAMED["id"].replace({"s7": "Total Recall"})),
        NAMED.iloc[[0, *range(24)]].assign(id=["Recall", "Total Recall", *NAMED["id"][1:]]),
        NAMED.assign(id=["good", "average"] * 12).rename(columns={"id": "grade"}),
        FRAME.assign(c=[1e9, *FRAME["c"][1:-1], 1e9]),
        pd.DataFrame({"x": [1, 1, 2, 4], "y": [2, 1, 2, 5]}),
    ],
)
def test_last_rows_that_only_resemble_totals(read, frame):
    frame.to_csv("t.csv", index=False)
    assert len(read("t.csv").X) == len(frame)


def test_codes_and_dates_measure_nothing(table):
    codes = {
        "Phone": [f"+44{v}" for v in RNG.integers(7e9, 8e9, 24)],
        "ZIP code": [2134, 90210] * 12,
        "AccountNo": RNG.integers(1e7, 1e8, 24),
        "joined": [20240131, 19991205] * 12,
        "created_at": RNG.integers(1.6e9, 1.7e9, 24),
    }
    measures = {"cell number": [900, 4000, 25000] * 8, "mobile": [0, 1] * 12, "sales": 20240199}
    frame = FRAME.assign(**codes, **measures)
    assert table(frame).features == [*FRAME, *measures]
    kept = table(frame, keep=["ZIP code"])
    assert table(frame, like=kept.layout).features == [*FRAME, "ZIP code", *measures]


def test_the_items_of_a_questionnaire_are_features(table):
    items = pd.DataFrame(RNG.choice(["agree", "neutral", "disagree"], (24, 4))).add_prefix("Q")
    frame = FRAME.join(items).assign(team=["north", "south"] * 12)
    expected = FRAME.join(pd.get_dummies(items, prefix_sep="=", dtype=float))
    samples = table(frame)
    assert samples.features == [*expected]
    np.testing.assert_array_equal(samples.X, expected)
    assert table(frame, ignore=["Q0"]).features == [*FRAME]
    assert len(table(frame.assign(**dict.fromkeys("uvwxyz", 0.5))).features) == 9
