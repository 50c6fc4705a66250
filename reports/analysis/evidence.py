"""A measured difference, its uncertainty, and what follows from both."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from distr.comparison.summaries import interval
from reports.analysis.names import MODELS, title

RIVALS = ("cdr", "drc")
SAME_CELLS = {"SNA2": "SNA1", "ZEISEL2": "ZEISEL1"}


@dataclass(frozen=True)
class Comparison:
    """The claim that the mean of `values`, one for each data set or seed, is above `bar`.

    With `below`, the claim is that it lies under the bar.
    """

    subject: str
    values: Sequence[float]
    bar: float = 0.0
    below: bool = False
    confidence: float = 0.95

    @property
    def mean(self) -> float:
        return interval(self.values).mean

    @cached_property
    def interval(self) -> tuple[float, float]:
        """Student's interval. One value has no bounds."""
        found = interval(self.values, self.confidence)
        return (found.low, found.high) if found.sets > 1 else (-np.inf, np.inf)

    @property
    def figure(self) -> str:
        return f"{self.mean:+.1f} ± {self.interval[1] - self.mean:.1f}"

    @property
    def count(self) -> str:
        found = sum(value < self.bar if self.below else value > self.bar for value in self.values)
        return f"{found} of {len(self.values)}"

    @property
    def verdict(self) -> str:
        low, high = self.interval
        if not (low > self.bar or high < self.bar):
            return "undecided"
        return "holds" if (high < self.bar) == self.below else "fails"

    def among(self, count: int) -> Self:
        """With the interval widened for `count` comparisons, by Bonferroni's rule."""
        return replace(self, confidence=1 - (1 - self.confidence) / count)


@dataclass(frozen=True, kw_only=True)
class Difference(Comparison):
    """One method less another. They are equivalent if the interval lies within `margin` of 0."""

    margin: float

    @property
    def verdict(self) -> str:
        low, high = self.interval
        if -self.margin < low and high < self.margin:
            return "equivalent"
        return "better" if low > 0 else "worse" if high < 0 else "undecided"

    def __str__(self) -> str:
        return f"{self.figure}, {self.verdict}" if self.values else "-"


@dataclass(frozen=True)
class Conclusion:
    claim: str
    measure: str
    comparisons: Sequence[Comparison]
    unit: str = "Lead in the scaled trade-off, of 100"

    @property
    def verdict(self) -> str:
        found = {comparison.verdict for comparison in self.comparisons}
        if len(found) < 2:
            return found.pop() if found else "not measured"
        if found >= {"holds", "fails"}:
            return "mixed"
        return "holds in part" if "holds" in found else "fails in part"

    @property
    def tally(self) -> str:
        found = [comparison.verdict for comparison in self.comparisons]
        return " / ".join(str(found.count(name)) for name in ("holds", "undecided", "fails"))


def holm(comparisons: Sequence[Comparison]) -> list[str]:
    """The verdicts, corrected for their number by Holm's rule."""
    verdicts = ["undecided"] * len(comparisons)
    while left := verdicts.count("undecided"):
        verdicts = [
            each.among(left).verdict if said == "undecided" else said
            for each, said in zip(comparisons, verdicts, strict=True)
        ]
        if verdicts.count("undecided") == left:
            break
    return verdicts


def leads(
    values: pd.Series,
    models: Sequence[str],
    rivals: Sequence[str] = RIVALS,
    method: str = "distr",
    bar: float = 0.0,
) -> Iterator[Comparison]:
    """`method` less each rival, on the data sets that both have."""
    for model in models:
        for rival in rivals:
            lead = at(values, model=model, method=method) - at(values, model=model, method=rival)
            yield from compared(f"{MODELS[model]} against {title(rival)}", lead, bar)


def at(values: pd.Series, **levels: str) -> pd.Series:
    """One value for each data set."""
    for level, wanted in levels.items():
        values = values[values.index.get_level_values(level) == wanted]
    return values.set_axis(values.index.get_level_values("dataset"))


def compared(subject: str, values: pd.Series, bar: float = 0.0) -> Iterator[Comparison]:
    if values.notna().any():
        yield Comparison(subject, values.dropna().tolist(), bar)


def independent(values: pd.Series) -> pd.Series:
    """Count the data sets that share their cells once, at their mean."""
    values = values.rename(SAME_CELLS, level="dataset")
    return values.groupby(values.index.names).mean()
