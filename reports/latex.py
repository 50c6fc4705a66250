"""A table of text as LaTeX, for the booktabs package."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from reports.blocks import blocks, is_published

_ESCAPES = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "→": r"$\to$",
        "±": r"$\pm$",
        "[": "{[}",
        "ε": r"$\varepsilon$",
    }
)

# The line of an article, and the gap between two columns, in digits of the type's size.
_LINE, _GAP = 64, 2.4
_SMALL_LINE, _SMALL_GAP = 86, 1.3


def tabular(table: pd.DataFrame) -> str:
    """A table that is too wide for the line is set smaller, with cells that wrap."""
    parts = blocks(table)
    text = table[parts[0][1].columns].astype(str)
    widths = [max(map(_width, [name, *text[name]])) for name in text]
    wide = sum(widths) + _GAP * len(widths) > _LINE
    aligned = ("l" if text[name].str.match("[A-Za-z]").any() else "r" for name in text)
    columns = _wrapping(text, widths) if wide else "".join(aligned)
    cell = r"\raggedright {}" if wide else "{}"
    end = r" \tabularnewline" if wide else r" \\"

    def line(cells: Iterable[object], font: str = "") -> str:
        escaped = (font + str(each).translate(_ESCAPES) for each in cells)
        return " & ".join(map(cell.format, escaped)) + end

    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", line(text.columns)]
    for heading, rows in parts:
        lines.append(r"\midrule")
        if heading:
            title = heading.translate(_ESCAPES)
            lines.append(rf"\multicolumn{{{len(widths)}}}{{l}}{{\bfseries {title}}} \\")
        lines += [line(row, r"\itshape " * is_published(row)) for row in rows.to_numpy()]
    lines += [r"\bottomrule", r"\end{tabular}"]
    if wide:
        lines = [r"{\scriptsize\setlength{\tabcolsep}{2pt}\noindent", *lines, r"\par}"]
    return "\n".join([*lines, ""])


def _wrapping(text: pd.DataFrame, widths: list[float]) -> str:
    """Columns that share the line. The widest ones give way first, down to their longest word."""
    words = [max(map(_width, " ".join([name, *text[name]]).split())) for name in text]
    for cap in range(_SMALL_LINE, 0, -1):
        shares = np.clip(cap, words, widths) + _SMALL_GAP
        if shares.sum() <= _SMALL_LINE:
            break
    thousandths = (1000 * shares / shares.sum()).astype(int)
    return "".join(rf"p{{\dimexpr {each / 1000}\linewidth-2\tabcolsep}}" for each in thousandths)


def _width(text: str) -> float:
    """Roughly, in digits."""
    return sum(
        0.7 if each in " .,-()[]fijlrt" else 1.6 if each.isupper() or each in "mw+±→%" else 1.05
        for each in text
    )
