"""The plot of time against N."""

from pathlib import Path

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from benchmarks.cases import Case
from benchmarks.methods import METHODS
from benchmarks.store import Store


def plot_scaling(store: Store, cases: list[Case], path: Path) -> None:
    """Draw those of the `cases` that have been measured, if any: a line for each method."""
    points = pd.DataFrame(
        store.rows[case.name] | {"Method": METHODS[case.method].title, "Data": _data(case)}
        for case in cases
        if case.name in store.rows
    )
    if points.empty:
        return
    with sns.axes_style("whitegrid"):
        figure = Figure(figsize=(8, 4.2), layout="constrained")
        axes = figure.subplots()
        lines = {"hue": "Method", "style": "Data", "markers": True, "palette": "colorblind"}
        sns.lineplot(points, x="rows", y="seconds", ax=axes, **lines)
        axes.set(xscale="log", yscale="log", xlabel="Rows", ylabel="Warm time on one thread (s)")
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_major_formatter("{x:g}")
        sns.move_legend(axes, "upper left", bbox_to_anchor=(1, 1), frameon=False)
        figure.savefig(path, dpi=130)


def _data(case: Case) -> str:
    name = "Synthetic" if case.data.startswith("synthetic") else "Fashion-MNIST"
    return f"{name}, n = {case.n:,}"
