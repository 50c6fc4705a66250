"""The project's targets, each measured and judged: `python -m benchmarks.targets`."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from benchmarks import command, peers
from benchmarks.machine import ROOT
from benchmarks.peers import PROTOTYPES, SCORES, Group, group, markdown, summary
from benchmarks.scaling import plot_scaling
from benchmarks.store import Store

Finding = tuple[float, str]  # the value that is judged, and the figures behind it
_RELATIONS = {"at least": operator.ge, "at most": operator.le, "under": operator.lt}
_SCORE_NAMES = dict(zip(SCORES, ("Homogeneity", "Silhouette", "NMI"), strict=True))
_FLOORS = {"MNIST": (88, 44, 79), "PBMC": (93, 44, 70), "COIL": (93, 43, 86)}


@dataclass(frozen=True)
class Target:
    """`find(store, *groups)` must stand in `relation` to `bound`."""

    case: str
    quantity: str
    relation: str
    bound: float
    find: Callable[..., Finding]
    groups: tuple[Group, ...]

    def line(self, store: Store) -> list[str]:
        start = [self.case, self.quantity, f"{self.relation} {self.bound:g}"]
        if any(case.name not in store.rows for cases in self.groups for case in cases):
            return [*start, "", "not measured"]
        value, figures = self.find(store, *self.groups)
        met = _RELATIONS[self.relation](value, self.bound)
        return [*start, f"{value:.4g}", "met" if met else "**missed**", figures]


def time_ratio(store: Store, above: Group, below: Group) -> Finding:
    a, b = summary(store, above)["seconds"], summary(store, below)["seconds"]
    return a / b, f"{a:.2f} s / {b:.2f} s"


def peak(store: Store, *groups: Group) -> Finding:
    rows = [summary(store, cases) for cases in groups]
    figures = (f"{row['peak_bytes'] / 1e9:.2f} GB in {row['seconds']:.1f} s" for row in rows)
    return max(row["peak_bytes"] for row in rows) / 1e9, ", ".join(figures)


def share_in_use(store: Store, cases: Group) -> Finding:
    used, n = summary(store, cases)["in_use"], cases[0].n
    return 100 * used / n, f"{used} of {n}"


def score(key: str, store: Store, cases: Group) -> Finding:
    by_seed = ", ".join(f"{store.rows[case.name][key]:.1f}" for case in cases)
    return summary(store, cases)[key], by_seed


def loss_ratio(store: Store, ours: Group, theirs: Group) -> Finding:
    """Our worse figure over the peer's better one, of the reported and the recomputed loss."""
    a, b = (
        [summary(store, cases)[key] for key in ("loss", "recomputed_loss")]
        for cases in (ours, theirs)
    )
    figures = f"reported {a[0]:.4e} / {b[0]:.4e}, recomputed {a[1]:.4e} / {b[1]:.4e}"
    return max(a) / min(b), figures


def _leads(key: str, store: Store, groups: tuple[Group, ...]) -> dict[str, float]:
    """By data set, the first group's score less the second's, for groups given in pairs."""
    return {
        ours[0].data: summary(store, ours)[key] - summary(store, theirs)[key]
        for ours, theirs in zip(groups[::2], groups[1::2], strict=True)
    }


def sets_ahead(store: Store, *pairs: Group) -> Finding:
    a, b = _leads("silhouette", store, pairs), _leads("kmeans_nmi", store, pairs)
    figures = ", ".join(f"{data} {a[data]:+.1f} and {b[data]:+.1f}" for data in a)
    return sum(a[data] > 0 and b[data] > 0 for data in a), figures


def homogeneity_deficit(store: Store, *pairs: Group) -> Finding:
    leads = _leads("homogeneity", store, pairs)
    return -min(leads.values()), ", ".join(f"{data} {-lead:.1f}" for data, lead in leads.items())


def silhouette_range(store: Store, *groups: Group) -> Finding:
    ranges = {}
    for cases in groups:
        values = [store.rows[case.name]["silhouette"] for case in cases]
        ranges[cases[0].data] = max(values) - min(values)
    return max(ranges.values()), ", ".join(f"{data} {size:.1f}" for data, size in ranges.items())


def score_gap(store: Store, ours: Group, theirs: Group) -> Finding:
    a, b = summary(store, ours), summary(store, theirs)
    figures = ", ".join(f"{a[key]:.1f} against {b[key]:.1f}" for key in SCORES)
    return max(abs(a[key] - b[key]) for key in SCORES), figures


def labellings(store: Store, *groups: Group) -> Finding:
    return len({summary(store, cases)["labels_digest"] for cases in groups}), ""


def _targets() -> Iterable[Target]:
    ours = {data: group("distr", data, seeds=3) for data in PROTOTYPES}
    tsne = {data: group("tsne-kmeans", data, seeds=3) for data in PROTOTYPES}

    row, recipe = partial(Target, "PBMC, n = 108"), group("recipe", "PBMC")
    yield row("Times faster than the recipe", "at least", 100, time_ratio, (recipe, ours["PBMC"]))
    scalar = group("distr-scalar", "PBMC")
    yield row('"scalar" loss over the recipe\'s', "at most", 1, loss_ratio, (scalar, recipe))

    row, mnist = partial(Target, "MNIST, n = 110"), ours["MNIST"]
    for bound in (20, 40):
        quantity = "Times faster than openTSNE then k-means"
        yield row(quantity, "at least", bound, time_ratio, (tsne["MNIST"], mnist))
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
    full, exact = (group(method, "FMNIST70K", 200, seeds=3) for method in ("distr", "distr-exact"))
    part, many = group("distr", "FMNIST", 200), group("distr", "FMNIST70K", 1000)
    two = group("distr", "FMNIST70K", 200, threads=2)
    yield row("Time over that of 10,000 rows", "at most", 10, time_ratio, (full, part))
    yield row("Largest gap to the scores of exact search", "at most", 1, score_gap, (full, exact))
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
    yield row("Peak memory (GB)", "under", 6, peak, (_MILLION,))


_TENTH, _MILLION = (group("distr", f"synthetic:{size}", 1000) for size in (100_000, 1_000_000))
TARGETS = list(_targets())
_CASES = [*peers.SERIES, *(case for each in TARGETS for cases in each.groups for case in cases)]
PLAN = {case.name: case.measure for case in _CASES}


def report(store: Store) -> str:
    headers = ["Case", "Quantity", "Target", "Measured", "Verdict", "From"]
    return "\n\n".join(
        [
            "The default model on 50 features, warm, on one thread unless stated. DistR's time "
            "includes its affinity; the recipe is given its affinity for free. Scores are x 100, "
            "and the mean of three seeds. Memory is the peak of the whole process.",
            markdown(headers, [target.line(store) for target in TARGETS]),
            'The "scalar" losses are on one dense affinity. Each is given as its solver reports '
            "it, and as one independent formula recomputes it with the empty prototypes infinitely "
            "far away. The verdict sets DistR's higher figure against the recipe's lower one.",
        ]
    )


def _report_with_plot(store: Store) -> str:
    plot_scaling(store, [*peers.SERIES, *_TENTH, *_MILLION], ROOT / "docs/images/scaling.png")
    return report(store)


if __name__ == "__main__":
    command.main("targets", PLAN, _report_with_plot)
