"""DistR's own step in Z, for the coupling that leaves every sample alone."""

import numpy as np
import torch
from torch import Tensor

from distr.kernels import SquaredDistance
from distr.runtime import memory
from distr.runtime.devices import HOST
from distr.runtime.threads import dense_algebra
from distr.solvers.embedding import EmbeddingStep
from distr.solvers.layout import informed_layout
from distr.solvers.objective import Contraction
from distr.spectral import gram_embedding
from distr.structures import Dense, LowRank, Structure
from distr.task import Task


def eigenvectors(task: Task) -> Tensor:
    """The closed form of the spectral models."""
    return _principal(task.source.h1, task)


def descend(task: Task) -> Tensor:
    """Descend on all pairs. Squared distances between features keep their low rank throughout."""
    size, criterion, d = len(task.weights), task.criterion, task.n_components
    stress = criterion.kernel == SquaredDistance()
    if not (stress and isinstance(task.source.h1, LowRank)):
        way_out = "Embed fewer samples, or use a named model with its default normalization."
        memory.require("Embedding every sample exactly", size, size, 4 if stress else 12, way_out)
    contraction = Contraction.of(task.source, task.membership(np.arange(size), size))
    contraction = contraction.to(task.placement)
    if stress:
        Z = task.placement.tensor(_principal(inner_products(task.source.h1), task))
    else:
        Z = informed_layout(criterion, contraction, d, task.rng)
    criterion.check(Z, contraction)
    return EmbeddingStep(max_iter=1000)(criterion, contraction, Z)


def inner_products(squared_distances: Structure) -> Structure:
    """-H D H / 2, for H = I - 11'/N."""
    D = squared_distances
    if isinstance(D, LowRank):
        return LowRank((D.left.mean(dim=0) - D.left) / 2, D.right - D.right.mean(dim=0), True)
    memory.require("Centring the distances", len(D), len(D), copies=2)
    G = D.dense() / -2
    G -= G.mean(dim=0)
    G -= G.mean(dim=1, keepdim=True)
    return Dense(G, D.symmetric)


def _principal(C: Structure, task: Task) -> Tensor:
    roots = torch.sqrt(HOST.tensor(task.weights))
    with dense_algebra():
        return gram_embedding(C, roots, task.n_components) / roots[:, None]
