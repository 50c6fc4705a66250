"""Our default beside two controls, which show what its steps in T add.

They have the sets, sizes and seeds of the replication.
"""

from dataclasses import replace

from numpy.random import Generator

from distr.losses import KL
from distr.problems import barycenter
from distr.recipes import default
from distr.recipes.recipe import Recipe, Refinement
from distr.solvers.problem import Problem
from distr.structures.couplings import Coupling
from reports.experiments import fits
from reports.replication.protocol import BEYOND_CLASSES, SAMPLES
from reports.run import Run

ARMS = {
    "default": ("default", "moves"),
    "frozen": ("default", "none"),
    "graph": ("default", "graph"),
}


def runs(dataset: str, classes: int, seed: int) -> list[Run]:
    return [
        Run(
            dataset=dataset,
            samples=SAMPLES,
            model="auto",
            dimension=2,
            method=method,
            solver=solver,
            n=classes + beyond,
            seed=seed,
        )
        for method, solver in ARMS.values()
        for beyond in BEYOND_CLASSES
    ]


def outcome(run: Run) -> fits.Outcome:
    changes = {"moves": lambda recipe: recipe, "none": frozen, "graph": on_the_graph}
    return fits.changed_default(run, changes[run.solver])


def frozen(recipe: Recipe, *instead: Refinement) -> Recipe:
    """No step in T at all. The start's trial rounds take such steps, so they go too."""
    kept = (each for each in recipe.start.refinements if not isinstance(each, default.TrialRounds))
    start = replace(recipe.start, refinements=(*kept, *instead))
    return replace(recipe, start=start, step_in_T=lambda _, state: state.coupling)


def on_the_graph(recipe: Recipe) -> Recipe:
    """Samples move to lower the same loss, but against a free matrix, so the map has no say."""
    return frozen(recipe, _as_barycenter, default.without_empty)


def _as_barycenter(problem: Problem, coupling: Coupling, rng: Generator) -> Coupling:
    n, start = coupling.n_prototypes, coupling.labels
    found = barycenter(problem.near.affinity, n, problem.weights, loss=KL, init=start)
    return problem.membership(found.coupling.argmax(axis=1), n)
