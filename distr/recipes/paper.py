"""The paper's method (Section 4.1, "Computation"), with its starts (Appendix F.1).

The paper gives no learning rate and no limits. Adam's are those of its authors' code.
"""

from numpy.random import Generator

from distr.clustering.spectral import spectral_clustering
from distr.geometries import standard_normal
from distr.recipes.recipe import Recipe, Start
from distr.runtime.devices import Array, placement_of
from distr.runtime.threads import dense_algebra
from distr.solvers.coupling.conditional_gradient import ConditionalGradient
from distr.solvers.coupling.mirror_descent import MirrorDescent
from distr.solvers.descent import Stop
from distr.solvers.embedding import AdamSolver
from distr.solvers.objective import Contraction
from distr.solvers.problem import Problem
from distr.solvers.steps import SoftStep, StepInZ
from distr.structures.couplings import Coupling


def spectral_partition(problem: Problem, rng: Generator) -> Coupling:
    """T starts as a spectral clustering of C_X."""
    n = problem.n_prototypes
    return problem.membership(spectral_clustering(problem.affinity, problem.weights, n, rng), n)


def normal_layout(problem: Problem, T: Coupling, contraction: Contraction, rng: Generator) -> Array:
    """Z starts from N(0, 1)."""
    shape, placement = (T.n_prototypes, problem.n_components), placement_of(contraction.masses)
    return standard_normal(problem.criterion.geometry, shape, rng, placement)


# The two solvers of the step in T (Appendix E.2). They stop early, since Z is about to change.
CONDITIONAL_GRADIENT = ConditionalGradient(max_iter=100, tol=1e-6)
MIRROR_DESCENT = MirrorDescent(smoothing=0.0, max_iter=100, tol=1e-6)
ADAM = AdamSolver(learning_rate=1.0, max_iter=1000)
HYPERBOLIC_RATE = 0.1

RECIPE = Recipe(
    start=Start(partition=spectral_partition, layout=normal_layout),
    step_in_T=SoftStep(CONDITIONAL_GRADIENT),
    step_in_Z=StepInZ(ADAM),
    stop=Stop(max_iter=100, tol=1e-4),
    threads=dense_algebra,
)
