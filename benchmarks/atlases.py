"""Fits of up to ten million rows, in one process and in shards."""

from benchmarks.cases import Case
from benchmarks.sharded import Sharded
from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.tables import comparisons, data_title


def _both_ways(data: str, n: int) -> list[Case]:
    return [Case("distr", data, n), Sharded("distr", data, n)]


GROUPS = [
    _both_ways("FMNIST70K:60000", 800),
    [*_both_ways("ADT13", 5636), Case("umap-minibatch", "ADT13", 5636)],
    _both_ways("synthetic:1000000", 1000),
    [Case("distr", "synthetic32:10000000", 10_000, threads=2)],
]
_CASES = [case for cases in GROUPS for case in cases]


def report(stored: Rows) -> str:
    moved = [
        f"{row['traffic_bytes'] / row['rows']:,.0f} ({data_title(case.data)})"
        for case in _CASES
        if "traffic_bytes" in (row := stored.get(case.name, {}))
    ]
    traffic = f"\n\nThe workers sent each other this many bytes for each row: {', '.join(moved)}."
    return comparisons(GROUPS, stored) + (traffic if moved else "")


PLAN = {case.name: case.measure for case in _CASES}
STUDY = Study(PLAN, report, timed=True)
