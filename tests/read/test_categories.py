"""Categories become indicators on request, or where a table has nothing else."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

RNG = np.random.default_rng(0)
WORDS = pd.DataFrame(
    {
        "colour": RNG.choice(["red", "dark green", "none"], 60),
        "a=b": RNG.choice(["yes", "no"], 60),
    }
)
INDICATORS = pd.get_dummies(WORDS, prefix_sep="=", dtype=float)
MIXED = WORDS.assign(x=RNG.normal(size=60).round(3))


def test_beside_numbers_they_stay_out(table):
    samples = table(MIXED)
    assert (samples.features, samples.indicators) == (["x"], None)
    assert "--keep colour" in str(samples.notes)


def test_keep_makes_indicators(table):
    samples = table(MIXED, keep=["Colour"])
    assert samples.features == [*INDICATORS.columns[:3], "x"]
    np.testing.assert_array_equal(samples.X, INDICATORS.iloc[:, :3].join(MIXED["x"]))
    assert samples.indicators.tolist() == [True, True, True, False]


def test_a_table_of_nothing_else_uses_all_but_names_labels_and_prose(table):
    more = {"class": [*"pe"] * 30, "remark": [f"seen {i} times" for i in range(60)]}
    frame = pd.concat([pd.Series(range(60), name="id"), WORDS.assign(**more, ok=True)], axis=1)
    samples = table(frame)
    assert samples.features == [*INDICATORS, "ok"]
    np.testing.assert_array_equal(samples.X, INDICATORS.assign(ok=1.0))
    assert samples.indicators.all()
    assert table(WORDS, labels="colour").features == ["a=b=no", "a=b=yes"]


@pytest.mark.parametrize("top", ["", "colour,answer\n", "Mushrooms\n\ncolour,answer\n"])
def test_a_header_above_words(read, top):
    Path("t.csv").write_text(top + WORDS.to_csv(header=False, index=False))
    samples = read("t.csv")
    np.testing.assert_array_equal(samples.X, INDICATORS)
    np.testing.assert_array_equal(read("t.csv", like=samples.layout).X, INDICATORS)


def test_grades_are_categories_but_a_slip_is_not(table):
    doors = ["5more", "2", "3", "4"] * 15
    assert table(WORDS.assign(doors=doors)).features[-1] == "doors=5more"
    assert table(MIXED.assign(doors=doors), keep=["doors"]).features[-1] == "doors=5more"
    for frame in (MIXED.assign(doors=doors), WORDS.assign(doors=["2", "3"] * 29 + ["l", "3"])):
        with pytest.raises(ValueError, match=r'"doors": "\w+" is not a finite number'):
            table(frame)


@pytest.mark.parametrize("colours", [["red"], ["blue", None, "red"], [None, None], [7, 8]])
def test_new_samples_get_the_fits_indicators(table, colours):
    fitted = table(MIXED, keep=["colour", "a=b"]).layout
    samples = table(pd.DataFrame({"x": 0.5, "a=b": "no", "colour": colours}), like=fitted)
    found = pd.DataFrame(samples.X, columns=samples.features)[fitted.features]
    assert found.to_numpy().tolist() == [[0, 0, c == "red", 1, 0, 0.5] for c in colours]
    assert ("the fit lacks" in str(samples.notes)) == (colours[0] in ("blue", 7))


def test_a_word_is_one_category_however_it_is_typed(read):
    Path("t.csv").write_text("colour,allele\n" + "red,A\nblue,a\n" * 3 + "Red.,a\nRED ,a\n")
    samples = read("t.csv")
    assert samples.features == ["colour=blue", "colour=red", "allele=A", "allele=a"]
    assert samples.X.sum(axis=0).tolist() == [3, 5, 3, 5]


def test_too_many_indicators_are_refused(read):
    Path("t.csv").write_text("x,word\n" + "".join(f"0.5,w{i}\n" for i in range(2000)))
    with pytest.raises(ValueError, match="2,000 x 2,001 is too large"):
        read("t.csv", keep=["word"], max_size=0.01)
