"""What the API page and the flags offered in the latest release, they still offer.

Never remake its `interface.json`.
"""

import json
from pathlib import Path

import pytest

from tests.release import interface

# The default is still the host, which now means NumPy, as docs/upgrading.md says.
ANNOUNCED = {
    f"distr.structures.{name}": ["placement has another default"]
    for name in ("Sparse", "SparseFactors")
}
ANNOUNCED["distr.affinities.Multiscale"] = ["far has another default"]  # as it says too
ANNOUNCED["distr.DistR"] = ["tol has another default"]
# It still asks for nothing, but prints with one more field.
ANNOUNCED["distr.affinities.Custom"] = ["needs has another default"]


@pytest.fixture
def released():
    return json.loads((Path(__file__).parent / "059a9f5/interface.json").read_text())


def breaks(old, new):
    """How a call written for the public parameters `old` could fail, or mean another thing."""
    old, new = ([p for p in listed if not p[0].startswith("_")] for listed in (old, new))
    by_name = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    for place, (name, kind, default) in enumerate(old):
        if name not in by_name:
            yield f"{name} is gone"
        elif kind.startswith("POSITIONAL") and by_name[name][:2] != (place, kind):
            yield f"{name} has moved"
        elif default is not None and by_name[name][2] != default:
            yield f"{name} has another default"
    for name, kind, default in new:
        if default is None and not kind.startswith("VAR") and name not in {p[0] for p in old}:
            yield f"{name} is new and required"


@pytest.mark.parametrize(
    ("new", "found"),
    [
        ([["b", "POSITIONAL_OR_KEYWORD", "1"]], ["a is gone"]),
        ([["a", "KEYWORD_ONLY", "1"]], ["a has moved"]),
        ([["a", "POSITIONAL_OR_KEYWORD", "2"]], ["a has another default"]),
        (
            [["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", None]],
            ["b is new and required"],
        ),
        ([["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "KEYWORD_ONLY", "0"]], []),
    ],
)
def test_each_kind_of_break_is_seen(new, found):
    assert list(breaks([["a", "POSITIONAL_OR_KEYWORD", "1"]], new)) == found


def test_names_and_signatures_stay(released):
    now = interface.signatures(released["signatures"])
    found = {name: list(breaks(old, now[name])) for name, old in released["signatures"].items()}
    assert {name: ways for name, ways in found.items() if ways} == ANNOUNCED


def test_fitted_attributes_stay(released):
    now = interface.attributes()
    assert {name: now.get(name) for name in released["attributes"]} == released["attributes"]


def test_flags_stay(released):
    now = interface.flags()
    for flag, old in released["flags"].items():
        assert set(old["choices"]) <= set(now[flag]["choices"]), flag
        if flag.endswith("--transpose"):  # it is still a switch, but is detected if left out
            old = old | {"action": "BooleanOptionalAction", "default": "None"}
        assert {**now[flag], "choices": old["choices"]} == old, flag
    commands = {flag.split()[0] for flag in released["flags"]}
    new = (flag for flag in now.keys() - released["flags"] if flag.split()[0] in commands)
    assert [flag for flag in new if now[flag]["required"]] == []
