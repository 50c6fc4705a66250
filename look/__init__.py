"""The look that the site's pages share: one frame, one style sheet and one way to set formulas."""

from pathlib import Path

import jinja2
from markupsafe import Markup
from math_core import LatexToMathML

_FORMULAS = LatexToMathML(allow_unreliable_rendering=True, fancy_error=False)


def templates(folder: Path) -> jinja2.Environment:
    """The templates in `folder`. They can extend frame.html, which has the styles inside it."""
    loader = jinja2.FileSystemLoader([folder, Path(__file__).parent])
    return jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined)


def formula(latex: str, block: bool = False) -> Markup:
    """MathML, which a browser sets with no script. Faulty LaTeX raises `math_core.LatexError`."""
    return Markup(_FORMULAS.convert_with_local_state(latex, displaystyle=block))
