"""What the user has said about the preparation."""

from collections.abc import Sequence
from dataclasses import dataclass

from distr.prepare.kinds import MEANINGS
from distr.read.limits import PCA_COMPONENTS
from distr.samples import validation
from distr.samples.metrics import ANGLES


@dataclass(frozen=True)
class Choices:
    """The flags of the same names, which `distr.reduce` documents. `None` leaves it to us."""

    values: str | None = None
    pca: int = PCA_COMPONENTS
    metric: str | None = None
    precomputed: str | None = None
    correct: bool = True
    min_counts: float | None = None
    keep: Sequence[str] = ()

    def __post_init__(self) -> None:
        validation.check_choice("values", self.values, (None, *MEANINGS))
        validation.check_choice("metric", self.metric, (None, "euclidean", *ANGLES))
        validation.check_choice("precomputed", self.precomputed, (None, "affinity", "distance"))
        validation.check_number("pca", self.pca, 0, whole=True)
        if self.min_counts is not None:
            validation.check_number("min_counts", self.min_counts, 0)
        for flag in ("metric", "values"):
            if self.precomputed and getattr(self, flag):
                raise ValueError(f"A --precomputed matrix is fitted as it is. Leave out --{flag}.")
