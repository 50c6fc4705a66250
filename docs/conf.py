"""Sphinx's settings. The pages are plain Markdown, which also reads well in the repository."""

import sys
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT))

project = html_title = "distr"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
html_theme = "furo"
html_show_copyright = html_copy_source = False
# `tox -e site` puts these three beside the manual, whose pages are all in one folder.
html_theme_options = {
    "announcement": '<a href="reports/index.html">The paper\'s figures</a> · '
    '<a href="verification/ledger.html">Ledger of claims</a> · '
    '<a href="asv/index.html">Speed dashboard</a>'
}


def _open_with_readme(_: Any, page: str, source: list[str]) -> None:
    if page == "index":
        readme = (ROOT / "README.md").read_text("utf-8")
        source[0] = readme.replace("](", "](../").replace("](../docs/", "](") + "\n" + source[0]


def _keep_bars(*arguments: Any) -> None:
    """In these docstrings |x| is a norm, and no substitution."""
    lines = arguments[-1]
    lines[:] = [line.replace("|", r"\|") for line in lines]


def setup(app: Any) -> None:
    app.connect("source-read", _open_with_readme)
    app.connect("autodoc-process-docstring", _keep_bars)
