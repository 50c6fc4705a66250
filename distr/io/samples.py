"""What every reader returns."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Samples:
    """Finite features ``X`` (N, p), with what else the file says of each sample.

    ``notes`` tell the user of each choice made in reading, such as a column set aside.
    """

    X: np.ndarray
    names: list[str] | None = None
    labels: np.ndarray | None = None
    images: np.ndarray | None = None
    notes: tuple[str, ...] = ()
