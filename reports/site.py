"""The report as a folder: one page, with a file for each figure and table."""

import shutil
import tempfile
from codecs import BOM_UTF8
from pathlib import Path

import jinja2
import pandas as pd
from tqdm import tqdm

from distr.write.tables import csv
from reports import items, latex
from reports.analysis import tables
from reports.analysis.results import Results
from reports.analysis.robustness import findings, frame
from reports.blocks import blocks, is_published
from reports.figures import style
from website import look

_MARK = ".distr-report"


def build(results: Results, folder: Path) -> list[str]:
    """Write the site, whole or not at all. Returns the items that the results could not fill."""
    if folder.exists() and any(folder.iterdir()) and not (folder / _MARK).exists():
        raise ValueError(f"{folder} holds files that are not a report. Name another folder.")
    folder.parent.mkdir(parents=True, exist_ok=True)
    sections = {
        "The tables behind the main questions": items.of_the_questions(results),
        "The paper's tables and figures": items.of_the_paper(results),
        "Beyond the paper": items.further(results),
    }
    summary, comparisons = items.summary(results), items.every_comparison(results)
    every = [summary, comparisons, *(item for section in sections.values() for item in section)]
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch, style.theme():
        draft = Path(scratch, "site")
        draft.mkdir()
        frames = {item.name: _save(item, results, draft) for item in tqdm(every, "Drawing")}
        page = _template().render(
            results=results,
            sections=sections,
            frames=frames,
            summary=summary,
            comparisons=comparisons,
            conclusions=[(each, frame(found)) for each, found in findings(results)],
            failures=tables.failures(results),
            versions=sorted({*results.table.version, *results.wide.version}),
        )
        (draft / "index.html").write_text(page, encoding="utf-8")
        (draft / _MARK).touch()
        if folder.exists():
            shutil.move(folder, Path(scratch, "before"))
        draft.rename(folder)
    return [item.name for item in every if item.make is None]


def _save(item: items.Item, results: Results, folder: Path) -> pd.DataFrame | None:
    """Returns the item if it is a table."""
    made, stem = item.make() if item.make else None, folder / item.slug
    if isinstance(made, pd.DataFrame):
        stem.with_suffix(".csv").write_bytes(BOM_UTF8 + csv(made.to_dict("list")))
        stem.with_suffix(".tex").write_text(latex.tabular(made), encoding="utf-8")
        return made
    if made is not None:
        if results.profile.samples:
            made.supxlabel("Reduced run: not evidence about the paper", color="crimson")
        made.savefig(stem.with_suffix(".png"), dpi=150)
        made.set_layout_engine("none")  # the layout is the slow part, and is now done
        made.savefig(stem.with_suffix(".pdf"), dpi=300, metadata={"CreationDate": None})
    return None


def _template() -> jinja2.Template:
    return look.templates(Path(__file__).parent).get_template(
        "page.html", globals={"blocks": blocks, "is_published": is_published}
    )
