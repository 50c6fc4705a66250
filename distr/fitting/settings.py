"""All that can be asked of a fit of one data set, as a value."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from distr import models
from distr.fitting import positions
from distr.fitting.levels import checked_levels
from distr.fitting.parameters import ModelLike, Parameters
from distr.kernels import Umap
from distr.recipes import paper
from distr.recipes.options import Options

TRANSFORM_TO = (
    'transform_to={!r} must be "prototypes", or "samples" in a fit with embed_samples=True.'
)


@dataclass(repr=False, eq=False, kw_only=True)
class Settings(Parameters):
    """The parameters of `DistR`, which documents them."""

    model: ModelLike = "auto"
    levels: Sequence[int] | int | None = None
    embed_samples: bool = False
    transform_to: str = "prototypes"
    tightness: float | None = None
    max_size: int | None = None
    solver: str = "auto"
    epsilon: float | None = None
    smoothing: float = 1e-2
    init: str | ArrayLike = "auto"
    embedding_init: str | ArrayLike = "auto"
    optimizer: str = "auto"
    learning_rate: float = 0.1
    max_iter: int = 100
    tol: float | None = None

    @classmethod
    def paper(cls, n_prototypes: int | None = None, n_components: int = 2, **changes: Any) -> Self:
        """Make an estimator that follows the paper's recipe, with any `changes` to its parameters.

        The recipe uses the model "sea" with a dense affinity, exact neighbours and no care for rare
        groups. Each model has its published normalisation, and the kernel of "umap" has no
        diagonal. T starts from spectral clustering and Z from the standard normal distribution.
        The steps are conditional gradient and Adam. With `solver="md"`, mirror descent runs without
        smoothing, as the authors ran it.

        The paper gives no learning rate. Adam starts at 1, or at 0.1 on a hyperbolic map, divides
        the rate by 4 when progress stalls, and keeps the best of at most 1,000 steps. Spectral
        models keep their closed form in Z, which is the point that Adam would approach.
        """
        given = cls(**{"model": "sea", "dense": True, **changes})
        name, named = given._model_name(), isinstance(given.model, str)
        spectral = name is not None and name not in models.NEIGHBOR_MODELS
        normalization = models.PUBLISHED_NORMALIZATION.get(name, "none") if name else "scalar"
        published = {
            "model": "sea",
            "normalization": normalization,
            "dense": named,
            "rare_groups": False,
            "neighbors": "exact",
            "kernel": Umap(hollow=True) if name == "umap" else None,
            "solver": "cg",
            "smoothing": paper.MIRROR_DESCENT.smoothing,
            "init": "spectral",
            "embedding_init": "random",
            "optimizer": "auto" if spectral else "adam",
            "learning_rate": (
                paper.HYPERBOLIC_RATE if name == "hyperbolic" else paper.ADAM.learning_rate
            ),
        }
        return cls(n_prototypes, n_components, **{**published, **changes})

    def _options(self) -> Options:
        names = {field.name for field in fields(Options)} - {"placement"}
        return Options(**{name: getattr(self, name) for name in names}, placement=self._placement())

    def _check_parameters(self) -> None:
        super()._check_parameters()
        checked_levels(self.levels, self.n_prototypes)
        if not isinstance(self.embed_samples, bool | np.bool_):
            raise ValueError(f"embed_samples={self.embed_samples!r} must be True or False.")
        if self.transform_to not in ("prototypes", *["samples"] * bool(self.embed_samples)):
            raise ValueError(TRANSFORM_TO.format(self.transform_to))
        if self.embed_samples:
            positions.check_possible(self._criterion())
