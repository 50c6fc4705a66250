"""What each default changes, by turning it off: `python -m benchmarks.defaults`."""

from benchmarks import command
from benchmarks.methods import METHODS, VARIANTS
from benchmarks.peers import SCORES, group, markdown, summary
from benchmarks.store import Store

_DATA = ("COIL", "PBMC", "ZEISEL1")  # those small enough for a dense affinity to be quick
LINES = [group(method, data, seeds=3) for data in _DATA for method in ("distr", *VARIANTS)]
PLAN = {case.name: case.measure for cases in LINES for case in cases}


def report(store: Store) -> str:
    lines = []
    for cases in LINES:
        line = [cases[0].data, METHODS[cases[0].method].title]
        if any(case.name not in store.rows for case in cases):
            lines.append([*line, "not measured"])
            continue
        row = summary(store, cases)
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


if __name__ == "__main__":
    command.main("defaults", PLAN, report)
