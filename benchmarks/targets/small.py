"""The targets for up to a few thousand prototypes."""

from collections.abc import Iterable
from functools import partial

from benchmarks.peers import PROTOTYPES, SCORES, group
from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.targets.findings import (
    Target,
    homogeneity_deficit,
    labellings,
    loss_ratio,
    peak,
    score,
    sets_ahead,
    share_in_use,
    silhouette_range,
    table,
    time_ratio,
)

_SCORE_NAMES = dict(zip(SCORES, ("Homogeneity", "Silhouette", "NMI"), strict=True))
_FLOORS = {"MNIST": (88, 44, 79), "PBMC": (93, 44, 70), "COIL": (93, 43, 86)}


def _targets() -> Iterable[Target]:
    ours = {data: group("distr", data, seeds=3) for data in PROTOTYPES}
    tsne = {data: group("tsne-kmeans", data, seeds=3) for data in PROTOTYPES}

    row, recipe = partial(Target, "PBMC, n = 108"), group("recipe", "PBMC")
    yield row("Times faster than the recipe", "at least", 100, time_ratio, (recipe, ours["PBMC"]))
    scalar = group("distr-scalar", "PBMC")
    yield row('"scalar" loss over the recipe\'s', "at most", 1, loss_ratio, (scalar, recipe))

    row, mnist = partial(Target, "MNIST, n = 110"), ours["MNIST"]
    search = group("search", "MNIST", 90)
    yield row("Time over scikit-learn's exact search", "at most", 2.5, time_ratio, (mnist, search))
    yield row("Peak memory (GB)", "under", 1, peak, (mnist,))

    row = partial(Target, "Five sets, against openTSNE then k-means")
    pairs = tuple(cases for data in PROTOTYPES for cases in (ours[data], tsne[data]))
    yield row("Sets ahead in both silhouette and NMI", "at least", 4, sets_ahead, pairs)
    yield row("Largest deficit in homogeneity", "at most", 1.5, homogeneity_deficit, pairs)
    quantity = "Largest range of silhouette over seeds"
    yield Target("Five sets", quantity, "under", 5, silhouette_range, tuple(ours.values()))

    for data, floors in _FLOORS.items():
        row = partial(Target, f"{data}, n = {PROTOTYPES[data]}")
        for key, floor in zip(SCORES, floors, strict=True):
            yield row(_SCORE_NAMES[key], "at least", floor, partial(score, key), (ours[data],))
        yield row("Prototypes in use (%)", "at least", 95, share_in_use, (ours[data],))

    row = partial(Target, "Fashion-MNIST, 70,000 rows, n = 200")
    full = group("distr", "FMNIST70K", 200, seeds=3)
    part, many = group("distr", "FMNIST", 200), group("distr", "FMNIST70K", 1000)
    two = group("distr", "FMNIST70K", 200, threads=2)
    yield row("Time over that of 10,000 rows", "at most", 10, time_ratio, (full, part))
    yield row("Time of n = 1,000 over n = 200", "at most", 3, time_ratio, (many, full))
    yield row("Peak memory (GB), also at n = 1,000", "under", 2, peak, (full, many))
    yield row("Times faster on two threads", "at least", 1.5, time_ratio, (full[:1], two))
    yield row("Distinct labellings on one and two", "at most", 1, labellings, (full[:1], two))

    row = partial(Target, "Synthetic, 200,000 rows, n = 2,667")
    metacells = group("distr", "synthetic:200000", 2667)
    yield row("Peak memory (GB)", "under", 4, peak, (metacells,))
    yield row("Prototypes in use (%)", "at least", 95, share_in_use, (metacells,))

    row = partial(Target, "Synthetic, 1,000,000 rows, n = 1,000")
    yield row("Time over that of 100,000 rows", "at most", 14, time_ratio, (_MILLION, _TENTH))


_TENTH, _MILLION = (group("distr", f"synthetic:{size}", 1000) for size in (100_000, 1_000_000))
TARGETS = list(_targets())
_CASES = [case for each in TARGETS for cases in each.groups for case in cases]
PLAN = {case.name: case.measure for case in _CASES}


def report(stored: Rows) -> str:
    return "\n\n".join(
        [
            "The default model on 50 features, warm, on one thread unless stated. DistR's time "
            "includes its affinity; the recipe is given its affinity for free. Scores are x 100, "
            "and the mean of three seeds. Memory is the peak of the whole process.",
            table(TARGETS, stored, judged=False),
            'The "scalar" losses are on one dense affinity. Each is given as its solver reports '
            "it, and as one independent formula recomputes it with the empty prototypes infinitely "
            "far away. The ratio sets DistR's higher figure against the recipe's lower one.",
        ]
    )


STUDY = Study(PLAN, report, timed=True, verdicts=partial(table, TARGETS, judged=True))
