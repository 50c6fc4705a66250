"""What the user has said about the input."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, Self, TypeAlias

from numpy.typing import ArrayLike

from distr.read.contents import Layout
from distr.read.limits import MAX_SIZE

Classes: TypeAlias = str | PathLike | ArrayLike  # a column, FILE, FILE:COLUMN, or the values


@dataclass(frozen=True)
class Options:
    """The command's flags of the same names; ``None`` leaves the choice to the reader.

    ``color`` lists columns and files, or maps a title to any kind of ``Classes``.
    ``like`` describes the input of a saved fit, which this one is to be read alike.
    ``alone`` leaves out the counts and genes that lie beside the matrix to fit.
    """

    labels: Classes | None = None
    batch: Classes | None = None
    id: str | None = None
    ignore: Sequence[str] = ()
    keep: Sequence[str] = ()
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    transpose: bool | None = None
    use: str | None = None
    n_pcs: int | None = None
    counts: bool | None = None
    precomputed: str | None = None
    image_size: int | None = None
    max_size: float = MAX_SIZE
    chunked: bool | None = False
    color: Sequence[str] | Mapping[str, Classes] = ()
    text: Classes | None = None
    like: Layout | None = None
    alone: bool = False

    def __post_init__(self) -> None:
        for flag in ("ignore", "keep", "color"):
            if isinstance(name := getattr(self, flag), str):
                object.__setattr__(self, flag, [name])

    @property
    def classes(self) -> dict[str, Any]:
        """What is given for each of ``--labels``, ``--batch``, ``--text`` and ``--color``."""
        asked: dict[str, Any] = {
            "--labels": self.labels,
            "--batch": self.batch,
            "--text": self.text,
        }
        asked |= {f"--color {title}": given for title, given in self._colors.items()}
        asked = {flag: str(v) if isinstance(v, PathLike) else v for flag, v in asked.items()}
        return {flag: v for flag, v in asked.items() if v is not None and not _is_blank(v)}

    @property
    def annotations(self) -> dict[str, str]:
        """Those of the ``classes`` that are given by name."""
        return {flag: name for flag, name in self.classes.items() if isinstance(name, str)}

    @property
    def fitted(self) -> Sequence[str]:
        """The names of a saved fit's features, if it has any."""
        return (self.like.features or ()) if self.like else ()

    def without(self, flags: Container[str]) -> Self:
        """Without those of the ``classes``, which come from elsewhere."""
        return replace(
            self,
            labels=None if "--labels" in flags else self.labels,
            batch=None if "--batch" in flags else self.batch,
            text=None if "--text" in flags else self.text,
            color={key: v for key, v in self._colors.items() if f"--color {key}" not in flags},
        )

    @property
    def _colors(self) -> Mapping[str, Classes]:
        return self.color if isinstance(self.color, Mapping) else {str(c): c for c in self.color}


def _is_blank(given: Any) -> bool:
    return isinstance(given, str) and not given
