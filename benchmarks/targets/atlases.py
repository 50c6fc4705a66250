"""The targets for many prototypes, many rows and several processes."""

from collections.abc import Iterable
from functools import partial

from benchmarks import scaling
from benchmarks.cases import ColdStart
from benchmarks.peers import Group, group, summary
from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.targets.findings import Finding, Target, peak, score_gap, table, time_ratio
from benchmarks.targets.sharded import LIMIT, Sharded


def homogeneity_lead(stored: Rows, ours: Group, theirs: Group) -> Finding:
    a, b = (summary(stored, cases)["homogeneity"] for cases in (ours, theirs))
    return a - b, f"{a:.1f} against {b:.1f}"


def compile_ratio(stored: Rows, *groups: Group) -> Finding:
    """From each version's first fit with an empty cache, and then with a filled one."""
    cold, warm, old_cold, old_warm = (summary(stored, g)["rehearsal_seconds"] for g in groups)
    return (cold - warm) / (
        old_cold - old_warm
    ), f"{cold - warm:.1f} s / {old_cold - old_warm:.1f} s"


def traffic(stored: Rows, cases: Group) -> Finding:
    row = summary(stored, cases)
    moved = row["traffic_bytes"] / row["rows"]
    return row["peak_bytes"] / 1e9, f"{row['seconds']:.0f} s, {moved:.0f} bytes moved for each row"


def _targets() -> Iterable[Target]:
    mnist, million = group("distr", "MNIST"), "synthetic:1000000"
    few, many = (group("distr", million, n) for n in (1000, 13_333))
    released = group("release", million, 1000)
    starts = (ColdStart("distr"),), mnist, (ColdStart("release"),), released
    yield Target(
        "First run", "Time spent compiling, over e219416's", "at most", 0.5, compile_ratio, starts
    )
    quantity, tsne = "Times faster than openTSNE then k-means", group("tsne-kmeans", "MNIST")
    yield Target("MNIST, n = 110", quantity, "at least", 80, time_ratio, (tsne, mnist))

    fashion = tuple(group("distr", "FMNIST70K:60000", n) for n in (6400, 800))
    quantity = "Time of n = 6,400 over n = 800"
    yield Target("Fashion-MNIST, 60,000 rows", quantity, "at most", 3, time_ratio, fashion)

    row = partial(Target, "adt13, 422,682 cells, n = 5,636")
    ours, umap = (group(method, "ADT13", 5636) for method in ("distr", "umap-minibatch"))
    quantity = "Times faster than umap-learn then mini-batch k-means"
    yield row(quantity, "at least", 20, time_ratio, (umap, ours))
    yield row("Lead in homogeneity", "at least", 0, homogeneity_lead, (ours, umap))
    yield row("Peak memory (GB)", "under", 2, peak, (ours,))

    row = partial(Target, "Synthetic, 1,000,000 rows, n = 1,000")
    yield row("Times faster than e219416", "at least", 2, time_ratio, (released, few))
    yield row("Peak memory (GB)", "under", 2.5, peak, (few,))
    row = partial(Target, "The same, n = 13,333")
    yield row("Time over that of n = 1,000", "at most", 2, time_ratio, (many, few))
    yield row("Peak memory (GB)", "under", 3, peak, (many,))

    row = partial(Target, "Synthetic, 10,000,000 float32 rows, n = 10,000, two threads")
    largest, tenth = (
        group("distr", f"synthetic32:{n * 1000}", n, threads=2) for n in (10_000, 1000)
    )
    yield row("Time over a million rows' at n = 1,000", "at most", 15, time_ratio, (largest, tenth))
    yield row("Peak memory (GB)", "under", 18, peak, (largest,))

    for title, data, n in (
        ("Synthetic, 1,000,000 rows", million, 1000),
        ("adt13", "ADT13", 5636),
        ("Fashion-MNIST", "FMNIST70K:60000", 800),
    ):
        row, local = partial(Target, f"{title}, sharded"), group("distr", data, n, seeds=3)
        shards = tuple(Sharded(data, n, case.seed) for case in local)
        quantity = "Largest gap to the local fit's scores"
        yield row(quantity, "at most", 1.5, score_gap, (shards[:1], local[:1]))
        yield row(f"{quantity}, over three seeds", "at most", 1.5, score_gap, (shards, local))
        yield row("Peak memory of a worker (GB)", "under", LIMIT / 1e9, traffic, (shards,))


TARGETS = list(_targets())
_CASES = [*(case for each in TARGETS for cases in each.groups for case in cases), *scaling.CASES]
PLAN = {case.name: case.measure for case in _CASES}
STUDY = Study(
    PLAN,
    partial(table, TARGETS, judged=False),
    timed=True,
    pictures=scaling.figures,
    verdicts=partial(table, TARGETS, judged=True),
)
