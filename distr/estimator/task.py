"""One reduction to carry out, with its input already checked."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy import sparse

from distr.affinities import Affinity, Multiscale
from distr.runtime.devices import HOST, Placement, to_numpy
from distr.samples import Distances, Features, Samples
from distr.solvers.criterion import Criterion
from distr.solvers.objective import Source
from distr.structures import Structure, as_structure
from distr.structures.couplings import Coupling, Membership

_LARGE = 100_000


class Given(NamedTuple):
    """The affinity of a task whose samples are groups of another's, with and without far links."""

    affinity: Structure
    near: Structure


@dataclass(frozen=True, eq=False)
class Task:
    """The affinity is computed on first use, so that cheaper checks can refuse the task first."""

    samples: Samples | None  # None for a precomputed affinity
    weights: np.ndarray
    build_affinity: Callable[[Any], Any]
    criterion: Criterion
    n_prototypes: int
    n_components: int
    placement: Placement
    rng: np.random.Generator
    batches: np.ndarray | None = None  # of the samples, numbered from 0
    given: Given | None = None

    @property
    def features(self) -> Features | None:
        return self.samples if isinstance(self.samples, Features) else None

    @property
    def has_far_links(self) -> bool:
        """Whether this is the default model, which has starts and a tightness of its own."""
        return isinstance(self.build_affinity, Multiscale)

    @cached_property
    def affinity(self) -> Structure:
        if self.given:
            return self.given.affinity
        if isinstance(self.build_affinity, Multiscale) and self.samples is not None:
            return self.build_affinity.widened(self.near, self.samples)
        return self._built(self.build_affinity)

    @cached_property
    def near(self) -> Structure:
        """The affinity without far links, which would hide from a start where it falls apart."""
        if self.given:
            return self.given.near
        if isinstance(self.build_affinity, Multiscale):
            return self._built(self.build_affinity.near)
        return self.affinity

    @cached_property
    def source(self) -> Source:
        return Source.of(self.affinity, HOST.tensor(self.weights), self.criterion.loss)

    @cached_property
    def near_source(self) -> Source:
        if not self.has_far_links:
            return self.source
        return Source.of(self.near, HOST.tensor(self.weights), self.criterion.loss)

    def means(self, coupling: Coupling) -> Samples | None:
        """The prototypes as samples, if there are features or all distances to average."""
        if not isinstance(self.samples, Features | Distances):
            return None
        masses = to_numpy(coupling.masses)
        shares = sparse.diags_array(1 / np.where(masses > 0, masses, 1))
        return self.samples.means(coupling.to_scipy() @ shares)

    def _built(self, build: Callable[[Any], Any]) -> Structure:
        data: Any = self.samples
        if data is not None and not isinstance(build, Affinity):
            # A user's function gets a plain array, which it is free to change.
            data = (data.X if isinstance(data, Features) else data.matrix).copy()
        affinity = as_structure(build(data))
        if len(affinity) != len(self.weights):
            raise ValueError(
                f"The affinity has {len(affinity)} rows, but there are {len(self.weights)} samples."
            )
        if self.samples is None and affinity.bounds() == (0, 0):
            raise ValueError("The affinity is zero everywhere, so it relates no two samples.")
        return affinity

    @property
    def large(self) -> bool:
        """Whether a start is made of k-means cells, not single samples, and sweeps are few."""
        return len(self.weights) > _LARGE

    def membership(self, labels: np.ndarray, n_prototypes: int) -> Membership:
        return Membership(torch.from_numpy(labels).long(), HOST.tensor(self.weights), n_prototypes)

    def seed(self) -> int:
        """A fresh seed, for a library that takes no generator."""
        return int(self.rng.integers(2**31))
