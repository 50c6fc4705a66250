import json
from subprocess import CalledProcessError

import pytest

from benchmarks import machine
from benchmarks.store import Store, matching


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "commit", lambda: "abc1234")
    return tmp_path / "measurements.json"


def taking(seconds):
    return lambda: {"seconds": seconds}


def raising(error):
    def measure():
        raise error

    return measure


def test_an_interrupted_run_resumes_without_measuring_again(path):
    with pytest.raises(KeyboardInterrupt):
        Store(path).complete({"a": taking(1), "b": raising(KeyboardInterrupt())})
    Store(path).complete({"a": taking(9), "b": taking(2)})
    rows = Store(path).rows
    assert {name: row["seconds"] for name, row in rows.items()} == {"a": 1, "b": 2}
    assert rows["a"]["commit"] == "abc1234"


def test_a_failed_case_is_reported_and_the_rest_go_on(path):
    plan = {"a": raising(CalledProcessError(1, "worker")), "b": taking(2)}
    assert Store(path).complete(plan) == ["a"]
    assert list(Store(path).rows) == ["b"]


def test_only_forgotten_cases_are_measured_again(path):
    Store(path).complete({"a": taking(1), "b": taking(1)})
    Store(path).forget(["a"])
    Store(path).complete({"a": taking(2), "b": taking(2)})
    assert [Store(path).rows[name]["seconds"] for name in "ab"] == [2, 1]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{", "damaged"),
        (json.dumps({"version": 0}), "format"),
        (json.dumps({"version": 1, "hardware": {}, "rows": {}}), "other hardware"),
    ],
)
def test_an_unusable_file_is_refused_and_kept(path, content, cause):
    path.write_text(content)
    with pytest.raises(ValueError, match=cause):
        Store(path)
    assert path.read_text() == content


def test_patterns_match_the_start_of_a_name():
    names = ["distr/PBMC/n1", "distr-exact/COIL/n1", "recipe/PBMC/n1"]
    assert matching(names, ["distr"]) == names[:2]
    assert matching(names, ["*/PBMC/"]) == names[::2]
    with pytest.raises(ValueError, match="No case matches 'PBMC'"):
        matching(names, ["PBMC"])
