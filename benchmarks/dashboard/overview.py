"""The table that opens the dashboard: the newest code against the release before it."""

from dataclasses import dataclass
from itertools import product
from urllib.parse import urlencode

from benchmarks.dashboard.published import Site

_ROWS = (
    ("The command, on 1,797 digits", "command.SmallJob", (50,)),
    ("The command, on 15,000 cells", "command.Reduce", (15_000, 5000)),
    ("Its first run after an install", "command.FirstRun", (1500, 500)),
    ("A default fit of 2,000 rows", "fits.Size", (2000, 50)),
    ("A default fit of 20,000 rows", "fits.Threads", (20_000, 200, 1)),
    ("100,000 rows, with each version's default n", "devices.DefaultModel", (100_000, "cpu")),
    ("A fit with 1,600 prototypes", "fits.ManyPrototypes", (8000, 1600)),
    ("The paper's recipe, on 6,000 rows", "devices.Paper", (6000, "float64", "cpu")),
)
# For each column, the names that its measure goes by.
_MEASURES = (("track_time",), ("peakmem_run", "track_peak_memory"), ("track_shortfall",))
_NOISE = {"reference workloads": 0.15, "bytes": 0.05, "points": 0.05}  # as a share


@dataclass(frozen=True)
class Cell:
    before: float
    after: float
    unit: str
    link: str

    @property
    def change(self) -> float:
        return self.after / self.before - 1

    @property
    def verdict(self) -> str:
        if abs(self.change) <= _NOISE[self.unit]:
            return "level"
        return "better" if self.change < 0 else "worse"


@dataclass(frozen=True)
class Overview:
    machine: str
    release: str
    revision: int
    rows: dict[str, list[Cell | None]]


def overview(site: Site) -> Overview | None:
    """On the first machine that has measured both a release and later code."""
    for machine in site.machines:
        *earlier, newest = sorted(site.revisions(machine)) or [0]
        for release in (revision for revision in reversed(earlier) if revision in site.releases):
            rows = {
                title: [_cell(site, machine, kind, own, case, release, newest) for own in _MEASURES]
                for title, kind, case in _ROWS
            }
            if rows := {title: cells for title, cells in rows.items() if any(cells)}:
                return Overview(machine["machine"], site.releases[release], newest, rows)
    return None


def _cell(
    site: Site,
    machine: dict[str, str],
    kind: str,
    measures: tuple[str, ...],
    case: tuple,
    *revisions: int,
) -> Cell | None:
    for name in (f"{kind}.{measure}" for measure in measures):
        graph = site.graph(machine, name)
        if not all(revision in graph for revision in revisions):
            continue
        benchmark, params = site.index["benchmarks"][name], tuple(map(repr, case))
        place = list(product(*benchmark["params"])).index(params)
        before, after = (graph[revision][place] for revision in revisions)
        if before and after is not None:
            chosen = zip((f"p-{key}" for key in benchmark["param_names"]), params, strict=True)
            query = urlencode([("machine", machine["machine"]), *chosen])
            return Cell(before, after, benchmark["unit"], f"#{name}?{query}")
    return None
