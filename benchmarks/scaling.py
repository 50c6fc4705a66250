"""Fits of up to 70,000 rows: against N and n, and on one thread and on two."""

from itertools import chain

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from benchmarks.cases import Case
from benchmarks.methods import ALL_METHODS
from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.tables import markdown

# The slower a method, the fewer its cases.
_ROWS = {
    "distr": (3000, 10_000, 70_000),
    "kmeans-tsne": (3000, 10_000, 70_000),
    "umap-minibatch": (10_000, 30_000),
}
_PROTOTYPES = {
    "distr": (100, 600, 3000),
    "kmeans-tsne": (100, 600, 3000),
    "umap-minibatch": (100, 3000),
}
_AGAINST = {
    "Rows, for n = 100": [
        Case(method, f"FMNIST70K:{size}", 100) for method in _ROWS for size in _ROWS[method]
    ],
    "Prototypes, for 10,000 rows": [
        Case(method, "FMNIST70K:10000", n) for method in _ROWS for n in _PROTOTYPES[method]
    ],
}
_DRAWN = [case for cases in _AGAINST.values() for case in cases]
PAIRS = [
    [Case("distr", "FMNIST70K:60000", n, threads=threads) for threads in (1, 2)]
    for n in (200, 800, 6400)
]


def report(stored: Rows) -> str:
    lines = []
    for pair in PAIRS:
        line = [f"{pair[0].n:,}"]
        if any(case.name not in stored for case in pair):
            lines.append([*line, "not measured"])
            continue
        one, two = (stored[case.name] for case in pair)
        figures = one["seconds"], two["seconds"], one["seconds"] / two["seconds"]
        same = "Yes" if one["labels_digest"] == two["labels_digest"] else "No"
        lines.append([*line, *(f"{figure:.2f}" for figure in figures), same])
    return markdown(["n", "One thread (s)", "Two threads (s)", "Speed-up", "Same labels"], lines)


def figures(stored: Rows) -> dict[str, Figure]:
    """Draw the cases, all of Fashion-MNIST, once each has been measured."""
    if any(case.name not in stored for case in _DRAWN):
        return {}
    with sns.axes_style("whitegrid"):
        figure = Figure(figsize=(9, 6), dpi=110, layout="constrained")
        columns = figure.subplots(2, 2, sharex="col", sharey="row").T
        for (time, memory), (label, cases), x in zip(
            columns, _AGAINST.items(), ("rows", "n"), strict=True
        ):
            points = pd.DataFrame(
                stored[case.name] | {"n": case.n, "Method": ALL_METHODS[case.method].title}
                for case in cases
            )
            lines = {"x": x, "hue": "Method", "marker": "o", "palette": "colorblind"}
            sns.lineplot(points, y="seconds", ax=time, legend=False, **lines)
            sns.lineplot(points, y=points.peak_bytes / 1e9, ax=memory, legend=x == "rows", **lines)
            time.set(xscale="log", yscale="log", ylabel="Warm time on one thread (s)")
            memory.set(xlabel=label, ylabel="Peak memory (GB)", xticks=points[x].unique())
            memory.xaxis.set_major_formatter("{x:,.0f}")
            memory.tick_params(which="minor", labelbottom=False)
            time.yaxis.set_major_formatter("{x:g}")
        memory.set_ylim(bottom=0)
    return {"scaling.png": figure}


PLAN = {case.name: case.measure for case in chain(*PAIRS, _DRAWN)}
STUDY = Study(PLAN, report, timed=True, pictures=figures)
