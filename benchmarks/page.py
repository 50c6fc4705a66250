"""Putting a report into the performance page, so that each figure stands in one place."""

from pathlib import Path

_END = "<!-- end -->"


def fill(page: Path, name: str, report: str) -> None:
    """Replace what lies between the comments `name` and "end" with `report`."""
    before, opening, rest = page.read_text(encoding="utf-8").partition(f"<!-- {name} -->")
    _, closing, after = rest.partition(_END)
    if not closing:
        raise ValueError(f"{page} has no place for this table. Add <!-- {name} --> and {_END}.")
    draft = page.with_suffix(".draft")
    draft.write_text(f"{before}{opening}\n\n{report}\n{closing}{after}", encoding="utf-8")
    draft.replace(page)
