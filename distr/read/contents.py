"""What every reader returns."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from distr.read.matrices import as_stored
from distr.samples.counts import Survey

MISSING = "(missing)"  # the batch of the samples that have none


@dataclass(frozen=True)
class Layout:
    """What a later file must share with this one for a fit to apply to it. Plain JSON values."""

    n_features: int
    features: Sequence[str] | None = None
    image_shape: Sequence[int] | None = None
    part: str | None = None
    counts: bool = False


@dataclass(frozen=True, eq=False)
class Contents:
    """Features ``X`` (N, p), in float64 unless counts, with what else the source says.

    ``X`` is NaN where a value is missing, and never infinite. It may be the caller's own array, so
    nothing changes it in place. ``features`` are distinct names for its columns, and ``aliases``
    further ones, such as identifiers beside symbols. ``metric`` is that of an AnnData's neighbours,
    if they were built on ``X``. ``indicators`` marks the features, if any, that are 1 for a
    category or for true and else 0; those of a category are named ``column=category``.
    ``images`` is (N, h, w) or (N, h, w, 3), and ``texts`` has each sample's text or ``None``.
    ``part`` is the matrix read from an AnnData file, such as ``obsm/X_pca``. ``counts`` marks raw
    counts. ``notes`` tell the user of each choice made in reading, such as a column set aside.
    A missing label is ``None``. ``empty`` marks the cells without counts, which get no prototype.
    ``summands`` are the raw counts of cells for which ``X`` holds something else, and ``genes`` all
    their genes, if neither has them all. ``colors`` are further classes for the page, by name, and
    ``titles`` the user's own names for the labels, batches and colours, by flag. ``survey`` keeps
    what a pass over ``X`` has found.
    """

    X: Any  # an array, a CSR array, or `Chunks` of either
    names: list[str] | None = None
    labels: np.ndarray | None = None
    images: np.ndarray | None = None
    notes: tuple[str, ...] = ()
    features: list[str] | None = None
    part: str | None = None
    counts: bool = False
    single_cell: bool = False
    batches: np.ndarray | None = None
    empty: np.ndarray | None = None
    summands: "Contents | None" = None
    colors: Mapping[str, np.ndarray] = field(default_factory=dict)
    genes: "Contents | None" = None
    titles: Mapping[str, str] = field(default_factory=dict)
    survey: Survey | None = None
    aliases: tuple[list[str], ...] = ()
    metric: str | None = None
    indicators: np.ndarray | None = None
    texts: np.ndarray | None = None

    @property
    def namings(self) -> list[list[str]]:
        """Every naming of the features that the source offers, with its own first."""
        return [self.features, *self.aliases] if self.features else []

    def named(self, namings: Iterable[list[str]]) -> Self:
        found = tuple(namings)
        return replace(self, features=found[0] if found else None, aliases=found[1:])

    def with_columns(self, columns: np.ndarray | None) -> Self:
        """With only those features, or all for ``None``, and ``X`` checked."""
        samples = replace(self, X=as_stored(self.X, columns), survey=None)
        if columns is None:
            return samples
        marked = None if self.indicators is None else self.indicators[columns]
        samples = replace(samples, indicators=marked)
        return samples.named([naming[j] for j in columns] for naming in self.namings)

    def surveyed(self) -> tuple[Self, Survey]:
        """With its ``survey``, so that no later question costs another pass."""
        survey = self.survey or Survey.of(self.X)
        return replace(self, survey=survey), survey

    @property
    def derived(self) -> bool:
        """Whether ``X`` is a representation of cells or their graph, and so has no genes."""
        return (self.part or "").startswith("obs")

    @property
    def placed(self) -> np.ndarray:
        """The rows that are to get a prototype."""
        return np.arange(self.X.shape[0]) if self.empty is None else np.flatnonzero(~self.empty)

    def without_empty(self) -> Self:
        """The rows in ``placed``, under the names or numbers that they have here."""
        if self.empty is None or not self.empty.any():
            return self
        rows = self.placed
        return replace(
            self.with_matrices(lambda X: X[rows]),
            names=[self.names[i] if self.names else str(i) for i in rows],
            images=None if self.images is None else self.images[rows],
            empty=None,
            survey=None,
        ).annotated({flag: values[rows] for flag, values in self.annotations.items()})

    def with_matrices(self, change: Callable[[Any], Any]) -> Self:
        """With the same ``change`` to ``X`` and to the matrices beside it."""
        return replace(
            self,
            X=change(self.X),
            summands=self.summands and self.summands.with_matrices(change),
            genes=self.genes and self.genes.with_matrices(change),
        )

    def spread(self, prototypes: np.ndarray) -> np.ndarray:
        """Every row's prototype, from those of the rows in ``placed``. The others get -1."""
        result = np.full(self.X.shape[0], -1)
        result[self.placed] = prototypes
        return result

    @property
    def layout(self) -> Layout:
        image_shape = None if self.images is None else self.images.shape[1:]
        return Layout(self.X.shape[1], self.features, image_shape, self.part, self.counts)

    @property
    def annotations(self) -> dict[str, np.ndarray]:
        """The labels, batches, texts and colours that there are, by the flag that asks for them."""
        both = {"--labels": self.labels, "--batch": self.batches, "--text": self.texts}
        both |= {f"--color {name}": values for name, values in self.colors.items()}
        return {flag: values for flag, values in both.items() if values is not None}

    def annotated(self, by_flag: Mapping[str, ArrayLike]) -> Self:
        both = self.annotations | {  # in an array of text, each entry is as long as the longest
            flag: np.asarray(values, object if isinstance(values, list) else None)
            for flag, values in by_flag.items()
        }
        labels, batches, texts = (both.pop(f, None) for f in ("--labels", "--batch", "--text"))
        colors = {flag.removeprefix("--color "): values for flag, values in both.items()}
        return replace(self, labels=labels, batches=batches, texts=texts, colors=colors)

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=(*self.notes, *notes))
