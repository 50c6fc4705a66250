"""DistR beside its peers: `python -m benchmarks peers`."""

import sys
from collections.abc import Iterable
from statistics import mean, median

from tabulate import tabulate

from benchmarks import command
from benchmarks.cases import REHEARSAL_ROWS, Case, ColdStart
from benchmarks.methods import ALL_METHODS
from benchmarks.store import Rows
from benchmarks.study import Study
from distr.comparison.store import Row

PROTOTYPES = {"COIL": 120, "PBMC": 108, "ZEISEL1": 107, "MNIST": 110, "FMNIST": 110}
SCORES = ("homogeneity", "silhouette", "kmeans_nmi")  # timed cases skip the label-free scores
_METACELLS = 35  # on PBMC, the one for 75 cells that SEACells advises

Group = tuple[Case, ...]  # the seeds of one line of a table


def group(method: str, data: str, n: int | None = None, seeds: int = 1, threads: int = 1) -> Group:
    return tuple(Case(method, data, n or PROTOTYPES[data], seed, threads) for seed in range(seeds))


def _lines(data: str) -> Iterable[Group]:
    yield from (group(method, data, seeds=3) for method in ("distr", "tsne-kmeans"))
    yield from (group(method, data) for method in ("umap-kmeans", "kmeans-tsne"))
    if data == "PBMC":
        yield from (group(method, data) for method in ("distr-scalar", "recipe"))
        yield from (group(method, data, _METACELLS) for method in ("distr", "seacells"))


LINES = [line for data in PROTOTYPES for line in _lines(data)]
COLD_STARTS = [ColdStart(method) for method in ("distr", "tsne-kmeans", "umap-kmeans", "seacells")]


def summary(stored: Rows, cases: Group) -> Row:
    """The median time, the highest peak and the mean scores. KeyError if a seed is missing."""
    rows = [stored[case.name] for case in cases]
    combine = {"seconds": median, "peak_bytes": max, "in_use": min} | dict.fromkeys(SCORES, mean)
    return rows[0] | {
        key: function([row[key] for row in rows])  # type: ignore[operator]
        for key, function in combine.items()
        if key in rows[0]
    }


def report(stored: Rows) -> str:
    return "\n\n".join(
        [
            "Warm time on one thread, the peak memory of the whole process, and scores x 100. Over "
            "several seeds: the median time, the highest peak, the fewest prototypes in use and "
            "the mean scores. SEACells makes no map, so it has one score.",
            _warm_table(stored),
            "### Cold start",
            f"Seconds to import, and then to make a first fit of {REHEARSAL_ROWS} rows, with "
            "numba's cache filled and empty. openTSNE compiles only because it imports "
            "pynndescent where that is installed, as it is here; the recipe compiles nothing.",
            _cold_table(stored),
        ]
    )


def _warm_table(stored: Rows) -> str:
    lines = []
    for cases in LINES:
        case = cases[0]
        line = [case.data, ALL_METHODS[case.method].title, case.n, len(cases)]
        try:
            row = summary(stored, cases)
        except KeyError:
            lines.append([*line, "not measured"])
        else:
            costs = [f"{row['seconds']:.2f}", f"{row['peak_bytes'] / 1e6:.0f}", row["in_use"]]
            lines.append([*line, *costs, *(f"{row[key]:.1f}" for key in SCORES if key in row)])
    headers = ["Data", "Method", "n", "Seeds", "Time (s)", "Peak (MB)", "In use"]
    return markdown([*headers, "Homogeneity", "Silhouette", "NMI"], lines)


def _cold_table(stored: Rows) -> str:
    lines = []
    for method in dict.fromkeys(cases[0].method for cases in LINES):
        # Every case starts with the same rehearsal, so the filled cache needs no run of its own.
        names = [cases[0].name for cases in LINES if cases[0].method == method]
        filled = next((stored[name] for name in names if name in stored), None)
        if filled and method != "distr-scalar":
            empty = stored.get(ColdStart(method).name)
            figures = [filled["import_seconds"], filled["rehearsal_seconds"]]
            figures += [empty["import_seconds"], empty["rehearsal_seconds"]] if empty else []
            lines.append([ALL_METHODS[method].title, *(f"{figure:.1f}" for figure in figures)])
    headers = ["Method", "Import", "First fit", "Import, empty cache", "First fit, empty cache"]
    return markdown(headers, lines)


def markdown(headers: list[str], lines: list[list]) -> str:
    """A table whose short lines end in blanks."""
    padded = [line + [""] * (len(headers) - len(line)) for line in lines]
    return tabulate(padded, headers, "github", disable_numparse=True)


_CASES: list[ColdStart | Case] = [*COLD_STARTS, *(case for line in LINES for case in line)]
PLAN = {case.name: case.measure for case in _CASES}
STUDY = Study(PLAN, report, timed=True)

if __name__ == "__main__":
    sys.exit(command.main(["peers", *sys.argv[1:]]))
