"""The manual's generated text. A page marks the place of each with the line `<!-- name -->`."""

import argparse
import re
from collections.abc import Collection, Mapping

from benchmarks.command import STUDIES, committed_report
from distr.cli.arguments import build_parser
from reports import manual
from reports.analysis.results import COMMITTED, Results

_MARKER = re.compile(r"^<!-- ([\w-]+) --> *$", re.MULTILINE)
_TABLE = re.compile(r"(?:^\|.*\n)+", re.MULTILINE)
_LONG = 30  # rows, which is about a screen


def generate() -> dict[str, str]:
    """The Markdown for each name. It needs the committed results, and no data set."""
    studies = {name: committed_report(name) for name in STUDIES}
    return studies | manual.sections(Results.read(COMMITTED)) | {"help": _help()}


def misplaced(pages: Mapping[str, str], names: Collection[str]) -> list[str]:
    """What is wrong, unless the markers in the text of `pages` are `names`, each of them once."""
    places: dict[str, list[str]] = {name: [] for name in names}
    faults = []
    for page, text in pages.items():
        for name in _MARKER.findall(text):
            if name in places:
                places[name].append(page)
            else:
                faults.append(f"{page} asks for {name}, which is none of {', '.join(names)}.")
    for name, found in places.items():
        if not found:
            faults.append(f"No page shows the table {name}. Add the line <!-- {name} --> to one.")
        elif len(found) > 1:
            faults.append(f"The table {name} stands in {' and '.join(found)}. Keep one place.")
    return faults


def fill(page: str, generated: Mapping[str, str]) -> str:
    """Replace each marker in the text of a page. A long table is folded away."""

    def text(marker: re.Match[str]) -> str:
        unbroken = generated.get(marker[1], "").replace(" ± ", "&nbsp;±&nbsp;")
        return _TABLE.sub(_fold, f"\n{unbroken}\n")

    return _MARKER.sub(text, page)


def _fold(table: re.Match[str]) -> str:
    rows = table[0].count("\n") - 2
    if rows <= _LONG:
        return table[0]
    return f"<details><summary>Show the table of {rows} rows</summary>\n\n{table[0]}\n</details>\n"


def _help() -> str:
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    sections = []
    for parser in commands.choices.values():
        parser.formatter_class = lambda prog: argparse.HelpFormatter(prog, width=84)
        sections.append(f"### {parser.prog}\n\n```text\n{parser.format_help()}```")
    return "\n\n".join(sections)
