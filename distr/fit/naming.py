"""A name for each coarse group, by which an analyst would know it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from distr.fit.levels import Level
from distr.fit.markers import LEAST_SCORE, Contrast, Markers, leading
from distr.fit.traits import COLUMNS, GENES, NAMELESS, WORDS, Traits
from distr.read.contents import Contents
from distr.read.genes import are_barcodes

_PARTS, _COLUMNS, _CANDIDATES = 3, 2, 30  # of a name; a column takes more room than a gene
_LEAST_SHARE = 0.25  # of a group that has a label, or of the best score, to be part of its name
_STEM = 6  # letters, after which two words count as forms of one
_OF_DULL = 0.1  # the weight of a gene or a word that says little of what a group is
_DULL_GENES = re.compile(
    r"(?i)M?RP[LS](\d+[A-Z]?\d?|P\d|A)(-ps\d*)?|MT[-.]\w+|EEF1\w+|TMSB(4X|10)|HSP(90|A\d)\w*"
    r"|MALAT1|NEAT1|ACTB|ACTG1|GAPDH|B2M|TPT1|FTL1?|FTH1|JUNB?|FOSB?"  # housekeeping, and stress
    r"|(RP\d+|CT[A-D])-\w+\.\d+|[AB][A-Z]\d{6}(\.\d+)?|LINC\d+|GM\d{3,}|\w+Rik\d*"  # never named
)
_DULL_WORDS = re.compile(
    r"[a-z]{2}|\w+['\u2019](t|ll|ve|re|m|d)|the|and|for|but|not|you|your|she|her|him|his|its|our|"
    r"they|them|their|this|that|these|those|was|were|are|been|has|had|have|did|does|will|would|can|"
    r"could|should|with|from|about|what|which|who|when|there|than|then|any|anyone|all|very|just"
)
_DULL = {GENES: _DULL_GENES, WORDS: _DULL_WORDS}


@dataclass(frozen=True, eq=False)
class Naming:
    """The `names` of a fit's groups, which are all different, and any `markers` behind them."""

    names: Sequence[str]
    markers: Markers | None = None

    @classmethod
    def of(
        cls, traits: Sequence[Traits], samples: Contents, level: Level, groups: np.ndarray
    ) -> Self:
        """From the first of the `traits` whose features have names, and else from the `samples`."""
        telling = [own for own in traits if own.kind != NAMELESS]
        marked = [Markers.of(own) for own in telling or traits]
        if telling:
            found = by_markers(telling[0])
        elif samples.labels is not None:
            found = _by_labels(samples.labels, groups[level.labels], groups.max() + 1)
        else:
            found = _by_medoids(samples.names or (), level, groups)
        return cls(_distinct(list(found)), Markers.joined(marked) if marked else None)

    @classmethod
    def shared(cls, views: Sequence[Self]) -> list[Self]:
        """Each view keeps its markers, and a group gets its name in the first that has one."""
        numbers = numbered(np.arange(len(views[0].names)))
        names = [
            next((name for name in own if name != number), "")
            for number, *own in zip(numbers, *(view.names for view in views), strict=True)
        ]
        return [cls(_distinct(names), view.markers) for view in views]


def numbered(groups: np.ndarray) -> list[str]:
    return [f"Group {group}" for group in range(groups.max() + 1)]


def by_markers(traits: Traits) -> Iterator[str]:
    """Of a group's best markers, those that no other group has much more of."""
    profiles, contrast = traits.profiles, Contrast.of(traits)
    means, shares = profiles.group_means, profiles.group_sizes / profiles.sizes.sum()
    scores = contrast(means, shares, np.arange(means.shape[1]))[0]
    gaps = np.where(shares[:, None] > 0, means - contrast.overall, 0)
    furthest = np.where(gaps > 0, gaps.max(axis=0), gaps.min(axis=0))
    for group, best in enumerate(leading(abs(scores), _CANDIDATES)):
        best = best[abs(scores[group, best]) > LEAST_SCORE]
        merits = abs(scores[group, best]) * np.sqrt(gaps[group, best] / furthest[group, best])
        if dull := _DULL.get(traits.kind):
            merits *= [_OF_DULL if dull.fullmatch(traits.names[j]) else 1 for j in best]
        parts: dict[str, str] = {}
        for k in np.argsort(-merits, kind="stable"):
            part = _worded(traits, best[k], scores[group, best[k]] > 0)
            if merits[k] >= _LEAST_SHARE * merits.max():
                parts.setdefault(
                    part.removesuffix("s")[:_STEM] if traits.kind == WORDS else part, part
                )
        yield ", ".join(list(parts.values())[: _COLUMNS if traits.kind == COLUMNS else _PARTS])


def _worded(traits: Traits, j: int, high: bool) -> str:
    profiles, name = traits.profiles, traits.names[j]
    if traits.kind != COLUMNS:
        return name
    means = profiles.group_means[:, j]
    extremes = profiles.lows[j], profiles.highs[j]
    if extremes == (0, 1) and np.allclose(profiles.group_variances[:, j], means * (1 - means)):
        return name if high else f"not {name}"  # since it is only ever 0 or 1
    return f"{name} {'high' if high else 'low'}"


def _by_labels(labels: np.ndarray, homes: np.ndarray, n_groups: int) -> Iterator[str]:
    shares = pd.Series(labels).groupby(homes).value_counts(normalize=True)
    common = shares[shares >= _LEAST_SHARE].index
    for group in range(n_groups):
        yield ", ".join(str(label) for home, label in common if home == group)


def _by_medoids(names: Sequence[str], level: Level, groups: np.ndarray) -> Iterator[str]:
    """Those of the heaviest prototypes, if the samples have words for names, and not codes."""
    examples = [names[i] for i in level.medoids] if names else []
    coded = 2 * sum(bool(re.search(r"\d", name)) for name in examples) >= len(examples)
    order, telling = (
        np.argsort(-level.weights, kind="stable"),
        not (coded or are_barcodes(examples)),
    )
    for group in range(groups.max() + 1):
        heaviest = order[groups[order] == group][:_PARTS]
        yield f"like {', '.join(examples[k] for k in heaviest)}" if telling else ""


def _distinct(names: list[str]) -> list[str]:
    """A group without a name has its number, and so has one whose name a heavier group took."""
    found: dict[str, None] = {}
    for group, name in enumerate(names):
        name = name or f"Group {group}"
        while name in found:
            name += f" (group {group})"
        found[name] = None
    return list(found)
