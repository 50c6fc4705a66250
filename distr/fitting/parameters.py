"""The parameters that define a problem, and their checks."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import KW_ONLY, dataclass, fields
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from distr import models
from distr.kernels import Kernel
from distr.prepare.preparation import Preparation
from distr.read.contents import Layout
from distr.runtime import progress
from distr.runtime.devices import Placement, choose_placement, using
from distr.runtime.threads import threads
from distr.samples import validation
from distr.samples.metrics import METRICS
from distr.samples.neighbors.index import SEARCHES
from distr.solvers.criterion import Criterion

if TYPE_CHECKING:
    import torch

ModelLike: TypeAlias = str | models.Model | Sequence[Callable[..., object]]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None

MOST_COMPONENTS = 1000


@dataclass(repr=False, eq=False)
class Parameters:
    """`DistR` documents them."""

    n_prototypes: int | None = None
    n_components: int = 2
    _: KW_ONLY
    model: ModelLike = "sea"
    perplexity: float | None = None
    normalization: str = "mass"
    kernel: str | Kernel | None = None
    curvature: float = 1.0
    affinity: str | None = None
    metric: str = "euclidean"
    dense: bool = False
    rare_groups: bool = True
    neighbors: str = "auto"
    device: "str | torch.device" = "cpu"
    dtype: "str | type | torch.dtype" = "float64"
    n_jobs: int | None = None
    random_state: Seed = None
    verbose: bool = False

    @contextmanager
    def _running(self) -> Iterator[None]:
        """Check the parameters, and set up the threads, the device and the progress bars."""
        self._check_parameters()
        with threads(self.n_jobs), using(self._placement()), progress.showing(bool(self.verbose)):
            yield

    def _check_parameters(self) -> None:
        self._placement()
        if self.n_prototypes is not None:
            validation.check_number("n_prototypes", self.n_prototypes, 1, whole=True)
        if self.perplexity is not None:
            validation.check_number("perplexity", self.perplexity, 1)
        if self.n_jobs is not None and (self.n_jobs == 0 or not isinstance(self.n_jobs, Integral)):
            raise ValueError(f"n_jobs={self.n_jobs!r} must be a number of threads, or -1 for all.")
        validation.check_number("n_components", self.n_components, 1, whole=True)
        if self.n_components > MOST_COMPONENTS:
            raise ValueError(
                f"n_components={self.n_components} is more than the {MOST_COMPONENTS:,} "
                "dimensions that a map may have."
            )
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

    @property
    def _precomputed(self) -> bool:
        return "precomputed" in (self.affinity, self.metric)

    def _model_name(self) -> str | None:
        """What "auto" stands for, any other name as it is, and a triplet's name if it has one."""
        if not isinstance(self.model, str):
            return models.name_of(models.checked_model(self.model))
        if self.model != "auto":
            return self.model
        papers = self.dense or self.affinity == "precomputed" or self.normalization != "mass"
        return "sea" if papers else "multiscale"

    def _triplet(self) -> models.Model:
        if isinstance(self.model, str):
            model = models.named_model(
                str(self._model_name()),
                self.perplexity,
                dense=self.dense,
                rare_groups=self.rare_groups,
                curvature=self.curvature,
            )
        else:
            model = models.checked_model(self.model)
        return model if self.kernel is None else models.with_kernel(model, self.kernel)

    def _criterion(self) -> Criterion:
        model = self._triplet()
        return Criterion(model.kernel, model.loss, self.normalization)

    def _placement(self) -> Placement:
        return choose_placement(self.device, self.dtype)

    def _generator(self) -> np.random.Generator:
        return generator(self.random_state)

    def _preparation(self, layout: Layout, rows: np.ndarray | None) -> Preparation:
        """For new samples. A precomputed matrix keeps the columns of the fitted `rows`."""
        if not self._precomputed:
            return Preparation(layout, self.metric)
        kind = "affinity" if self.affinity else "distance"
        return Preparation(layout, precomputed=kind, columns=rows)


def generator(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng(validation.random_state(seed).randint(2**31))


def plain(parameters: Any) -> dict[str, Any]:
    """The fields of a dataclass that JSON can hold, which a fit keeps as its settings."""

    def value_of(given: Any) -> Any:
        if isinstance(given, list | tuple | range) and len(given) < 100:
            return list(map(value_of, given))
        return given.item() if isinstance(given, np.generic) else given

    def is_plain(value: Any) -> bool:
        parts = value if isinstance(value, list) else [value]
        return all(isinstance(part, str | int | float | None) for part in parts)

    given = {field.name: value_of(getattr(parameters, field.name)) for field in fields(parameters)}
    return {name: value for name, value in given.items() if is_plain(value) and name != "verbose"}
