"""From the parameters and the input to a `Problem`."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from distr.affinities import Affinity, Needs
from distr.affinities.base import checked_perplexity
from distr.affinities.custom import as_affinity
from distr.affinities.links import with_weighted_links
from distr.fitting.batches import checked_batches, checked_room
from distr.fitting.copies import Pooled, stand_ins
from distr.fitting.outliers import far_rows, outlier_batches
from distr.fitting.parameters import Parameters
from distr.prepare.preparation import Preparation
from distr.read.contents import Layout
from distr.recipes import default
from distr.recipes.choice import Care, choose_care, require_room
from distr.recipes.options import Options
from distr.runtime import memory
from distr.samples import Features, Matrix, MatrixLike, Samples, validation
from distr.samples.kmeans import storage_order
from distr.samples.metrics import as_measured, in_metric
from distr.samples.outliers import DrawnIn
from distr.solvers.objective import Source
from distr.solvers.problem import Problem
from distr.structures import Sparse, Structure, as_structure
from distr.structures.remote import offloaded

_BYTES_PER_ENTRY, _BYTES_PER_LINK = 12, 50  # of X, and of the stages of its graph


@dataclass(frozen=True, eq=False, kw_only=True)
class Posed:
    """A problem, with what it takes to give its solution back for the rows of the input.

    `batch_names` has each row's batch, and `outliers` what the affinity saw in place of X.
    """

    problem: Problem
    pooled: Pooled
    preparation: Preparation
    batch_names: np.ndarray | None = None
    outliers: DrawnIn | None = None

    def under(self, parameters: Parameters) -> Self:
        """The same C_X, for the sizes, the kernel and the normalisation of other `parameters`."""
        problem = replace(
            self.problem,
            criterion=parameters._criterion(),
            n_prototypes=checked_count(parameters.n_prototypes, self.problem.weights),
            n_components=int(parameters.n_components),
        )
        return replace(self, problem=problem)


def pose(
    parameters: Parameters,
    X: MatrixLike,
    sample_weight: ArrayLike | None = None,
    batches: ArrayLike | None = None,
    *,
    options: Options | None = None,
    rng: Generator | None = None,
) -> Posed:
    """Check the input and build C_X. All that can refuse a fit cheaply comes first.

    With the `options` of `DistR`, the affinity gets what it needs, which may draw from `rng`.
    Without them it gets nothing, as in the paper's baselines.
    """
    criterion, affinity = parameters._criterion(), as_affinity(parameters._triplet().affinity)
    needs = Needs() if options is None else _needs(parameters, affinity)
    if options is not None and not parameters._precomputed:
        _require_room_for_graph(X, affinity)
    rows, layout = _checked_rows(parameters, X)
    size = rows.shape[0]
    weights = validation.checked_weights(sample_weight, size)
    codes = None if batches is None else checked_batches(batches, weights, parameters.n_prototypes)

    care = Care() if options is None else choose_care(options, needs, size)
    max_size = options.max_size if options else None
    pooled, codes, care = _pooled(parameters, rows, weights, codes, care)
    del rows  # for large data, a second copy of X beside the sorted one
    if max_size is not None and not weights.all():
        raise ValueError("With max_size, no sample weight may be zero. Drop those samples.")
    n = checked_count(parameters.n_prototypes, pooled.weights, codes, max_size)
    if options is None:
        memory.require("The step in Z", n, n, copies=12, way_out=memory.FEWER_PROTOTYPES)
    else:
        require_room(options, criterion, len(pooled.rows), n)

    samples, outliers = None, None
    if parameters.affinity == "precomputed":
        C = _checked_affinity(pooled.X)
    else:
        samples = as_measured(pooled.X, parameters.metric, parameters.neighbors)
        if isinstance(samples, Features):
            outliers = far_rows(pooled, care, n)
        if outliers is not None and care.sets_outliers_apart and codes is None:
            codes = outlier_batches(pooled, outliers.far, n, rng or parameters._generator())
        seen = samples if outliers is None else Features(outliers.X, parameters.neighbors)
        C = _built(_for_distinct_rows(affinity, pooled), seen)
    C, apart = _with_care(C, samples, pooled.weights, n, codes, max_size, care)
    if options is not None and options.soft:
        C = offloaded(C)
    problem = Problem(
        affinity=C,
        source=Source.of(C, pooled.weights, criterion.loss),
        criterion=criterion,
        n_prototypes=n,
        n_components=int(parameters.n_components),
        samples=samples,
        needs=needs,
        batches=codes,
        apart=apart,
    )
    names = None if batches is None else validation.batch_names(batches, size)
    return Posed(
        problem=problem,
        pooled=pooled,
        preparation=parameters._preparation(layout, pooled.rows),
        batch_names=names,
        outliers=outliers,
    )


def checked_count(
    asked: int | None,
    weights: np.ndarray,
    batches: np.ndarray | None = None,
    max_size: int | None = None,
) -> int:
    """The number of prototypes: as `asked`, or one that suits the samples."""
    n, size = _count(asked, weights, batches), len(weights)
    if max_size is not None:
        least = checked_room(max_size, size, batches, asked)
        # Left to us, prototypes are four fifths full, so that samples have room to move.
        n = asked or min(max(n, least + least // 4), size)
    if n > size:
        raise ValueError(
            f"n_prototypes={n} is more than the {size} samples to summarise. Ask for at most "
            f"{size} prototypes, or leave the number unset to have it suit the data."
        )
    return n if batches is None else max(n, int(batches.max()) + 1)


def _count(asked: int | None, weights: np.ndarray, batches: np.ndarray | None) -> int:
    sizes = np.count_nonzero(weights) if batches is None else np.bincount(batches)
    return int(asked or default.prototype_count(np.atleast_1d(sizes)))


def _checked_rows(parameters: Parameters, X: MatrixLike) -> tuple[Matrix, Layout]:
    rows = in_metric(validation.checked_data(X), parameters.metric)
    if parameters._precomputed and rows.shape[0] != rows.shape[1]:
        raise ValueError(
            "A precomputed matrix must be square, with a row and a column for each sample, "
            f"but its shape is {rows.shape}."
        )
    return rows, Layout(rows.shape[1], validation.column_names(X, rows.shape[1]))


def _pooled(
    parameters: Parameters, X: Matrix, weights: np.ndarray, batches: np.ndarray | None, care: Care
) -> tuple[Pooled, np.ndarray | None, Care]:
    """The rows that take part, their batches from 0, and the care that is left to take of them."""
    firsts = np.arange(len(weights))
    if care.pools_copies:
        n = _count(parameters.n_prototypes, weights, batches)
        firsts, homes = stand_ins(X, weights, batches, n)
        if homes is not batches:  # each distinct row has a prototype of its own already
            batches, care = homes, replace(care, sets_rare_groups_apart=False)
    keys = storage_order(X) if care.sorts_rows and not parameters._precomputed else None
    pooled = Pooled.of(X, weights, firsts, parameters._precomputed, keys)
    if batches is not None:
        batches = np.unique(batches[pooled.rows], return_inverse=True)[1]
    return pooled, batches, care


def _with_care(
    C: Structure,
    samples: Samples | None,
    weights: np.ndarray,
    n: int,
    batches: np.ndarray | None,
    max_size: int | None,
    care: Care,
) -> tuple[Structure, np.ndarray | None]:
    """A graph with its links changed as it needs, and each sample's rare group if there are any."""
    if not isinstance(C, Sparse):
        return C, None
    apart = None
    if care.sets_rare_groups_apart and samples is not None:
        most = default.most_rare_groups(n, len(C), batches, max_size)
        C, rare = default.with_rare_groups(
            C, samples, weights, batches, n=n, count=most, size=len(C)
        )
        apart = rare.labels if len(rare.merits) else None
    if care.weighs_links and np.ptp(weights) > 0:
        C = with_weighted_links(C, len(C) * weights)
    return C, apart


def _needs(parameters: Parameters, affinity: Affinity) -> Needs:
    """A precomputed affinity is taken as it is, but a default map of it must be readable too."""
    if parameters.affinity != "precomputed":
        return affinity.needs
    return Needs(discs_apart=parameters.model == "auto" or affinity.needs.discs_apart)


def _require_room_for_graph(X: MatrixLike, affinity: Affinity) -> None:
    """Refuse a graph's fit that cannot hold two copies of X and the stages of that graph."""
    shape: tuple[int, ...] = getattr(validation.unwrapped(X), "shape", ())
    neighborhood = affinity.neighborhood
    if neighborhood is None or len(shape) != 2:
        return
    size, width = shape
    links = size * min(neighborhood.reach * (neighborhood.size or neighborhood.default), size)
    needed = _BYTES_PER_ENTRY * getattr(X, "nnz", size * width) + _BYTES_PER_LINK * links
    way_out = "Give it as a Dask array, to be fitted in shards (distr reduce --chunked)."
    memory.require_bytes(f"A fit of {size:,} rows", needed, way_out)


def _for_distinct_rows(affinity: Affinity, pooled: Pooled) -> Affinity:
    """Shrink a neighbourhood that was chosen for all the rows, if the distinct ones are few."""
    size, distinct, neighborhood = pooled.shares.nnz, len(pooled.rows), affinity.neighborhood
    if neighborhood is None or neighborhood.size is None or distinct == size:
        return affinity
    asked = checked_perplexity(neighborhood.size, size)
    least = checked_perplexity(None, distinct, default=asked)
    return affinity.resized(min(asked, max(asked * distinct / size, least)))


def _built(affinity: Affinity, samples: Samples) -> Structure:
    C = as_structure(affinity(samples))
    if len(C) != len(samples):
        raise ValueError(f"The affinity has {len(C)} rows, but there are {len(samples)} samples.")
    return C


def _checked_affinity(matrix: Matrix) -> Structure:
    C = as_structure(matrix)
    if C.bounds() == (0, 0):
        raise ValueError("The affinity is zero everywhere, so it relates no two samples.")
    return C
