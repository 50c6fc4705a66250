"""Rows of measurements as Markdown tables."""

from collections.abc import Iterable, Sequence

from tabulate import tabulate

from benchmarks.cases import Case
from benchmarks.store import Rows
from distr.comparison.store import Row

SCORES = {"homogeneity": "Homogeneity", "silhouette": "Silhouette", "kmeans_nmi": "NMI"}
COSTS = ("Time (s)", "Relative time", "Memory (GB)")
_DATA_TITLES = {
    "FMNIST": "Fashion-MNIST",
    "FMNIST70K": "Fashion-MNIST",
    "ZEISEL1": "Zeisel",
    "ADT13": "adt13",
    "synthetic": "Synthetic",
    "synthetic32": "Synthetic, float32",
}


def markdown(headers: list[str], lines: list[list]) -> str:
    """A table whose short lines end in blanks."""
    padded = [line + [""] * (len(headers) - len(line)) for line in lines]
    return tabulate(padded, headers, "github", disable_numparse=True)


def data_title(data: str) -> str:
    name = data.partition(":")[0]
    return _DATA_TITLES.get(name, name)


def costs(row: Row | None, reference: Row | None) -> list[str]:
    """The cells under `COSTS`. The relative time is the row's over the reference's."""
    if not row:
        return ["not measured"]
    relative = _rounded(row["seconds"] / reference["seconds"]) if reference else ""
    return [_rounded(row["seconds"]), relative, f"{row['peak_bytes'] / 1e9:.2f}"]


def comparisons(groups: Iterable[Sequence[Case]], stored: Rows) -> str:
    """A line for each case. Those of a group have one input, and times relative to the first's."""
    lines = []
    for cases in groups:
        first, reference = cases[0], stored.get(cases[0].name)
        rows = f"{reference['rows']:,}" if reference else ""
        for case in cases:
            row = stored.get(case.name, {})
            task = [data_title(first.data), rows, f"{first.n:,}"] if case is first else [""] * 3
            scores = [f"{row[key]:.1f}" for key in SCORES if key in row]
            lines.append([*task, case.title, *costs(row, reference), *scores])
    return markdown(["Data", "Rows", "n", "Method", *COSTS, *SCORES.values()], lines)


def _rounded(value: float) -> str:
    return f"{value:.{0 if value >= 100 else 1 if value >= 10 else 2}f}"
