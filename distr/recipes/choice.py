"""Which parts make a recipe, by the options, the sizes and the form of the model."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from distr.affinities import Needs
from distr.kernels import InnerProduct
from distr.losses import KL
from distr.recipes import default, paper
from distr.recipes.options import Options
from distr.recipes.recipe import (
    Adjustment,
    GivenLayout,
    GivenPartition,
    Layout,
    Partition,
    Recipe,
    Refinement,
    Start,
)
from distr.runtime import memory
from distr.runtime.devices import HOST, Placement
from distr.samples import Distances, Features
from distr.samples.duplicates import few_distinct_rows
from distr.solvers.criterion import Criterion
from distr.solvers.embedding import EmbeddingSolver, LbfgsSolver, StudentSolver, exact_solver
from distr.solvers.embedding.gradients import has_compiled_gradient
from distr.solvers.problem import Problem
from distr.solvers.solution import Solution
from distr.solvers.starts.layout import ATTEMPTS
from distr.solvers.starts.partition import CELLS_PER_PROTOTYPE
from distr.solvers.steps import HardStep, SoftStep, State, StepInZ
from distr.structures import Dense, Sparse
from distr.structures.couplings import Coupling, checked_coupling


@dataclass(frozen=True, kw_only=True)
class Care:
    """What is done for the rows while the problem is posed. The paper does none of it.

    Attributes:
        pools_copies: The first of equal rows stands for all.
        sorts_rows: Rows that lie together are stored together, so that neighbours share the cache.
        draws_in_outliers: The affinity sees far rows at the edge of the others.
        sets_outliers_apart: Those rows also get prototypes of their own.
        sets_rare_groups_apart: So do light groups that hold together, and heavy rows.
        weighs_links: Each link carries the mean weight of its ends.
        names_fill_values: A warning names a value that lies far beyond all others.
    """

    pools_copies: bool = False
    sorts_rows: bool = False
    draws_in_outliers: bool = False
    sets_outliers_apart: bool = False
    sets_rare_groups_apart: bool = False
    weighs_links: bool = False
    names_fill_values: bool = False


def choose_care(options: Options, needs: Needs, size: int) -> Care:
    """A start that the user gives refers to their rows, and under `max_size` copies may part."""
    free = options.starts_itself and options.max_size is None
    sets_apart = options.rare_groups and options.starts_itself and not options.soft
    outliers = needs.outliers_drawn_in and options.rare_groups
    return Care(
        pools_copies=needs.pooled_copies and free,
        sorts_rows=needs.pooled_copies and options.starts_itself and size > default.LARGE,
        draws_in_outliers=outliers,
        sets_outliers_apart=outliers and sets_apart and free,
        sets_rare_groups_apart=needs.rare_prototypes and sets_apart,
        weighs_links=needs.weighted_links,
        names_fill_values=options.rare_groups,
    )


def solve(problem: Problem, options: Options, rng: Generator) -> Solution:
    return choose_recipe(options, problem).solve(problem, rng)


def choose_recipe(options: Options, problem: Problem) -> Recipe:
    """For the options of `DistR.paper`, this is `paper.RECIPE`."""
    criterion, placement = problem.criterion, _placement_of_Z(options, problem.criterion)
    sparse_affinity = isinstance(problem.source.h1, Sparse)
    require_room(options, criterion, len(problem), problem.n_prototypes, sparse_affinity)
    sparse = sparse_affinity and _has_sparse_steps(options, criterion, problem.n_prototypes)
    tightness = _tightness(options, problem)

    adjustments: list[Adjustment] = [default.Tighten(tightness)] if tightness else []
    if takes_room := _takes_room(problem):
        adjustments.append(default.make_room)
    if not options.soft:
        steady = (bool(tightness) or takes_room) and isinstance(options.init, str)
        least = 1 if takes_room else 0  # a disc at the rim of a group would lose all its members
        adjustments.append(default.Bound(least, options.max_size, steady))
    elif options.placement != HOST:
        adjustments.append(_OnDevice(options.placement))
    start = Start(
        partition=_partition(options, problem),
        refinements=_refinements(options, problem),
        layout=_layout(options, problem),
        adjustments=tuple(adjustments),
        placement=placement,
        sparse=sparse,
    )
    steps = default.STEPS_WHEN_SETTLED if sparse and tightness else default.STEPS
    if takes_room:
        steps = default.STEPS_WITH_MANY_DISCS if sparse else default.STEPS_WITH_DISCS
    step_in_Z = StepInZ(
        choose_embedding_solver(
            criterion, placement, steps, options.optimizer, options.learning_rate
        )
    )
    large = len(problem) > default.LARGE
    tol = default.TOL_LARGE if large and not options.soft else default.TOL
    stop = options.stop(tol, takes_back=sparse or takes_room)

    if not options.soft:
        moves = HardStep(default.SWEEPS_WHEN_DEAR if sparse or large else default.SWEEPS)
        return Recipe(start=start, step_in_T=moves, step_in_Z=step_in_Z, stop=stop)
    recipe = replace(paper.RECIPE, start=start, step_in_Z=step_in_Z, stop=stop)
    if options.solver == "cg":
        return recipe
    mirror = replace(paper.MIRROR_DESCENT, epsilon=options.epsilon, smoothing=options.smoothing)
    return replace(recipe, step_in_T=SoftStep(mirror))


def choose_partition(problem: Problem) -> Partition:
    """The start in T that suits the model."""
    C, features, n = problem.source.h1, problem.features, problem.n_prototypes
    if n == len(problem):
        return GivenPartition(problem.membership(np.arange(n)))
    if features is not None and (distinct := few_distinct_rows(features.X, n)) is not None:
        return GivenPartition(problem.membership(distinct, n))
    if isinstance(problem.criterion.kernel, InnerProduct):
        return default.clustered_embedding
    if problem.criterion.homogeneous or not isinstance(C, Dense | Sparse) or C.bounds()[0] < 0:
        return default.clustered_affinity if features is None else default.clustered_features
    if features is None or problem.contracted:
        return default.merged_samples
    wide = isinstance(features.X, np.ndarray) and features.X.shape[1] > default.WIDE
    large = len(problem) > default.LARGE
    if problem.needs.start == "samples" and not (wide and large):
        return default.merged_samples
    count = min(CELLS_PER_PROTOTYPE * n, len(problem))
    if large:
        count = max(count, min(len(problem) // default.ROWS_PER_CELL, default.MOST_CELLS))
    return default.MergedCells(count)


def choose_embedding_solver(
    criterion: Criterion,
    placement: Placement,
    steps: int,
    optimizer: str = "auto",
    learning_rate: float = paper.HYPERBOLIC_RATE,
) -> EmbeddingSolver:
    """`steps` are for L-BFGS. Adam takes the paper's number."""
    hyperbolic = criterion.geometry.hyperbolic
    if optimizer == "lbfgs" and hyperbolic:
        raise ValueError('L-BFGS needs flat space. Use optimizer="adam", which is Riemannian.')
    if optimizer == "lbfgs":
        return LbfgsSolver(steps, compiles=False)
    if optimizer == "adam" or hyperbolic:
        return replace(paper.ADAM, learning_rate=learning_rate)
    if criterion.has_closed_form:
        return exact_solver
    if criterion.has_compiled_form and placement.on_cpu:
        return StudentSolver(steps)
    return LbfgsSolver(steps)


def require_room(
    options: Options, criterion: Criterion, size: int, n: int, sparse_affinity: bool = True
) -> None:
    """Refuse steps whose arrays cannot fit. Before C_X is built, assume the best of it."""
    if options.soft:
        way_out = 'Use solver="moves", which needs none.'
        memory.require(f"solver={options.solver!r}", size, n, 10, way_out, options.placement)
    if not (sparse_affinity and _has_sparse_steps(options, criterion, n)):
        placement = _placement_of_Z(options, criterion)
        memory.require("The step in Z", n, n, 12, memory.FEWER_PROTOTYPES, placement)


def _placement_of_Z(options: Options, criterion: Criterion) -> Placement:
    """A GPU takes the step in Z only from autograd. Compiled code needs no trip for each step."""
    exact = options.optimizer == "auto" and criterion.has_closed_form
    compiled = options.optimizer != "lbfgs" and has_compiled_gradient(criterion)
    if not (options.placement.is_gpu and (exact or compiled)):
        return options.placement
    # The descent takes its allowance for rounding from Z, which so has the precision of T.
    rough = options.soft and options.placement.dtype == "float32"
    return Placement("cpu", "float32") if rough else HOST


def _has_sparse_steps(options: Options, criterion: Criterion, n: int) -> bool:
    compiled = not options.soft and options.optimizer == "auto"
    return compiled and _placement_of_Z(options, criterion) == HOST and criterion.stays_sparse(n)


def _tightness(options: Options, problem: Problem) -> tuple[float, ...]:
    """The values to try in turn, or none if the scale is not held."""
    possible = _has_default_form(problem)
    if options.tightness is None:
        return default.EASED_TIGHTNESS if possible and problem.needs.tight_map else ()
    if options.tightness == 1:
        return ()
    if not possible:
        raise ValueError(
            'tightness needs the Student kernel, the KL loss and normalization="mass", as the '
            "default model has them."
        )
    return (float(options.tightness),)


def _takes_room(problem: Problem) -> bool:
    """Whether the prototypes are discs, which the step in Z keeps apart."""
    return problem.needs.discs_apart and _has_default_form(problem) and problem.n_components == 2


def _partition(options: Options, problem: Problem) -> Partition:
    if problem.batches is not None:
        return default.within_batches
    if not isinstance(options.init, str):
        n = problem.n_prototypes
        given = checked_coupling(options.init, problem.source.weights, n)
        return GivenPartition(given if options.soft else problem.membership(given.labels, n))
    if options.init == "spectral":
        return paper.spectral_partition
    if options.init == "auto":
        return choose_partition(problem)
    if problem.features is None:
        raise ValueError('init="kmeans" needs features. Use "auto" or "spectral" instead.')
    return default.clustered_features


def _refinements(options: Options, problem: Problem) -> tuple[Refinement, ...]:
    # The paper's normalisations count the empty prototypes, and given coordinates number them.
    keeps_empty = problem.criterion.normalization != "mass"
    keeps_empty |= not isinstance(options.embedding_init, str)
    refinements: list[Refinement] = []
    if isinstance(options.init, str) and problem.batches is None:
        if not keeps_empty:
            refinements.append(default.without_empty)
        if options.init == "auto" and (trial := _trial_rounds(problem)):
            competes = _is_graph(problem) and problem.n_prototypes <= default.COMMUNITIES
            refinements.append(default.BestOfTrials(trial) if competes else trial)
    if options.max_size is not None:
        keeps_empty &= problem.batches is None
        refinements.append(default.WithinSize(options.max_size, keeps_empty))
    return tuple(refinements)


def _trial_rounds(problem: Problem) -> default.TrialRounds | None:
    many = problem.criterion.stays_sparse(problem.n_prototypes)
    if problem.criterion.loss != KL or problem.n_prototypes == len(problem):
        return None
    light, large = problem.needs.start == "samples", len(problem) > default.LARGE
    steps = default.TRIAL_STEPS_LIGHT if light else default.STEPS
    return default.TrialRounds(
        layout=default.principal_layout if _has_axes(problem) else _informed(problem, 1),
        rounds=1 if many else default.TRIAL_ROUNDS_LARGE if large else default.TRIAL_ROUNDS,
        sweeps=default.SWEEPS_WHEN_DEAR if large else default.SWEEPS,
        steps=default.TRIAL_STEPS_MANY if many else steps,
        least_share=default.TRIAL_LEAST if light else 0,
        sparse=many,
    )


def _layout(options: Options, problem: Problem) -> Layout:
    if not isinstance(options.embedding_init, str):
        given = np.array(options.embedding_init, dtype=np.float64)
        shape = (problem.n_prototypes, problem.n_components)
        if given.shape != shape or not np.isfinite(given).all():
            raise ValueError(
                f"embedding_init must hold finite coordinates of the shape {shape}, one row for "
                f"each prototype, but its shape is {given.shape}."
            )
        placement = _placement_of_Z(options, problem.criterion)
        return GivenLayout(problem.criterion.geometry.points(placement.array(given)))
    if options.embedding_init == "random":
        return paper.normal_layout
    if _has_axes(problem) and problem.criterion.has_compiled_form:
        return default.principal_layout
    return _informed(problem)


def _informed(problem: Problem, attempts: int = ATTEMPTS) -> Layout:
    layout = default.InformedLayout(attempts)
    return default.Reopened(layout) if _is_graph(problem) else layout


def _is_graph(problem: Problem) -> bool:
    """Whether the default's kernel and loss are to fit an affinity that the user gave."""
    return problem.samples is None and not problem.contracted and _has_default_form(problem)


def _has_default_form(problem: Problem) -> bool:
    return problem.criterion.has_compiled_form and problem.criterion.learns_scale


def _has_axes(problem: Problem) -> bool:
    """Whether the map is to keep the order of the samples' principal axes, and there are such."""
    return problem.needs.tight_map and isinstance(problem.samples, Features | Distances)


@dataclass(frozen=True)
class _OnDevice:
    """The paper's steps in T run on the fit's device."""

    placement: Placement

    def __call__(self, problem: Problem, state: State[Coupling]) -> tuple[Problem, State[Coupling]]:
        moved = replace(state, coupling=state.coupling.to(self.placement))
        return replace(problem, source=problem.source.to(self.placement)), moved
