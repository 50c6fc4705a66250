"""What a prototype may hold: samples of one batch, and no more than a given number."""

import numpy as np
from numpy.typing import ArrayLike

from distr.clustering.capacity import least_groups
from distr.samples import validation


def checked_batches(
    batches: ArrayLike, weights: np.ndarray, n_prototypes: int | None
) -> np.ndarray:
    """Each sample's batch, numbered from 0."""
    batches = validation.checked_batches(batches, len(weights))
    count = int(batches.max()) + 1
    if not weights.all():
        raise ValueError("With batches, no sample weight may be zero. Drop those samples.")
    if n_prototypes is not None and n_prototypes < count:
        raise ValueError(
            f"n_prototypes={n_prototypes} is fewer than the {count} batches, and each "
            f"needs a prototype of its own. Ask for at least {count}."
        )
    return batches


def checked_room(
    max_size: int, size: int, batches: np.ndarray | None, n_prototypes: int | None
) -> int:
    """The fewest prototypes that hold all samples."""
    least = least_groups(np.zeros(size, int) if batches is None else batches, max_size)
    if n_prototypes is not None and n_prototypes < least:
        raise ValueError(
            f"n_prototypes={n_prototypes} of at most max_size={max_size} samples cannot hold "
            f"{size} samples{'' if batches is None else ' in their batches'}. Ask for at "
            f"least {least} prototypes, or raise max_size."
        )
    return least
