import pytest

from distr.comparison.runner import resume
from distr.comparison.store import Folder


@pytest.fixture
def resumed(tmp_path):
    """The names of the runs that were reused, and of those that were computed."""

    def resumed(codes, failing="", **options):
        def compute(names):
            return ((name, {"error": "No." * (name in failing)}) for name in names)

        plan = {name: {"case": name, "code": code} for name, code in codes.items()}
        return tuple(map("".join, resume(plan, compute, Folder(tmp_path, ["case"]), **options)))

    return resumed


def test_a_stored_row_stands_only_for_a_run_with_all_of_its_settings(resumed):
    assert resumed({"a": 1, "b": 1}) == ("", "ab")
    assert resumed({"a": 1, "b": 2, "c": 1}) == ("a", "bc")
    assert resumed({"b": 1, "c": 1}) == ("c", "b")


@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, ("a", "b")), ({"retry": False}, ("ab", "")), ({"redo": True}, ("", "ab"))],
)
def test_what_is_computed_again(resumed, options, expected):
    resumed({"a": 1, "b": 1}, failing="b")
    assert resumed({"a": 1, "b": 1}, **options) == expected
