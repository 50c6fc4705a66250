"""From an estimator's parameters and its input to a checked `Task`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import check_random_state

from distr import models
from distr.affinities.base import checked_perplexity
from distr.estimator.batches import checked_batches
from distr.estimator.copies import Pooled
from distr.estimator.task import Task
from distr.runtime import memory, progress
from distr.runtime.devices import choose_placement
from distr.runtime.threads import threads
from distr.samples import validation
from distr.samples.metrics import METRICS, as_measured, in_metric
from distr.samples.neighbors.index import SEARCHES
from distr.solvers.criterion import Criterion


@dataclass(repr=False, eq=False)
class Posing(BaseEstimator):
    """The parameters that define the problem. `DistR` documents them."""

    n_prototypes: int | None = None
    n_components: int = 2
    _: KW_ONLY
    model: Any = "sea"
    perplexity: float | None = None
    normalization: str = "mass"
    kernel: Any = None
    curvature: float = 1.0
    affinity: str | None = None
    metric: str = "euclidean"
    dense: bool = False
    rare_groups: bool = True
    neighbors: str = "auto"
    device: Any = "cpu"
    dtype: Any = "float64"
    n_jobs: int | None = None
    random_state: Any = None
    verbose: bool = False

    _has_sparse_steps = False  # whether many prototypes can do without n x n arrays

    @property
    def _precomputed(self) -> bool:
        return "precomputed" in (self.affinity, self.metric)

    @contextmanager
    def _checked_settings(self) -> Iterator[None]:
        self._check_parameters()
        with threads(self.n_jobs), progress.showing(bool(self.verbose)):
            yield

    def _check_parameters(self) -> None:
        choose_placement(self.device, self.dtype)
        if self.n_prototypes is not None:
            validation.check_number("n_prototypes", self.n_prototypes, 1, whole=True)
        if self.perplexity is not None:
            validation.check_number("perplexity", self.perplexity, 1)
        if self.n_jobs is not None and (self.n_jobs == 0 or not isinstance(self.n_jobs, Integral)):
            raise ValueError(f"n_jobs={self.n_jobs!r} must be a number of threads, or -1 for all.")
        validation.check_number("n_components", self.n_components, 1, whole=True)
        validation.check_choice("affinity", self.affinity, (None, "precomputed"))
        validation.check_choice("metric", self.metric, METRICS)
        validation.check_choice("neighbors", self.neighbors, SEARCHES)
        if self.affinity == "precomputed" and self.metric != "euclidean":
            raise ValueError(
                'Set only one of affinity and metric: affinity="precomputed" needs no distances.'
            )
        if not isinstance(self.model, str) and (self.perplexity is not None or self.dense):
            raise ValueError(
                "perplexity and dense set up a model given by name. With a triplet, pass them "
                "to its affinity instead."
            )

    def _checked(self, X: Any, reset: bool) -> Any:
        return in_metric(validation.checked_data(self, X, reset=reset), self.metric)

    def _checked_input(
        self, X: Any, sample_weight: Any = None, batches: Any = None
    ) -> tuple[Any, np.ndarray, np.ndarray | None]:
        X = self._checked(X, reset=True)
        if self._precomputed and X.shape[0] != X.shape[1]:
            raise ValueError(
                "A precomputed matrix must be square, with a row and a column for each sample, "
                f"but its shape is {X.shape}."
            )
        weights = validation.checked_weights(sample_weight, X.shape[0])
        if batches is not None:
            batches = checked_batches(batches, weights, self.n_prototypes)
        return X, weights, batches

    def _triplet(self, perplexity: float | None) -> models.Model:
        if isinstance(self.model, str):
            options = {"dense": self.dense, "rare_groups": self.rare_groups}
            model = models.named_model(self._model, perplexity, curvature=self.curvature, **options)
        else:
            model = models.checked_model(self.model)
        return model if self.kernel is None else models.with_kernel(model, self.kernel)

    @property
    def _model(self) -> Any:
        return self.model

    def _prototype_count(self, weights: np.ndarray, batches: np.ndarray | None) -> int:
        return int(self.n_prototypes or min(50, (int(np.count_nonzero(weights)) + 1) // 2))

    def _prepare(
        self, X: Any, weights: np.ndarray, batches: np.ndarray | None
    ) -> tuple[Pooled, np.ndarray | None]:
        firsts, batches = self._stand_ins(X, weights, batches)
        pooled = Pooled.of(X, weights, firsts, self._precomputed, self._order(X))
        if batches is None:
            return pooled, None
        return pooled, np.unique(batches[pooled.rows], return_inverse=True)[1]

    def _stand_ins(
        self, X: Any, weights: np.ndarray, batches: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """For each sample, the one that carries its weight in the fit, and the batch to keep to."""
        return np.arange(len(weights)), batches

    def _order(self, X: Any) -> np.ndarray | None:
        """A key to sort the samples by during the fit, if any."""
        return None

    def _checked_count(self, weights: np.ndarray, batches: np.ndarray | None) -> int:
        n, size = self._prototype_count(weights, batches), len(weights)
        if n > size:
            raise ValueError(
                f"n_prototypes={n} is more than the {size} samples to summarise. Ask for at most "
                f"{size} prototypes, or leave the number unset to have it suit the data."
            )
        return n if batches is None else max(n, int(batches.max()) + 1)

    def _generator(self) -> np.random.Generator:
        seed = self.random_state
        if not isinstance(seed, np.random.Generator):
            seed = check_random_state(seed).randint(2**31)
        return np.random.default_rng(seed)

    def _task(self, pooled: Pooled, batches: np.ndarray | None) -> Task:
        X, size, n = pooled.X, len(pooled.rows), self._checked_count(pooled.weights, batches)
        model = self._triplet(self._perplexity(pooled.shares.nnz, size))
        samples = None
        if self.affinity == "precomputed":
            model = model._replace(affinity=lambda _: X)
        else:
            samples = as_measured(X, self.metric, self.neighbors)
        criterion = Criterion(model.kernel, model.loss, self.normalization)
        if not (self._has_sparse_steps and criterion.stays_sparse(n)):
            memory.require("The step in Z", n, n, 12, memory.FEWER_PROTOTYPES)
        rng, placement = self._generator(), choose_placement(self.device, self.dtype)
        problem = (samples, pooled.weights, model.affinity, criterion)
        task = Task(*problem, n, int(self.n_components), placement, rng, batches)
        if hasattr(self, "_shared"):  # see `distr.baselines.sequential.Shared`
            C, source = self._shared.once(("affinity", None), lambda: (task.affinity, task.source))
            vars(task).update(affinity=C, source=source)  # cached properties
        return task

    def _perplexity(self, size: int, distinct: int) -> float | None:
        """Shrink a perplexity that was chosen for `size` samples, if the distinct ones are few."""
        if self.perplexity is None or distinct == size:
            return self.perplexity
        asked = checked_perplexity(self.perplexity, size)
        least = checked_perplexity(None, distinct, default=asked)
        return min(asked, max(asked * distinct / size, least))


def require_room(X: Any, model: str, perplexity: float | None) -> None:
    """Refuse a graph model's fit that cannot hold two copies of X and the stages of its graph."""
    shape: Any = getattr(X, "shape", ())
    if len(shape) != 2:
        return
    entropic = model in ("sea", "tsne", "sne", "hyperbolic")
    links = min(3 * (perplexity or 30) if entropic else perplexity or 15, shape[0])
    needed = 12 * getattr(X, "nnz", shape[0] * shape[1]) + 50 * links * shape[0]
    way_out = "Give it as a Dask array, to be fitted in shards (distr reduce --chunked)."
    memory.require_bytes(f"A fit of {shape[0]:,} rows", needed, way_out)
