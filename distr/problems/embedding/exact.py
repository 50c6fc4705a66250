"""DistR's own step in Z, for the coupling that leaves every sample alone."""

from dataclasses import replace

import numpy as np

from distr.geometries import standard_normal
from distr.kernels import SquaredDistance
from distr.recipes import paper
from distr.recipes.choice import choose_embedding_solver
from distr.runtime import memory
from distr.runtime.devices import Array, Placement
from distr.runtime.threads import dense_algebra
from distr.solvers.objective import Contraction
from distr.solvers.problem import Problem
from distr.solvers.starts.layout import informed_layout
from distr.structures import LowRank, Structure
from distr.structures.centring import inner_products
from distr.structures.eigen import gram_embedding

_STEPS = 1000  # no later round makes up for stopping early


def eigenvectors(problem: Problem) -> np.ndarray:
    """The closed form of the spectral models."""
    return _principal(problem.source.h1, problem)


def descend(
    problem: Problem, rng: np.random.Generator, placement: Placement, from_noise: bool = False
) -> Array:
    """Descend on all pairs. Squared distances between features keep their low rank throughout."""
    size, criterion, d = len(problem.weights), problem.criterion, problem.n_components
    stress = criterion.kernel == SquaredDistance()
    if not (stress and isinstance(problem.source.h1, LowRank)):
        way_out = "Embed fewer samples, or use a named model with its default normalization."
        memory.require("Embedding every sample exactly", size, size, 4 if stress else 12, way_out)
    contraction = Contraction.of(problem.source, problem.membership(np.arange(size), size))
    contraction = contraction.to(placement)
    if from_noise:
        rate = paper.HYPERBOLIC_RATE if criterion.geometry.hyperbolic else paper.ADAM.learning_rate
        Z = standard_normal(criterion.geometry, (size, d), rng, placement)
        return replace(paper.ADAM, learning_rate=rate)(criterion, contraction, Z)
    if stress:
        Z = placement.array(_principal(inner_products(problem.source.h1), problem))
    else:
        Z = informed_layout(criterion, contraction, d, rng)
    criterion.check(Z, contraction)
    return choose_embedding_solver(criterion, placement, _STEPS)(criterion, contraction, Z)


def _principal(C: Structure, problem: Problem) -> np.ndarray:
    roots = np.sqrt(problem.weights)
    with dense_algebra():
        return gram_embedding(C, roots, problem.n_components) / roots[:, None]
