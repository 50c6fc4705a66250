"""Fits of up to 70,000 rows: on one thread and on two, and against N and n."""

from itertools import chain

from benchmarks import scaling
from benchmarks.cases import Case
from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.tables import markdown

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


PLAN = {case.name: case.measure for case in chain(*PAIRS, scaling.CASES)}
STUDY = Study(PLAN, report, timed=True, pictures=scaling.figures)
