"""From the size of a metacell to their number."""

from typing import Any

import numpy as np

from distr.samples import validation


def prototype_count(n_cells: int, cells_per_metacell: float, batches: Any = None) -> int:
    """The number of prototypes that gives that mean size, with at least one for each batch."""
    validation.check_number("cells_per_metacell", cells_per_metacell, 1)
    sizes = (
        np.array([n_cells])
        if batches is None
        else np.bincount(validation.checked_batches(batches, n_cells))
    )
    return int(np.maximum(1, np.round(sizes / cells_per_metacell)).sum())
