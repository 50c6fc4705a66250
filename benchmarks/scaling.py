"""The plots of time and memory against N and against n."""

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from benchmarks.cases import Case
from benchmarks.methods import ALL_METHODS
from benchmarks.store import Rows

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
CASES = [case for cases in _AGAINST.values() for case in cases]


def figures(stored: Rows) -> dict[str, Figure]:
    """Draw the cases, all of Fashion-MNIST, once each has been measured."""
    if any(case.name not in stored for case in CASES):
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
