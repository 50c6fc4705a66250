from io import StringIO
from pathlib import Path

import pytest
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

from website import tables

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture(scope="session")
def build(tmp_path_factory):
    """Builds pages with the manual's settings. Returns the site's folder and the warnings."""

    def build(pages, generated=None, tags=()):
        source, site, warnings = *map(tmp_path_factory.mktemp, ("docs", "site")), StringIO()
        for name, text in pages.items():
            (source / f"{name}.md").write_text(text, "utf-8")
        with pytest.MonkeyPatch.context() as patch, docutils_namespace():
            patch.setattr(tables, "generate", lambda: generated or {})
            settings = {"root_doc": next(iter(pages)), "suppress_warnings": ["toc"]}
            cache = site / ".doctrees"
            Sphinx(source, DOCS, site, cache, "html", settings, None, warnings, tags=tags).build()
        return site, warnings.getvalue()

    return build
