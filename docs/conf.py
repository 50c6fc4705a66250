"""Sphinx's settings. The pages are plain Markdown, which also reads well in the repository."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from distr import __version__

project, release = "distr", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "website.extension"]

myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_space = False  # as on GitHub
html_math_renderer = "mathml"

smartquotes = False  # model="sea" must keep its quotes
default_role = "literal"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
# Set as plain text, a name keeps its last underscore, and several names can share a line.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
toc_object_entries_show_parents = "hide"

html_title = f"distr {release}"
html_theme = "furo"
html_static_path = ["../look/shared.css", "../website/manual.css"]
html_css_files = ["shared.css", "manual.css"]
html_show_copyright = html_copy_source = False
