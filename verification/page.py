"""The ledger as one HTML file, with mathematics in MathML so that it needs no network."""

import re
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from markupsafe import Markup

import look
from verification.ledger import Record
from verification.proofs import coq


def render(run: Record, entries: list[Record]) -> str:
    environment = look.templates(Path(__file__).parent)
    environment.filters.update(prose=prose, matrix=matrix, anchor=anchor)
    template = environment.get_template("page.html")
    sections = {title: list(members) for title, members in groupby(entries, itemgetter("section"))}
    return template.render(run=run, claims=entries, sections=sections, statements=coq.statements())


def anchor(text: str) -> str:
    return re.sub(r"\W+", "-", text.lower())


def prose(text: str) -> Markup:
    """Escape the text, and typeset what stands between dollar signs."""
    parts = text.split("$")
    return Markup().join(look.formula(part) if i % 2 else part for i, part in enumerate(parts))


def matrix(rows: list[list[str]], name: str) -> Markup:
    symbol = name if len(name.split("_")[0]) == 1 else rf"\mathrm{{{name}}}"
    body = r" \\ ".join(" & ".join(row) for row in rows)
    if len(rows) > 1 or len(rows[0]) > 1:
        body = rf"\begin{{matrix}} {body} \end{{matrix}}"
    return look.formula(f"{symbol} = {body}")
