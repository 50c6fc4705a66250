"""A comparison as one HTML file that needs no network: who leads, by how much, then each set."""

import json
import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup
from matplotlib.colors import to_hex

from distr import discs
from distr.comparison import provenance, ranking, summaries
from distr.comparison.scoring import RANKED, SCORES
from distr.plots.classes import palette
from distr.write.folder import write_whole

NAME = "index.html"
_MARK = b'<meta name="generator" content="distr compare">'
# From the root of a path to its last folder, or to its end unless that is a file's name.
_FOLDERS = re.compile(
    r"""(?<![^\s'"(\[=:,])(?:[A-Za-z]:|~)?[/\\]+(?:[^/\\\s'"]+(?: [^/\\\s'"]+)*[/\\]+)+"""
    r"""(?:[\w-]+(?![\w-]|\.\w))?"""
)
_LINE = 22  # pixels, for a name beside the plot of ranks against times
_SHORTEST = 1e-3  # seconds, on that plot


def check(folder: Path) -> None:
    """Raise unless the page can be written there without replacing someone else's."""
    if (path := folder / NAME).exists() and _MARK not in path.read_bytes():
        raise ValueError(f"{path} was not written by distr. Move it, or name another folder.")


def write(folder: Path, page: str) -> None:
    check(folder)
    folder.mkdir(parents=True, exist_ok=True)
    write_whole(folder / NAME, page.encode(errors="backslashreplace"))


def render(
    parts: Mapping[str, pd.DataFrame],
    reference: str,
    controls: Collection[str] = (),
    remarks: Sequence[str] = (),
) -> str:
    """`parts` are tables of runs, each with a ranking of its own. The first gives the headline.

    The `controls` are shown, but neither ranked nor marked as the best.
    """
    table = pd.concat(parts.values(), ignore_index=True)
    scores = [score for score in SCORES if table[score].notna().any()]
    failed = table[~table.error.isin(["", summaries.PENDING])]
    failures = failed.groupby(["method", "error"], sort=False).dataset
    templates = jinja2.Environment(autoescape=True, trim_blocks=True, finalize=_without_folders)
    template = templates.from_string(files(__package__).joinpath("page.html").read_text("utf-8"))
    return template.render(
        reference=reference,
        scores={score: SCORES[score] for score in scores},
        ranked_scores=RANKED,
        counts=table[["method", "dataset", "seed"]].nunique(),
        cautions=[*remarks, *summaries.cautions(table, reference, scores)],
        parts={
            title: _part(runs, reference, controls, scores)
            for title, runs in parts.items()
            if len(runs)
        },
        failures=[(*cause, len(names), names.unique()) for cause, names in failures],
        credit=provenance.credit(table),
    )


def _without_folders(value: Any) -> Any:
    """The page is meant to be sent, and names, notes and errors may all hold a user's paths."""
    is_text = isinstance(value, str) and not isinstance(value, Markup)
    return _FOLDERS.sub("…/", value) if is_text else value


def _part(
    runs: pd.DataFrame, reference: str, controls: Collection[str], scores: Sequence[str]
) -> dict[str, Any]:
    ranked, sets = ranking.ranking(runs, controls), runs.dataset.nunique()
    by_set = _means(runs, scores)
    # A mean over only the sets that a method finished could not be set beside the others.
    by_method = by_set.groupby("method", sort=False)
    means = by_method.mean().where(by_method.count() == by_method.count().max())
    order = [*ranked.index, *means.index.difference(ranked.index, sort=False)]
    finished = by_set.cpu_seconds.groupby("method").count()
    leads = summaries.leads(runs, reference, scores)
    return {
        "headline": ranking.headline(ranked),
        "ranked": ranked.to_dict("index"),
        "sets": sets,
        "finished": finished.to_dict(),
        "lines": _lines(means.loc[order], scores, controls),
        "plot": _plot(ranked.join(means.cpu_seconds, how="inner").dropna(subset="cpu_seconds")),
        "leads": summaries.lead_table(runs, reference, scores).reindex(order).dropna(),
        "signs": ((leads.low > 0).astype(int) - (leads.high < 0)).to_dict(),
        "each_set": [
            _one_set(own, order, controls, scores)
            for _, own in runs.groupby(["dataset", "n_prototypes"], sort=False)
        ],
    }


def _means(runs: pd.DataFrame, scores: Sequence[str]) -> pd.DataFrame:
    """By method and set. The time is a median, since a first run may include compilation."""
    means = summaries.means(runs, [*scores, "in_use"])
    seconds = runs.groupby(["method", "dataset"]).cpu_seconds.median()
    return means.assign(cpu_seconds=seconds).where(means.in_use.notna(), axis=0)


def _lines(
    means: pd.DataFrame, scores: Sequence[str], controls: Collection[str]
) -> list[dict[str, Any]]:
    """For each method, its scores in points with whether each is the best, and its costs."""
    points = (100 * means[list(scores)]).round(1)
    rivals = points[~points.index.isin(controls)]
    best = rivals.eq(rivals.max()).reindex(points.index, fill_value=False) & (len(rivals) > 1)
    return [
        {
            "name": name,
            "control": name in controls,
            "scores": [(_text(points.at[name, s], "z.1f"), best.at[name, s]) for s in scores],
            "in_use": _text(means.at[name, "in_use"], ".0f"),
            "seconds": _seconds(means.at[name, "cpu_seconds"]),
        }
        for name in means.index
    ]


def _text(value: float, form: str) -> str:
    return "" if pd.isna(value) else format(value, form)


def _seconds(value: float) -> str:
    return _text(value, ".3f" if value < 0.1 else ".2f" if value < 10 else ",.0f")


def _plot(ranked: pd.DataFrame) -> dict[str, Any] | None:
    """Mean rank downwards, in pixels, against the logarithm of time, in per cent of the width."""
    if len(ranked) < 2:
        return None
    logs = np.log10(ranked.cpu_seconds.clip(lower=_SHORTEST))
    low, high = math.floor(logs.min()), math.floor(logs.max()) + 1
    best, worst = math.floor(ranked.mean_rank.min()), math.floor(ranked.mean_rank.max()) + 1
    height = max(_LINE * (len(ranked) + 3), 7 * _LINE)

    def x(log: float) -> float:
        return round(8 + 80 * (log - low) / (high - low), 1)

    def y(rank: float) -> int:
        return round(_LINE + (height - 2 * _LINE) * (min(rank, worst) - best) / (worst - best))

    # Each name stays level with its dot, unless it must make room for another.
    steps = _LINE * np.arange(len(ranked))
    names = np.maximum.accumulate(ranked.mean_rank.map(y) - steps)
    names = np.minimum(names, height - _LINE // 2 - steps[-1]) + steps
    reach = ranked.mean_rank.min() + ranked.critical_difference.iloc[0]
    return {
        "height": height,
        "dots": [(m, names[m], x(logs[m]), y(ranked.mean_rank[m])) for m in ranked.index],
        "times": [(x(log), f"{10.0**log:g}") for log in range(low, high + 1)],
        "ranks": [(y(rank), rank) for rank in range(best, worst + 1)],
        "band": (y(ranked.mean_rank.min()), y(reach)) if ranked.differs.any() else None,
    }


def _one_set(
    runs: pd.DataFrame, order: Sequence[str], controls: Collection[str], scores: Sequence[str]
) -> dict[str, Any]:
    """At one size. Each method's map is that of the first seed that gave one."""
    about = json.loads(next(iter(runs.about.dropna()), '{"classes": 0, "names": []}'))
    tones = (map(to_hex, palette(about["classes"] or 1, dark)) for dark in (False, True))
    colors = [f"light-dark({light},{dark})" for light, dark in zip(*tones, strict=True)]
    places = ranking.places(runs, controls).mean().sort_values(kind="stable")
    means = _means(runs, scores).droplevel("dataset")
    order = [*places.index, *(name for name in order if name in means.index.drop(places.index))]
    maps = runs.dropna(subset="map").drop_duplicates("method").set_index("method")["map"]
    return {
        "name": runs.dataset.iloc[0],
        "n": runs.n_prototypes.iloc[0],
        "about": about,
        "first": list(places.index[places == places.min()]) if len(places) > 1 else [],
        "lines": _lines(means.loc[order], scores, controls),
        "maps": {name: list(_discs(maps[name], colors)) for name in order if name in maps},
        "legend": list(zip(about["names"], colors, strict=False)),
    }


def _discs(text: str, colors: Sequence[str]) -> Iterator[tuple[str, list[list[int]]]]:
    """For each colour, the x, y and radius of its discs. The smaller classes lie on top."""
    prototypes = np.array(json.loads(text))
    points, sizes, kinds = prototypes[:, :2], prototypes[:, 2], prototypes[:, 3].astype(int)
    radii = discs.radii(sizes / sizes.sum(), points).clip(min=12)
    circles = np.column_stack([points * [1, -1], radii]).round().astype(int)
    for kind in sorted(set(kinds), key=lambda kind: -sizes[kinds == kind].sum()):
        yield colors[kind], circles[kinds == kind].tolist()
