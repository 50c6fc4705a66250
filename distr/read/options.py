"""What the user has said about the input."""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from typing import Self

from distr.read.contents import Layout
from distr.read.limits import MAX_SIZE


@dataclass(frozen=True)
class Options:
    """The command's flags of the same names; ``None`` leaves the choice to the reader.

    ``like`` describes the input of a saved fit, which this one is to be read alike.
    ``alone`` leaves out the counts and genes that lie beside the matrix to fit.
    """

    labels: str | None = None
    batch: str | None = None
    id: str | None = None
    ignore: Sequence[str] = ()
    keep: Sequence[str] = ()
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    transpose: bool = False
    use: str | None = None
    n_pcs: int | None = None
    counts: bool | None = None
    precomputed: str | None = None
    image_size: int | None = None
    max_size: float = MAX_SIZE
    chunked: bool | None = False
    color: Sequence[str] = ()
    like: Layout | None = None
    alone: bool = False

    @property
    def annotations(self) -> dict[str, str]:
        """The name given for each of ``--labels``, ``--batch`` and ``--color``, by flag."""
        asked = {"--labels": self.labels, "--batch": self.batch}
        asked |= {f"--color {name}": name for name in self.color}
        return {flag: name for flag, name in asked.items() if name}

    @property
    def fitted(self) -> Sequence[str]:
        """The names of a saved fit's features, if it has any."""
        return (self.like.features or ()) if self.like else ()

    def without(self, flags: Container[str]) -> Self:
        """Without those of the ``annotations``, which come from elsewhere."""
        return replace(
            self,
            labels=None if "--labels" in flags else self.labels,
            batch=None if "--batch" in flags else self.batch,
            color=[name for name in self.color if f"--color {name}" not in flags],
        )
