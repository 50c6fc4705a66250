"""What is told of the samples beside their place: their genes, their words or their columns."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np
from scipy import sparse

from distr.fit.profiles import Profiles, Scaling
from distr.prepare.counts import Expression, normalised
from distr.prepare.preparation import Preparation
from distr.prepare.texts import word_counts
from distr.prepare.words import Words
from distr.read.contents import Contents
from distr.read.genes import are_genes, symbols

GENES, WORDS, COLUMNS, NAMELESS = "genes", "words", "columns", "nameless"

_TOTAL = 10_000  # counts in a cell, if the fit has no total of its own
_WIDE = 50  # features; fewer can be known by their numbers, or are antibodies and not genes
_COMPONENT = re.compile(r"(?i)(.*[\W_])?(pc|pca|umap|tsne|dim|emb|embedding|latent)[\W_]*")


@dataclass(frozen=True, eq=False)
class Traits:
    """The `profiles` of a matrix X after its `scaling`, whose values are in `unit`.

    Its features are NAMELESS if their `names` say nothing, as those of pixels or of an embedding.
    They are `prepared` if they are the fit's own, before its projection and its choice of genes.
    """

    X: Any
    names: list[str]
    kind: str
    scaling: Scaling | None
    unit: str
    profiles: Profiles
    prepared: bool = False

    @classmethod
    def of(
        cls,
        samples: Contents,
        labels: np.ndarray,
        groups: np.ndarray,
        preparation: Preparation | None = None,
        summed: bool = False,
    ) -> Self | None:
        """Of all the genes that lie beside the `samples`, and else of their own features, if any.

        Raw counts are also `summed` on request, if they are that matrix.
        """
        source = samples.genes or samples.summands or samples
        own = preparation if source is samples else None
        if not source.X.shape[1] or (own and own.precomputed):
            return None
        numbers = (f"feature {j + 1}" for j in range(source.X.shape[1]))
        names = symbols(source.namings) or list(numbers)
        step, unit = own and own.scaling, ""
        scaling: Scaling | None = None
        if isinstance(step, Words):
            kind, scaling, unit = WORDS, step, "tf-idf"
        elif source.counts:
            total = step.total if isinstance(step, Expression) else _TOTAL
            kind, scaling = GENES, partial(_logarithms, total=total)
            unit = f"log(1 + counts per {total:,.0f})"
        else:
            kind = _kind(source, names, beside=source is not samples)
        summed = summed and source is (samples.summands or samples)
        profiles = Profiles.of(source.X, labels, groups, scaling, summed)
        prepared = own and (own.of_counts or (own.scaling is None and own.metric == "euclidean"))
        return cls(source.X, list(names), kind, scaling, unit, profiles, bool(prepared))


def with_words(
    traits: Traits | None, samples: Contents, labels: np.ndarray, groups: np.ndarray
) -> list[Traits]:
    """Those of the samples' texts, if they have any words, and then the other `traits`."""
    found = [traits] if traits else []
    X, words = word_counts(() if samples.texts is None else samples.texts)
    if not words:
        return found
    weighted = Words.fit(X)
    profiles = Profiles.of(X, labels, groups, weighted)
    return [Traits(X, words, WORDS, weighted, "tf-idf", profiles), *found]


def _kind(source: Contents, names: list[str], beside: bool) -> str:
    wide, stems = len(names) > _WIDE, {re.sub(r"\d+", "", name) for name in names}
    if source.images is not None or source.derived:
        return NAMELESS
    if are_genes(names) or (wide and (beside or source.single_cell)):
        return GENES
    numbered = len(stems) == 1 and (wide or _COMPONENT.fullmatch(min(stems)))
    return NAMELESS if numbered else COLUMNS


def _logarithms(counts: Any, total: float) -> sparse.csr_array:
    logs = normalised(sparse.csr_array(counts), total)
    # Without AVX-512, log1p takes three times as long, for digits that no mean needs.
    logs.data += 1
    np.log(logs.data, out=logs.data)
    return logs
