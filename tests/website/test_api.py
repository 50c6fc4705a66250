"""The built API page, against the objects that it describes."""

import dataclasses
import inspect
import json
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pandas as pd
import pytest
from bs4 import BeautifulSoup
from sklearn.datasets import make_blobs

import distr
from distr import baselines

X = pd.DataFrame(make_blobs(60, 3, random_state=0)[0], columns=[*"abc"])


@pytest.fixture(scope="module")
def entries(build):
    """The description of each name on the page."""
    site, _ = build({"api": (Path(__file__).parents[2] / "docs/api.md").read_text("utf-8")})
    page = BeautifulSoup((site / "api.html").read_text("utf-8"), "html.parser")
    return {name["id"]: name.find_next_sibling("dd") for name in page.select("dt.sig[id]")}


def listed(entry, heading):
    """The names in bold under a heading. Several may share a line."""
    return {
        name
        for title in entry.select(":scope > dl.field-list > dt")
        if title.text == f"{heading}:"
        for bold in title.find_next_sibling("dd").select("p > strong:first-child")
        for name in bold.text.split(", ")
    }


@pytest.mark.parametrize("name", ["DistR", "MultiViewDistR", *baselines.__all__])
def test_the_listed_attributes_are_those_of_a_fitted_estimator(entries, name):
    if name in baselines.__all__:
        fit = getattr(baselines, name)(4, random_state=0).fit(X)
        shown = listed(entries[f"distr.baselines.{name}"], "Attributes")
        shown |= listed(entries["distr.DistR"], "Attributes")
    else:
        fit = getattr(distr, name)(4, random_state=0).fit(X if name == "DistR" else [X])
        shown = listed(entries[f"distr.{name}"], "Attributes")
    assert shown == {each for each in dir(fit) if each.endswith("_") and each[0] != "_"}


def test_every_listed_parameter_and_field_exists(entries):
    unknown = {}
    for name, entry in entries.items():
        described = resolve_name(name)
        if parameters := {each.lstrip("*") for each in listed(entry, "Parameters")}:
            unknown[name] = parameters - set(inspect.signature(described).parameters)
        if dataclasses.is_dataclass(described) and not hasattr(described, "fit"):
            fields = {field.name for field in dataclasses.fields(described)}
            unknown[f"{name}."] = listed(entry, "Attributes") - fields - set(dir(described))
    assert len(unknown) > 10
    assert {name: found for name, found in unknown.items() if found} == {}


def test_every_public_name_is_on_the_page(entries):
    modules = [distr, *(import_module(f"distr.{name}") for name in distr._MODULES)]
    offered = {
        f"{module.__name__}.{name}"
        for module in modules
        for name in vars(module).get("__all__", ())
        if not inspect.ismodule(getattr(module, name))
    }
    released = json.loads(
        (Path(__file__).parents[1] / "release/059a9f5/interface.json").read_text()
    )
    assert (offered | released["signatures"].keys()) - entries.keys() == set()
