"""A table of text as LaTeX, for the booktabs package."""

from collections.abc import Iterable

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

# The characters, with the gaps between columns, that fit the line of an article at two sizes.
_AT_NORMAL_SIZE, _AT_SCRIPT_SIZE = 70, 100


def tabular(table: pd.DataFrame) -> str:
    """A table that is too wide for the line is set smaller, with cells that wrap."""
    parts = blocks(table)
    text = table[parts[0][1].columns].astype(str)
    widths = [max(map(len, [name, *text[name]])) for name in text]
    wide = sum(widths) + 2 * len(widths) > _AT_NORMAL_SIZE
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


def _wrapping(text: pd.DataFrame, widths: list[int]) -> str:
    """Columns that share the line. The widest ones give way first, down to their longest word."""
    words = [max(map(len, " ".join([name, *text[name]]).split())) for name in text]
    for cap in range(max(widths), 0, -1):
        shares = [
            max(word + 1, min(width, cap)) + 2 for word, width in zip(words, widths, strict=True)
        ]
        if sum(shares) <= _AT_SCRIPT_SIZE:
            break
    total = max(sum(shares), _AT_SCRIPT_SIZE)
    return "".join(
        rf"p{{\dimexpr {1000 * share // total / 1000}\linewidth-2\tabcolsep}}" for share in shares
    )
