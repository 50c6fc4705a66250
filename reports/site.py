"""The report as a folder: one page, with a file for each figure and table."""

import io
from codecs import BOM_UTF8
from pathlib import Path

import jinja2
import pandas as pd
from matplotlib.figure import Figure
from tqdm import tqdm

import look
from distr.write.folder import write_whole
from distr.write.tables import csv
from reports import items, latex
from reports.analysis import tables
from reports.analysis.results import Results
from reports.analysis.robustness import findings, frame
from reports.blocks import blocks, is_published
from reports.experiments.profiles import Profile
from reports.figures import style

_MARK = ".distr-report"  # which lists the files that were written with it


def build(results: Results, folder: Path) -> list[str]:
    """Write the site, once all of it is drawn. Returns the items that the results cannot fill."""
    if folder.exists() and any(folder.iterdir()) and not (folder / _MARK).exists():
        raise ValueError(f"{folder} holds files that are not a report. Name another folder.")
    sections = {
        "The tables behind the main questions": items.of_the_questions(results),
        "The paper's tables and figures": items.of_the_paper(results),
        "Beyond the paper": items.further(results),
    }
    summary, comparisons = items.summary(results), items.every_comparison(results)
    every = [summary, comparisons, *(item for section in sections.values() for item in section)]
    files: dict[str, bytes] = {}
    frames: dict[str, pd.DataFrame] = {}
    with style.theme():
        for item in tqdm(every, "Drawing"):
            made = item.make() if item.make else None
            if isinstance(made, pd.DataFrame):
                frames[item.name] = made
                files[f"{item.slug}.csv"] = BOM_UTF8 + csv(made.to_dict("list"))
                files[f"{item.slug}.tex"] = latex.tabular(made).encode()
            elif made is not None:
                files[f"{item.slug}.png"], files[f"{item.slug}.pdf"] = _drawn(made, results.profile)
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
    _write(files | {"index.html": page.encode()}, folder)
    return [item.name for item in every if item.make is None]


def _drawn(figure: Figure, profile: Profile) -> tuple[bytes, bytes]:
    """As PNG and as PDF."""
    if profile.samples:
        what = "Made-up data under the paper's names" if profile.stand_ins else "Reduced run"
        at_foot = any(key.get_window_extent().y1 < figure.bbox.y1 / 2 for key in figure.legends)
        note = figure.suptitle if at_foot else figure.supxlabel  # it would lie over that legend
        note(f"{what}: not evidence about the paper", color="crimson")
    figure.savefig(png := io.BytesIO(), format="png", dpi=150)
    figure.set_layout_engine("none")  # the layout is the slow part, and is now done
    figure.savefig(pdf := io.BytesIO(), format="pdf", dpi=300, metadata={"CreationDate": None})
    return png.getvalue(), pdf.getvalue()


def _write(files: dict[str, bytes], folder: Path) -> None:
    """The files of an earlier report go, and any others stay."""
    folder.mkdir(parents=True, exist_ok=True)
    earlier = (folder / _MARK).read_text().split() if (folder / _MARK).exists() else []
    for path in folder.iterdir():
        if path.name in earlier and path.name not in files:
            path.unlink()
    for name, content in ({_MARK: "\n".join(files).encode()} | files).items():
        write_whole(folder / name, content)


def _template() -> jinja2.Template:
    return look.templates(Path(__file__).parent).get_template(
        "page.html", globals={"blocks": blocks, "is_published": is_published}
    )
