"""Drawing groups tight, by holding the scale of C_Z below its learnt value."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree
from torch import Tensor

from distr.estimator.task import Task
from distr.runtime.devices import to_numpy
from distr.solvers.criterion import Criterion
from distr.solvers.embedding import student
from distr.solvers.objective import Contraction

TIGHTNESS = 2.5
_EASED = np.linspace(TIGHTNESS, 1, 6)
_DRIFT = 1.5


def tightened(
    task: Task, tightness: float | None, contraction: Contraction, Z: Tensor
) -> tuple[Criterion, Tensor, float]:
    """The criterion with its scale held, the start in Z that goes with it, and the tightness.

    Z settles under `tightness` times the attraction. With s at its learnt value over `tightness`,
    the loss itself has a minimum at that Z. The default eases while the map would collapse.
    """
    criterion = task.criterion
    possible = criterion.has_compiled_form and criterion.learns_scale
    if tightness == 1 or (tightness is None and not (possible and task.has_far_links)):
        return criterion, Z, 1.0
    if not possible:
        raise ValueError(
            'tightness needs the Student kernel, the KL loss and normalization="mass", as the '
            "default model has them."
        )
    forces = student.Forces.of(contraction.M, to_numpy(contraction.masses), scalar=False).thinned()
    for value in _EASED if tightness is None else [tightness]:
        points = student.minimize(to_numpy(Z), forces, 200 if forces.rough else 300, 1e-6, value)[0]
        if not _is_collapsed(points):
            break
    Z = task.placement.tensor(points)
    return (
        replace(criterion, scale=criterion.learnt_scale(Z, contraction) / float(value)),
        Z,
        float(value),
    )


def steady_sizes(sizes: np.ndarray, max_size: int | None) -> dict[str, np.ndarray]:
    """Bounds for the moves. In a tight group, the loss would let one prototype swallow the rest."""
    return {
        "min_size": np.ceil(sizes / _DRIFT).astype(np.int64),
        "max_size": (_DRIFT * sizes).astype(np.int64).clip(max=max_size or sizes.sum()),
    }


def _is_collapsed(Z: np.ndarray) -> bool:
    """Whether most prototypes all but coincide with another, for a kernel of width 1."""
    return bool(np.median(KDTree(Z).query(Z, k=2)[0][:, 1]) < 0.7 / np.sqrt(len(Z)))
