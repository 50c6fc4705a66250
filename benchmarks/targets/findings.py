"""A target, and the ways to find its value in the store."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from benchmarks.peers import SCORES, Group, summary
from benchmarks.store import Rows

Finding = tuple[float, str]  # the value that is judged, and the figures behind it
_RELATIONS = {"at least": operator.ge, "at most": operator.le, "under": operator.lt}


@dataclass(frozen=True)
class Target:
    """`find(stored, *groups)` must stand in `relation` to `bound`."""

    case: str
    quantity: str
    relation: str
    bound: float
    find: Callable[..., Finding]
    groups: tuple[Any, ...]

    def line(self, stored: Rows) -> list[str]:
        start = [self.case, self.quantity, f"{self.relation} {self.bound:g}"]
        if any(case.name not in stored for cases in self.groups for case in cases):
            return [*start, "", "not measured", ""]
        value, figures = self.find(stored, *self.groups)
        met = _RELATIONS[self.relation](value, self.bound)
        return [*start, f"{value:.4g}", "met" if met else "**missed**", figures]


def table(targets: Iterable[Target], stored: Rows, judged: bool) -> str:
    """The manual has the measurements alone. The bounds and verdicts are for whoever measures."""
    headers = ["Case", "Quantity", "Target", "Measured", "Verdict", "From"]
    lines = pd.DataFrame([target.line(stored) for target in targets], columns=headers)
    lines = lines if judged else lines.drop(columns=["Target", "Verdict"])
    return lines.to_markdown(index=False, disable_numparse=True)


def time_ratio(stored: Rows, above: Group, below: Group) -> Finding:
    a, b = summary(stored, above)["seconds"], summary(stored, below)["seconds"]
    return a / b, f"{a:.2f} s / {b:.2f} s"


def peak(stored: Rows, *groups: Group) -> Finding:
    rows = [summary(stored, cases) for cases in groups]
    figures = (f"{row['peak_bytes'] / 1e9:.2f} GB in {row['seconds']:.1f} s" for row in rows)
    return max(row["peak_bytes"] for row in rows) / 1e9, ", ".join(figures)


def share_in_use(stored: Rows, cases: Group) -> Finding:
    used, n = summary(stored, cases)["in_use"], cases[0].n
    return 100 * used / n, f"{used} of {n}"


def score(key: str, stored: Rows, cases: Group) -> Finding:
    by_seed = ", ".join(f"{stored[case.name][key]:.1f}" for case in cases)
    return summary(stored, cases)[key], by_seed


def loss_ratio(stored: Rows, ours: Group, theirs: Group) -> Finding:
    """Our worse figure over the peer's better one, of the reported and the recomputed loss."""
    a, b = (
        [summary(stored, cases)[key] for key in ("loss", "recomputed_loss")]
        for cases in (ours, theirs)
    )
    figures = f"reported {a[0]:.4e} / {b[0]:.4e}, recomputed {a[1]:.4e} / {b[1]:.4e}"
    return max(a) / min(b), figures


def _leads(key: str, stored: Rows, groups: tuple[Group, ...]) -> dict[str, float]:
    """By data set, the first group's score less the second's, for groups given in pairs."""
    return {
        ours[0].data: summary(stored, ours)[key] - summary(stored, theirs)[key]
        for ours, theirs in zip(groups[::2], groups[1::2], strict=True)
    }


def sets_ahead(stored: Rows, *pairs: Group) -> Finding:
    a, b = _leads("silhouette", stored, pairs), _leads("kmeans_nmi", stored, pairs)
    figures = ", ".join(f"{data} {a[data]:+.1f} and {b[data]:+.1f}" for data in a)
    return sum(a[data] > 0 and b[data] > 0 for data in a), figures


def homogeneity_deficit(stored: Rows, *pairs: Group) -> Finding:
    leads = _leads("homogeneity", stored, pairs)
    return -min(leads.values()), ", ".join(f"{data} {-lead:.1f}" for data, lead in leads.items())


def silhouette_range(stored: Rows, *groups: Group) -> Finding:
    ranges = {}
    for cases in groups:
        values = [stored[case.name]["silhouette"] for case in cases]
        ranges[cases[0].data] = max(values) - min(values)
    return max(ranges.values()), ", ".join(f"{data} {size:.1f}" for data, size in ranges.items())


def score_gap(stored: Rows, ours: Group, theirs: Group) -> Finding:
    a, b = summary(stored, ours), summary(stored, theirs)
    figures = ", ".join(f"{a[key]:.1f} against {b[key]:.1f}" for key in SCORES)
    return max(abs(a[key] - b[key]) for key in SCORES), figures


def labellings(stored: Rows, *groups: Group) -> Finding:
    return len({summary(stored, cases)["labels_digest"] for cases in groups}), ""
