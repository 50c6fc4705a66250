import re

import pandas as pd
import pytest

from distr.comparison.store import Store


@pytest.fixture
def store(tmp_path):
    return Store(tmp_path / "runs.csv", ["case"])


def test_names_come_back_as_they_were_and_no_spreadsheet_runs_them(store):
    names = ["=1+1", "'=1+1", "'", "007", "NA", "1e5", "-3", 'a,"b"', " é ", "@x"]
    with store.appending() as append:
        for k, name in enumerate(names):
            append({"case": name, "score": k / 7})
    assert store.read().to_dict("list") == {"case": names, "score": [k / 7 for k in range(10)]}
    assert not pd.read_csv(store.path, dtype=str).case.dropna().str.match("[=@]").any()


def test_a_later_row_replaces_an_earlier_and_may_bring_new_columns(store):
    with store.appending() as append:
        for row in ({"case": "a", "x": 1}, {"case": "b", "y": 2}, {"case": "a", "x": 3}):
            append(row)
    assert store.read().fillna(0).to_numpy().tolist() == [["b", 0, 2], ["a", 3, 0]]


def test_a_file_cut_anywhere_in_its_rows_keeps_the_whole_ones(store):
    store.write(pd.DataFrame({"case": ["a", "é,"], "x": [10, 25]}))
    content = store.path.read_bytes()
    for end in range(content.index(b"\n") + 1, len(content)):
        store.path.write_bytes(content[:end])
        with store.appending() as append:
            append({"case": "c", "x": 3})
        assert store.read().x.tolist() == [*[10, 25][: len(re.findall(rb"\d,1", content[:end]))], 3]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("case,x\na,1\n", "not a table of runs"),
        ("case,format\na,2\n", "format 2"),
        ("seed,format\n0,1\n", 'no column "case"'),
    ],
)
def test_an_unusable_file_is_refused_and_kept(store, content, cause):
    store.path.write_text(content)
    with pytest.raises(ValueError, match=cause), store.appending() as append:
        append({"case": "b"})
    assert store.path.read_text() == content


def test_one_run_adds_at_a_time(store):
    with store.appending(), pytest.raises(ValueError, match="Another run"):
        store.merge(pd.DataFrame({"case": ["a"]}))
