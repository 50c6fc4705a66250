"""A comparison as one HTML file that needs no network: the leads, the maps, then the tables."""

import base64
import io
import json
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from matplotlib import rc_context
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from distr.comparison import pictures, provenance, summaries
from distr.comparison.scoring import SCORES
from distr.plots.classes import Classes
from distr.write.folder import write_whole

NAME = "index.html"
_MARK = b'<meta name="generator" content="distr compare">'
_MOST_IN_LEGEND = 50


def check(folder: Path) -> None:
    """Raise unless the page can be written there without replacing someone else's."""
    if (path := folder / NAME).exists() and _MARK not in path.read_bytes():
        raise ValueError(f"{path} was not written by distr. Move it, or name another folder.")


def write(
    folder: Path,
    parts: Mapping[str, pd.DataFrame],
    reference: str,
    classes: Mapping[str, Classes | None],
    controls: Collection[str] = (),
    scores: Collection[str] = SCORES,
) -> None:
    """`parts` are tables of runs, each with leads of its own. `classes` colour each set's maps."""
    check(folder)
    table = pd.concat(parts.values(), ignore_index=True)
    scores = [score for score in scores if table[score].notna().any()]
    leads = {title: summaries.lead_table(runs, reference, scores) for title, runs in parts.items()}
    led = {title: parts[title] for title, lines in leads.items() if lines.Sets.any()}
    failures = table[table.error != ""].groupby(["method", "error"], sort=False).dataset
    seconds = table.groupby(["dataset", "n_prototypes", "method"]).seconds.median()
    means = summaries.score_table(table, scores)
    template = files(__package__).joinpath("page.html").read_text("utf-8")
    page = jinja2.Template(template, autoescape=True, trim_blocks=True).render(
        reference=reference,
        counts=table[["method", "dataset", "seed"]].nunique(),
        picture=_svg(pictures.leads(led, reference, scores, controls)) if led else None,
        cautions=summaries.cautions(table, reference, scores),
        sets=_maps(table, classes),
        leads={title: leads[title].reset_index() for title in led},
        means=means.assign(Seconds=seconds.map("{:.3g}".format, "ignore")).fillna("").reset_index(),
        failures=[(*cause, len(names), names.unique()) for cause, names in failures],
        credit=provenance.credit(table),
    )
    write_whole(folder / NAME, page.encode(errors="backslashreplace"))


def _svg(figure: Figure) -> str:
    """In base64. Its text stays text, which the browser can show in any script."""
    content = io.BytesIO()
    with rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(content, format="svg", metadata={"Date": None})
    return base64.b64encode(content.getvalue()).decode()


def _maps(table: pd.DataFrame, classes: Mapping[str, Classes | None]) -> list[dict[str, Any]]:
    """For each data set and size, the map of each method at the first seed that gave one."""
    drawn = table[table["map"].notna()].drop_duplicates(["dataset", "n_prototypes", "method"])
    sets = []
    for (name, n), runs in drawn.groupby(["dataset", "n_prototypes"], sort=False):
        known = classes.get(name) or Classes.of(None, 1)
        colors = [to_hex(color) for color in known.colors]
        maps = {run.method: list(_discs(run.map, colors)) for run in runs.itertuples()}
        legend = (
            [] if len(known.names) > _MOST_IN_LEGEND else zip(known.names, colors, strict=False)
        )
        sets.append({"name": name, "n": int(n), "maps": maps, "legend": list(legend)})
    return sets


def _discs(text: str, colors: Sequence[str]) -> Iterator[tuple[int, int, int, str]]:
    """x, y, radius and colour, with the small discs last, so that they lie on top."""
    prototypes = np.array(json.loads(text))
    total = prototypes[:, 2].sum()
    for x, y, size, kind in prototypes[np.argsort(-prototypes[:, 2], kind="stable")].tolist():
        yield x, -y, max(round(300 * (size / total) ** 0.5), 4), colors[min(kind, len(colors) - 1)]
