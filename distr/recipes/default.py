"""Our own parts of a recipe: the starts, the tightness and the bounds on size.

None of this is in the paper. `docs/method.md` explains it, and `choice` says when to use what.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from distr.affinities.cohesion import Groups, cohesive_groups
from distr.affinities.links import loosened
from distr.clustering.capacity import capped, least_groups
from distr.clustering.merging import merge_cells
from distr.clustering.spectral import spectral_basis, spectral_clustering
from distr.kernels import Student
from distr.losses import KL
from distr.recipes.recipe import GivenPartition, Layout, Recipe, Start
from distr.runtime.devices import Array, placement_of, to_numpy
from distr.samples import Features
from distr.samples.outliers import without_strays
from distr.solvers.criterion import Criterion
from distr.solvers.descent import Stop
from distr.solvers.embedding import StudentSolver, student
from distr.solvers.objective import Contraction
from distr.solvers.problem import Bounds, Problem
from distr.solvers.starts import layout, partition
from distr.solvers.starts.batches import batch_start
from distr.solvers.steps import HardStep, State, StepInZ
from distr.structures import Sparse
from distr.structures.couplings import Coupling
from distr.structures.sparse import Widened

# fmt: off
# Threshold              Value      Reason
PROTOTYPES             = 50       # The fewest, if none are asked for: a reader takes in so many.
LARGE                  = 100_000  # Samples. Past it, sweeps and misses of the cache are dear.
SWEEPS                 = 4        # In a step in T. Z is about to change, so more gain little.
SWEEPS_WHEN_DEAR       = 2        # The same, for large data or many prototypes.
STEPS                  = 300      # Of L-BFGS in a step in Z, which seldom needs them all.
STEPS_WHEN_SETTLED     = 30       # The same for many prototypes, whose Z the tightness settled.
TRIAL_ROUNDS           = 3        # A layout keeps the accidents of a partition that is unsettled.
TRIAL_STEPS_LIGHT      = 50       # Merged single samples are nearly settled already.
TRIAL_STEPS_MANY       = 10       # With many prototypes, one round this short gains most of it.
TRIAL_TOL              = 1e-4     # The default of the fit itself.
TIGHTNESS              = 2.5      # Between t-SNE's 1 and UMAP's 4; scores are level around it.
EASING_STEPS           = 6        # Values down to 1, for data that the tightness would collapse.
SETTLING_STEPS         = 300      # Of L-BFGS, under each of those values.
SETTLING_STEPS_MANY    = 200      # The same, where a tree sums the repulsion.
COLLAPSED              = 0.7      # A median gap under this / sqrt(n) hides groups in one blot.
DRIFT                  = 1.5      # In a tight group, one prototype would swallow the others.
CAPPING_AXES           = 50       # Eigenvectors that stand for features, to cut large groups.
PROTOTYPES_PER_OUTLIER = 4        # Far rows get at most one in this many, to leave a map.
PROTOTYPES_PER_RARE    = 6        # The same for rare groups, of which many are due to chance.
RARE_MASS              = 0.5      # Of a mean prototype's. A heavier group holds its own unaided.
LEAST_RARE_LINKS       = 0.1      # The share of its links that keeps such a group near its kin.
FEWEST_IN_BATCH        = 6        # With fewer prototypes than this, a batch's types get mixed.
# fmt: on

EASED_TIGHTNESS = tuple(np.linspace(TIGHTNESS, 1, EASING_STEPS).tolist())


# Before the start


def with_rare_groups(
    C: Sparse, weights: np.ndarray, n: int, batches: np.ndarray | None, count: int
) -> tuple[Sparse, Groups]:
    """Up to `count` light groups that are to keep one of n prototypes each, and a new C.

    Merging takes light cells first, and the loss prefers prototypes of even mass, so both would
    mix such a group with its neighbours. A group with a fifth of the mean mass also keeps only a
    fifth of its links, so that the map shows it apart.
    """
    graph = C.near if isinstance(C, Widened) else C
    found = cohesive_groups(graph.matrix, weights, RARE_MASS / n)
    parts = found if batches is None else found.within(batches)
    chosen = parts.best(count)
    if not len(chosen.merits):
        return C, chosen
    whole = found.labels * np.isin(found.labels, found.labels[chosen.labels > 0])
    return loosened(C, whole, _shares_of_links(whole, weights, n)), chosen


def without_rare_groups(problem: Problem) -> Problem:
    """With their links whole again, or they would each take a prototype of a coarser level too."""
    C, apart, h = problem.affinity, problem.apart, problem.weights
    if apart is None or not isinstance(C, Sparse):
        return problem
    C = loosened(C, apart, _shares_of_links(apart, h, problem.n_prototypes), power=-1)
    return replace(problem.on(C, h, problem.samples), apart=None)


def _shares_of_links(groups: np.ndarray, weights: np.ndarray, n: int) -> np.ndarray:
    return np.append(1, n * np.bincount(groups, weights)[1:]).clip(min=LEAST_RARE_LINKS)


def prototype_count(sizes: np.ndarray) -> int:
    """How many prototypes suit samples in batches of these `sizes`, which may be just one.

    With 2 sqrt(N), their number and their size grow alike. Each batch has to cover all its kinds
    with prototypes of its own, and gets them in proportion to its size.
    """
    size = int(sizes.sum())
    for_batches = max(np.sqrt(sizes).sum(), (FEWEST_IN_BATCH + 2) * size / np.median(sizes))
    wanted = max(PROTOTYPES, 2 * size**0.5, min(for_batches, size / FEWEST_IN_BATCH))
    return min(round(wanted), (size + 1) // 2)


def most_rare_groups(
    n: int, size: int, batches: np.ndarray | None, max_size: int | None = None
) -> int:
    """They take at most half of the prototypes that the batches and `max_size` leave free."""
    needed = least_groups(np.zeros(size, int) if batches is None else batches, max_size or size)
    return max(0, min(n // PROTOTYPES_PER_RARE, (n - needed) // 2))


# The first T


def merged_samples(problem: Problem, rng: Generator) -> Coupling:
    """Single samples merge along the affinity, which finds the same start for every seed."""
    return _merged(problem, np.arange(len(problem)))


def merged_cells(problem: Problem, rng: Generator) -> Coupling:
    """k-means makes too many cells, and those merge. That is faster than merging samples."""
    assert problem.features is not None
    count = min(partition.CELLS_PER_PROTOTYPE * problem.n_prototypes, len(problem))
    steps = partition.ROUGH_STEPS
    cells = partition.kmeans_start(problem.features, problem.weights, count, rng, steps)
    return _merged(problem, cells)


def _merged(problem: Problem, cells: np.ndarray) -> Coupling:
    C, n, X = problem.source.h1, problem.n_prototypes, problem.features and problem.features.X
    symmetric = isinstance(C, Sparse) and C.symmetric  # a dense one's strongest links are not
    labels = merge_cells(
        partition.as_graph(C), problem.weights, cells, n, X, problem.apart, symmetric
    )
    return problem.membership(labels, n)


def clustered_embedding(problem: Problem, rng: Generator) -> Coupling:
    """For a spectral model: k-means on its own embedding of all samples."""
    n, d = problem.n_prototypes, problem.n_components
    labels = partition.embedding_start(problem.source, problem.features, n, d, rng)
    return problem.membership(labels, n)


def clustered_features(problem: Problem, rng: Generator) -> Coupling:
    assert problem.features is not None
    n = problem.n_prototypes
    return problem.membership(partition.kmeans_start(problem.features, problem.weights, n, rng), n)


def clustered_affinity(problem: Problem, rng: Generator) -> Coupling:
    """Spectral clustering, without the eigenvectors past the affinity's rank."""
    C, n = problem.source.h1, problem.n_prototypes
    return problem.membership(spectral_clustering(C, problem.weights, n, rng, within_rank=True), n)


def within_batches(problem: Problem, rng: Generator) -> Coupling:
    C, homes, n = problem.source.h1, problem.homes, problem.n_prototypes
    assert homes is not None
    return problem.membership(batch_start(C, problem.weights, problem.features, homes, n, rng))


# Refinements of T


def without_empty(problem: Problem, coupling: Coupling, rng: Generator) -> Coupling:
    """Leave out the prototypes that could only split duplicates."""
    return problem.membership(np.unique(coupling.labels, return_inverse=True)[1])


@dataclass(frozen=True, kw_only=True)
class TrialRounds:
    """Let T settle under a throw-away layout with the Student kernel, for the KL loss.

    Steps in Z are local, so a layout made for a rough partition would keep its accidents.
    """

    layout: Layout
    rounds: int
    steps: int
    min_size: int
    sparse: bool

    def __call__(self, problem: Problem, coupling: Coupling, rng: Generator) -> Coupling:
        bounds = Bounds(homes_of_prototypes(problem, coupling), self.min_size)
        trial = replace(problem.near, criterion=Criterion(Student(), KL), bounds=bounds)
        recipe = Recipe(
            start=Start(partition=GivenPartition(coupling), layout=self.layout, sparse=self.sparse),
            step_in_T=HardStep(SWEEPS),
            step_in_Z=StepInZ(StudentSolver(self.steps)),
            stop=Stop(self.rounds, TRIAL_TOL, takes_back=self.sparse),
        )
        return recipe.solve(trial, rng).coupling


@dataclass(frozen=True)
class WithinSize:
    """Cut the groups that exceed `max_size`. Prototypes left over stay, if it `keeps_empty`."""

    max_size: int
    keeps_empty: bool

    def __call__(self, problem: Problem, coupling: Coupling, rng: Generator) -> Coupling:
        labels, n = coupling.labels, problem.n_prototypes
        if np.bincount(labels).max() <= self.max_size:
            return coupling
        if problem.features is None:
            Y = spectral_basis(problem.source.h1, min(n + 1, CAPPING_AXES), within_rank=True)
        else:
            Y = partition.compact(problem.features)
        homes = problem.homes
        labels = capped(Y, labels, 0 * labels if homes is None else homes, n, self.max_size)
        return problem.membership(labels, n if self.keeps_empty else None)


# The first Z


def principal_layout(
    problem: Problem, coupling: Coupling, contraction: Contraction, rng: Generator
) -> Array:
    """From the principal axes of the prototypes' means. Far links hold that order."""
    means = problem.means(coupling)
    assert means is not None
    if isinstance(means, Features) and isinstance(means.X, np.ndarray):
        means = Features(without_strays(means.X))  # which would leave the other axes no digits
    return layout.principal_layout(contraction, means, problem.n_components, rng)


@dataclass(frozen=True)
class InformedLayout:
    """By the nearest model that is cheap to solve well: the best of some `attempts`."""

    attempts: int = layout.ATTEMPTS

    def __call__(
        self, problem: Problem, coupling: Coupling, contraction: Contraction, rng: Generator
    ) -> Array:
        d = problem.n_components
        return layout.informed_layout(problem.criterion, contraction, d, rng, self.attempts)


# Adjustments of the problem


@dataclass(frozen=True)
class Tighten:
    """Hold the scale of C_Z below its learnt value, by the first of `values` that leaves a map.

    Z settles under a value times the attraction. With s at its learnt value over that value, the
    loss itself has a minimum at that Z.
    """

    values: tuple[float, ...]

    def __call__(self, problem: Problem, state: State[Coupling]) -> tuple[Problem, State[Coupling]]:
        contraction, start = state.contraction, to_numpy(state.points)
        masses = to_numpy(contraction.masses)
        forces = student.Forces.of(contraction.M, masses, scalar=False).thinned()
        steps = SETTLING_STEPS_MANY if forces.rough else SETTLING_STEPS
        for value in self.values:
            points = student.minimize(start, forces, steps, StudentSolver.tol, value)[0]
            if not _is_collapsed(points):
                break
        Z = placement_of(state.points).array(points)
        held = problem.criterion.held(Z, contraction, tightness=value)
        tight = State.at(state.coupling, Z, contraction, held, state.constant)
        return replace(problem, criterion=held), tight


def _is_collapsed(Z: np.ndarray) -> bool:
    """Whether most prototypes all but coincide with another, for a kernel of width 1."""
    return bool(np.median(KDTree(Z).query(Z, k=2)[0][:, 1]) < COLLAPSED / np.sqrt(len(Z)))


@dataclass(frozen=True)
class Bound:
    """Keep each prototype to its home, to `max_size` and, if `steady`, near its present size."""

    max_size: int | None
    steady: bool

    def __call__(self, problem: Problem, state: State[Coupling]) -> tuple[Problem, State[Coupling]]:
        labels, bounds = state.coupling.labels, Bounds(max_size=self.max_size)
        if self.steady:
            bounds = steady_bounds(labels, state.coupling.n_prototypes, self.max_size)
        bounds = replace(bounds, batches=homes_of_prototypes(problem, state.coupling))
        return replace(problem, bounds=bounds), state


def homes_of_prototypes(problem: Problem, coupling: Coupling) -> np.ndarray | None:
    """The number of the batch and the rare group that each keeps to, if any must."""
    if (of_samples := problem.homes) is None:
        return None
    homes = np.zeros(coupling.n_prototypes, np.int64)
    homes[coupling.labels] = of_samples
    return homes


def steady_bounds(labels: np.ndarray, n: int, max_size: int | None = None) -> Bounds:
    """Each prototype stays within a factor of `DRIFT` of the size that `labels` give it."""
    sizes = np.bincount(labels, minlength=n)
    return Bounds(
        min_size=np.ceil(sizes / DRIFT).astype(np.int64),
        max_size=(DRIFT * sizes).astype(np.int64).clip(max=max_size or len(labels)),
    )
