"""Our own parts of a recipe: the starts, the tightness, the room and the bounds on size.

None of this is in the paper. `docs/method.md` explains it, and `choice` says when to use what.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from distr.affinities.chance import beats_chance
from distr.affinities.cohesion import Groups, cohesive_groups, heavy_rows
from distr.affinities.links import loosened
from distr.clustering.blocks import block_partitions
from distr.clustering.capacity import capped, least_groups
from distr.clustering.merging import merge_cells
from distr.clustering.spectral import spectral_basis, spectral_clustering
from distr.kernels import Student
from distr.losses import KL
from distr.recipes.recipe import GivenPartition, Layout, Recipe, Start
from distr.runtime.devices import Array, placement_of, to_numpy
from distr.samples import Features, Samples
from distr.samples.outliers import without_strays
from distr.solvers.criterion import Criterion
from distr.solvers.descent import Stop
from distr.solvers.embedding import StudentSolver, student
from distr.solvers.embedding.room import frame_around
from distr.solvers.objective import Contraction
from distr.solvers.problem import Bounds, Problem
from distr.solvers.solution import Solution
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
WIDE                   = 16       # Features. With fewer, merges soon shrink a graph, and are cheap.
ROWS_PER_CELL          = 32       # From which large data merges. Larger cells mix the classes.
MOST_CELLS             = 100_000  # More would cost k-means what the cells are to save.
TOL                    = 1e-4     # Of the loss, which a round must gain.
TOL_LARGE              = 1e-3     # Later rounds take a third of a large fit, and gain little.
SWEEPS                 = 4        # In a step in T. Z is about to change, so more gain little.
SWEEPS_WHEN_DEAR       = 2        # The same, for large data or many prototypes.
STEPS                  = 300      # Of L-BFGS in a step in Z, which seldom needs them all.
STEPS_WHEN_SETTLED     = 30       # The same for many prototypes, whose Z the tightness settled.
STEPS_WITH_DISCS       = 100      # Discs that touch creep on and on, for little gain.
STEPS_WITH_MANY_DISCS  = 10       # With more, that gain alone would keep the rounds going.
TRIAL_ROUNDS           = 3        # A layout keeps the accidents of a partition that is unsettled.
TRIAL_ROUNDS_LARGE     = 2        # The same, where each sweep is dear.
TRIAL_STEPS_LIGHT      = 50       # Merged single samples are nearly settled already.
TRIAL_STEPS_MANY       = 10       # With many prototypes, one round this short gains most of it.
TRIAL_LEAST            = 0.4      # Of the mean size. In many dimensions, hubs would drain the rest.
COMMUNITIES            = 128      # Prototypes of a graph. With more, moves mend a poor start.
TIGHTNESS              = 2.25     # Between t-SNE's 1 and UMAP's 4. More makes false lines.
EASING_STEPS           = 6        # Values down to 1, for data that the tightness would collapse.
SETTLING_STEPS         = 300      # Of L-BFGS, under each of those values.
SETTLING_STEPS_MANY    = 200      # The same, where a tree sums the repulsion.
PARTING_STEPS          = 40       # Of L-BFGS, in each turn in which the discs grow harder.
COLLAPSED              = 0.7      # A median gap under this / sqrt(n) hides groups in one blot.
POINT                  = 0.05     # The spread under which a layout has shrunk to one.
DRIFT                  = 1.5      # In a tight group, one prototype would swallow the others.
CAPPING_AXES           = 50       # Eigenvectors that stand for features, to cut large groups.
PROTOTYPES_PER_OUTLIER = 4        # Far rows get at most one in this many, to leave a map.
PROTOTYPES_PER_RARE    = 6        # The same for rare groups.
RARE_MASS              = 0.5      # Of a mean prototype's. A heavier group holds its own unaided.
LINKED_COPIES          = 8        # Of a row. With more, its links would outweigh a stranger's own.
FEWEST_IN_BATCH        = 6        # With fewer prototypes than this, a batch's types get mixed.
# fmt: on

HARDENING = (0.04, 0.25, 1.0)  # of the discs, in turn
EASED_TIGHTNESS = tuple(np.linspace(TIGHTNESS, 1, EASING_STEPS).tolist())


# Before the start


def with_rare_groups(
    C: Sparse,
    samples: Samples,
    weights: np.ndarray,
    batches: np.ndarray | None,
    *,
    n: int,
    count: int,
    size: int,
) -> tuple[Sparse, Groups]:
    """Up to `count` groups that are to keep one of n prototypes each, and a new C.

    Merging takes light cells first, and the loss prefers prototypes of even mass, so both would
    mix a light group with its neighbours. The copies of a row would list each other, so as a group
    they keep few links to strangers. The `samples` may be a shard of the `size` in all.
    """
    graph = (C.near if isinstance(C, Widened) else C).matrix
    heavy, copies = heavy_rows(graph, weights, n)
    found = cohesive_groups(graph, weights, RARE_MASS * (1 - weights[heavy].sum()) / n)
    found = found.passing(lambda group: beats_chance(graph, samples, group, size))
    parts = found if batches is None else found.within(batches)
    if not len(heavy):
        return C, parts.best(count)
    shares = np.ones(len(weights))
    shares[heavy] = (LINKED_COPIES / copies).clip(max=1)
    return loosened(C, shares), parts.with_single(heavy, copies).best(count)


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


@dataclass(frozen=True)
class MergedCells:
    """k-means makes `count` cells, and those merge. That is faster than merging samples."""

    count: int

    def __call__(self, problem: Problem, rng: Generator) -> Coupling:
        assert problem.features is not None
        steps = partition.ROUGH_STEPS
        cells = partition.kmeans_start(problem.features, problem.weights, self.count, rng, steps)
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
    sweeps: int
    steps: int
    least_share: float
    sparse: bool

    def __call__(self, problem: Problem, coupling: Coupling, rng: Generator) -> Coupling:
        return self.solve(problem, coupling, rng).coupling

    def solve(self, problem: Problem, coupling: Coupling, rng: Generator) -> Solution:
        least = self.least_share * len(problem) / coupling.n_prototypes
        bounds = Bounds(homes_of_prototypes(problem, coupling), math.ceil(least))
        trial = replace(problem.near, criterion=Criterion(Student(), KL), bounds=bounds)
        recipe = Recipe(
            start=Start(partition=GivenPartition(coupling), layout=self.layout, sparse=self.sparse),
            step_in_T=HardStep(self.sweeps),
            step_in_Z=StepInZ(StudentSolver(self.steps)),
            stop=Stop(self.rounds, TOL, takes_back=self.sparse),
        )
        return recipe.solve(trial, rng)


@dataclass(frozen=True)
class BestOfTrials:
    """For a graph: the start competes with those from its spectrum, by the loss after a `trial`."""

    trial: TrialRounds

    def __call__(self, problem: Problem, coupling: Coupling, rng: Generator) -> Coupling:
        own = rng.spawn(1)[0]  # so that rivals that lose change nothing
        found = [self.trial.solve(problem, coupling, rng)]
        for labels in block_partitions(
            problem.source.h1, problem.weights, coupling.n_prototypes, own
        ):
            rival = without_empty(problem, problem.membership(labels), own)
            found.append(self.trial.solve(problem, rival, own))
        return min(found, key=lambda solution: solution.losses[-1]).coupling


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
            Y = spectral_basis(problem.near.source.h1, min(n + 1, CAPPING_AXES), within_rank=True)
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

    attempts: int

    def __call__(
        self, problem: Problem, coupling: Coupling, contraction: Contraction, rng: Generator
    ) -> Array:
        d = problem.n_components
        return layout.informed_layout(problem.criterion, contraction, d, rng, self.attempts)


@dataclass(frozen=True)
class Reopened:
    """A `layout` that starts again from a larger copy, if it has shrunk to a point.

    Layouts begin with more attraction, which a noisy graph cannot bear. No force acts at a point.
    """

    layout: Layout

    def __call__(
        self, problem: Problem, coupling: Coupling, contraction: Contraction, rng: Generator
    ) -> Array:
        Z = self.layout(problem, coupling, contraction, rng)
        points = to_numpy(Z)
        if len(points) < 2 or points.std(axis=0).max() > POINT:
            return Z
        points = points + rng.normal(0, 1e-9, points.shape)
        points = (points - points.mean(axis=0)) / points.std(axis=0)
        found = StudentSolver(STEPS)(Criterion(Student(), KL), contraction, points)
        return placement_of(Z).array(found)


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
        steps = _settling_steps(forces)
        for value in self.values:
            points = student.minimize(start, forces, steps, StudentSolver.tol, value)[0]
            if not _is_collapsed(points):
                break
        Z = placement_of(state.points).array(points)
        held = problem.criterion.held(Z, contraction, tightness=value)
        tight = State.at(state.coupling, Z, contraction, held, state.constant)
        return replace(problem, criterion=held), tight


def _settling_steps(forces: student.Forces) -> int:
    return SETTLING_STEPS_MANY if forces.rough else SETTLING_STEPS


def _is_collapsed(Z: np.ndarray) -> bool:
    """Whether most prototypes all but coincide with another, for a kernel of width 1."""
    return bool(np.median(KDTree(Z).query(Z, k=2)[0][:, 1]) < COLLAPSED / np.sqrt(len(Z)))


def make_room(problem: Problem, state: State[Coupling]) -> tuple[Problem, State[Coupling]]:
    """Let the discs push each other apart, and then hold the frame that gives them their size.

    They are soft at first, so that they can pass each other. Hard ones would jam in the order in
    which a group happened to open, and take many rounds to sort themselves.
    """
    criterion, contraction, points = problem.criterion, state.contraction, to_numpy(state.points)
    masses = to_numpy(contraction.masses)
    forces = student.Forces.of(contraction.M, masses, False, criterion.scale or 0.0).thinned()
    if not criterion.scale:  # no tightness has let the map find its size
        points = student.minimize(points, forces, _settling_steps(forces), StudentSolver.tol)[0]
    for hardness in HARDENING:
        frame = frame_around(points, masses, growing=hardness < 1)
        roomy = forces.within(frame, hardness)
        points = student.minimize(points, roomy, PARTING_STEPS, StudentSolver.tol)[0]
    criterion = replace(criterion, frame=frame)
    Z = placement_of(state.points).array(points)
    apart = State.at(state.coupling, Z, contraction, criterion, state.constant)
    return replace(problem, criterion=criterion), apart


@dataclass(frozen=True)
class Bound:
    """Keep each prototype to its home, within the sizes and, if `steady`, near its present one."""

    min_size: int
    max_size: int | None
    steady: bool

    def __call__(self, problem: Problem, state: State[Coupling]) -> tuple[Problem, State[Coupling]]:
        labels, bounds = state.coupling.labels, Bounds(None, self.min_size, self.max_size)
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
