"""The start of a fit, from the user's choice of it."""

from functools import partial
from typing import Any

import numpy as np
from torch import Tensor

from distr.affinities import Multiscale, Nearest
from distr.clustering.capacity import capped
from distr.clustering.spectral import spectral_basis
from distr.estimator.task import Task
from distr.losses import KL
from distr.runtime.devices import HOST
from distr.samples import Distances, Features
from distr.solvers.criterion import Criterion
from distr.solvers.objective import Contraction
from distr.solvers.starts import layout, partition
from distr.solvers.starts.batches import batch_start
from distr.solvers.starts.warm_start import warm_start
from distr.structures.couplings import Coupling, checked_coupling


def first_coupling(task: Task, init: Any, soft: bool, may_shrink: bool) -> Coupling:
    """If it `may_shrink`, a start leaves out the prototypes that could only split duplicates."""
    n, rng = task.n_prototypes, task.rng
    nearest = isinstance(task.build_affinity, Nearest | Multiscale)
    if task.batches is not None:
        labels = batch_start(task.near_source.h1, task.weights, task.features, task.batches, n, rng)
        return task.membership(labels, int(labels.max()) + 1)
    if not isinstance(init, str):
        given = checked_coupling(init, HOST.tensor(task.weights), n)
        return given if soft else task.membership(given.labels.numpy(), n)
    if init == "spectral":
        labels = partition.spectral_start(task.near, task.weights, n, rng, within_rank=False)
    elif init == "auto":
        context = (task.near_source, task.criterion, task.features)
        singly = bool(task.given) or (nearest and not task.large)
        labels = partition.informed_start(*context, n, task.n_components, rng, singly)
    elif task.features is None:
        raise ValueError('init="kmeans" needs features. Use "auto" or "spectral" instead.')
    else:
        labels = partition.kmeans_start(task.features, task.weights, n, rng)
    if may_shrink:
        labels = np.unique(labels, return_inverse=True)[1]
        n = int(labels.max()) + 1
    coupling = task.membership(labels, n)
    many = task.criterion.stays_sparse(n)
    warm = task.criterion.loss == KL and not (many and task.large)  # too dear for an atlas
    if init == "auto" and warm and n < len(labels):
        lay_out = partial(_informed_layout, task, coupling, attempts=1)
        return warm_start(task.near_source, coupling, lay_out, light=nearest, many=many)
    return coupling


def within_size(task: Task, coupling: Coupling, max_size: int, may_shrink: bool) -> Coupling:
    labels, n = coupling.labels.numpy(), task.n_prototypes
    if np.bincount(labels).max() <= max_size:
        return coupling
    if task.features is None:
        Y = spectral_basis(task.source.h1, min(n + 1, 50), within_rank=True)
    else:
        Y = partition.compact(task.features)
    labels = capped(Y, labels, 0 * labels if task.batches is None else task.batches, n, max_size)
    return task.membership(labels, int(labels.max()) + 1 if may_shrink else n)


def first_points(
    task: Task, embedding_init: Any, coupling: Coupling, contraction: Contraction
) -> Tensor:
    if isinstance(embedding_init, str) and embedding_init == "auto":
        return _informed_layout(task, coupling, task.criterion, contraction)
    if isinstance(embedding_init, str):
        return layout.random_layout(task.criterion, contraction, task.n_components, task.rng)
    given = np.array(embedding_init, dtype=np.float64)
    shape = (task.n_prototypes, task.n_components)
    if given.shape != shape or not np.isfinite(given).all():
        raise ValueError(
            f"embedding_init must hold finite coordinates of the shape {shape}, one row for "
            f"each prototype, but its shape is {given.shape}."
        )
    return task.criterion.geometry.points(task.placement.tensor(given))


def _informed_layout(
    task: Task, coupling: Coupling, criterion: Criterion, contraction: Contraction, **how: int
) -> Tensor:
    means = task.means(coupling) if task.has_far_links and criterion.has_compiled_form else None
    if isinstance(means, Features | Distances):
        return layout.principal_layout(contraction, means, task.n_components, task.rng)
    return layout.informed_layout(criterion, contraction, task.n_components, task.rng, **how)
