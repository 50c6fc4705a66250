"""What each default changes, by turning it off: `python -m benchmarks defaults`."""

import sys

from benchmarks import command
from benchmarks.methods import ALL_METHODS, VARIANTS
from benchmarks.peers import SCORES, group, markdown, summary
from benchmarks.store import Rows
from benchmarks.study import Study

_DATA = ("COIL", "PBMC", "ZEISEL1")  # those small enough for a dense affinity to be quick
LINES = [group(method, data, seeds=3) for data in _DATA for method in ("distr", *VARIANTS)]
PLAN = {case.name: case.measure for cases in LINES for case in cases}


def report(stored: Rows) -> str:
    lines = []
    for cases in LINES:
        line = [cases[0].data, ALL_METHODS[cases[0].method].title]
        if any(case.name not in stored for case in cases):
            lines.append([*line, "not measured"])
            continue
        row = summary(stored, cases)
        figures = [f"{row['seconds']:.2f}", f"{row['in_use']} of {cases[0].n}"]
        lines.append([*line, *figures, *(f"{row[key]:.1f}" for key in SCORES)])
    return "\n\n".join(
        [
            "Over three seeds on one thread: the median warm time, the fewest prototypes in use, "
            "and the mean scores x 100.",
            markdown(
                ["Data", "Fit", "Time (s)", "In use", "Homogeneity", "Silhouette", "NMI"], lines
            ),
        ]
    )


STUDY = Study(PLAN, report, timed=True)

if __name__ == "__main__":
    sys.exit(command.main(["defaults", *sys.argv[1:]]))
