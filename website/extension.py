"""What Sphinx does to the manual's pages, beyond its own work."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from math_core import LatexError
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

import look
from website import parts, tables

logger = logging.getLogger(__name__)

_README = Path(__file__).parents[1] / "README.md"
_RELATIVE_LINK = re.compile(r"\]\((?!\w+:|#)")


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _generate_tables)
    app.connect("source-read", _open_with_readme)
    app.connect("autodoc-process-docstring", _keep_bars)
    app.add_html_math_renderer("mathml", (_set_formula, None), (_set_formula, None))
    if app.tags.has("whole"):
        app.config.html_theme_options["announcement"] = parts.bar(parts.MANUAL)
        app.connect("html-page-context", _link_directly)


def _generate_tables(app: Sphinx) -> None:
    generated = tables.generate()
    pages = {page.name: page.read_text("utf-8") for page in Path(app.srcdir).glob("*.md")}
    for fault in tables.misplaced(pages, generated):
        logger.warning(fault)

    def fill(app: Sphinx, page: str, source: list[str]) -> None:
        source[0] = tables.fill(source[0], generated)

    app.connect("source-read", fill)


def _open_with_readme(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        readme = _RELATIVE_LINK.sub("](../", _README.read_text("utf-8"))
        source[0] = readme.replace("](../docs/", "](") + "\n" + source[0]


def _keep_bars(*arguments: Any) -> None:
    """In these docstrings |x| is a norm, and no substitution."""
    lines = arguments[-1]
    lines[:] = [line.replace("|", r"\|") for line in lines]


def _set_formula(translator: HTML5Translator, node: nodes.math | nodes.math_block) -> None:
    block = isinstance(node, nodes.math_block)
    try:
        mathml = look.formula(node.astext(), block)
    except LatexError as error:
        logger.warning("The formula %s cannot be set: %s", node.astext(), error, location=node)
    else:
        translator.body.append(f'<div class="math">{mathml}</div>' if block else str(mathml))
    raise nodes.SkipNode


def _link_directly(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: nodes.document | None
) -> None:
    if "body" in context:
        context["body"] = parts.link_directly(context["body"])
