"""The engine that suits a problem."""

import numpy as np

from distr.kernels import Radial
from distr.problems.embedding import exact, libraries, stochastic
from distr.problems.embedding.graph import coarse_layout, links
from distr.runtime.devices import HOST, Array, Placement, to_numpy
from distr.solvers.problem import Problem

ENGINES = ("auto", "sampled", "paper")
EXACT_UP_TO = 400


def lay_out(
    problem: Problem, rng: np.random.Generator, placement: Placement = HOST, engine: str = "auto"
) -> np.ndarray:
    """A point for each sample, on the host. See `distr.baselines` for the engines."""
    if engine == "paper" and not problem.criterion.has_closed_form:
        return to_numpy(exact.descend(problem, rng, placement, from_noise=True))
    return to_numpy(_lay_out(problem, rng, placement, libraries_allowed=engine == "auto"))


def _lay_out(
    problem: Problem, rng: np.random.Generator, placement: Placement, libraries_allowed: bool
) -> Array:
    criterion = problem.criterion
    if criterion.has_closed_form:
        return exact.eigenvectors(problem)
    if len(problem.weights) <= EXACT_UP_TO or not isinstance(criterion.kernel, Radial):
        return exact.descend(problem, rng, placement)
    if problem.source.h1.bounds()[0] < 0:
        return exact.descend(problem, rng, placement)

    graph, even = links(problem.source.h1, rng), bool(np.ptp(problem.weights) == 0)
    if libraries_allowed and even and libraries.is_tsne(criterion, problem.n_components):
        return libraries.tsne(graph, problem, rng)
    if libraries_allowed and even and libraries.is_umap(criterion):
        return libraries.umap(graph, problem, rng)
    if stochastic.handles(problem, even):
        return stochastic.descend(
            graph, coarse_layout(problem, criterion.kernel, rng), problem, rng
        )
    return exact.descend(problem, rng, placement)
