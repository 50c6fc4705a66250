"""What the user has said about a table."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class TableOptions:
    """The command's flags of the same names; ``None`` leaves the choice to the reader.

    ``matrix`` marks a samples-by-samples table, where 0, 1, 2, ... along an edge may well be data.
    """

    labels: str | None = None
    id: str | None = None
    ignore: Sequence[str] = ()
    keep: Sequence[str] = ()
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    matrix: bool = False
