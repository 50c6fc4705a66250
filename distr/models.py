"""Models: the paper's triplets (C_X, C_Z, L) of Section 2.1, and the names they go by."""

from itertools import product
from typing import NamedTuple

from distr import affinities, kernels
from distr.affinities.custom import Function, as_affinity
from distr.geometries import Lorentz
from distr.kernels import Kernel
from distr.losses import BCE, KL, L2, Loss


class Model(NamedTuple):
    """A dimensionality reduction method, as a triplet of affinity, kernel and loss.

    Attributes:
        affinity: The function that turns the data X (N, p) into the affinities C_X (N, N) between
            the samples. `distr.affinities` has ours.
        kernel: The function that turns the positions Z (n, d) into a matrix K (n, n), which is then
            normalised to give C_Z. `distr.kernels` has ours.
        loss: The loss that compares the entries of C_X and C_Z. `distr.losses` has ours.
    """

    affinity: Function
    kernel: Kernel
    loss: Loss


NEIGHBOR_MODELS = ("multiscale", "sea", "tsne", "sne", "umap", "hyperbolic")
SPECTRAL_MODELS = ("pca", "kernel_pca", "mds", "isomap", "laplacian", "lle", "diffusion")
NAMES = (*NEIGHBOR_MODELS, *SPECTRAL_MODELS, "sstress")

# The paper leaves the other models' kernels as they are.
PUBLISHED_NORMALIZATION = {"sea": "scalar", "tsne": "scalar", "sne": "row", "hyperbolic": "scalar"}

_KERNELS = {"student": kernels.Student, "gaussian": kernels.Gaussian, "cauchy": kernels.Cauchy}


def named_model(
    name: str,
    perplexity: float | None = None,
    *,
    dense: bool = False,
    rare_groups: bool = True,
    curvature: float = 1.0,
) -> Model:
    """The triplet of one of `NAMES`. `perplexity` is the size of a neighbourhood, if it has any."""
    if name not in NAMES:
        raise ValueError(f"model={name!r} is not one of {', '.join(NAMES)}.")
    sea, gram = affinities.SymmetricEntropic(perplexity, dense, rare_groups), kernels.InnerProduct()
    if name == "hyperbolic":
        return Model(sea, kernels.Cauchy(Lorentz(curvature)), KL)
    multiscale = affinities.Multiscale(affinities.Nearest(perplexity, rare_groups))
    return {
        "multiscale": Model(multiscale, kernels.Student(), KL),
        "sea": Model(sea, kernels.Student(), KL),
        "tsne": Model(
            affinities.Entropic(perplexity, dense, True, rare_groups), kernels.Student(), KL
        ),
        "sne": Model(
            affinities.Entropic(perplexity, dense, False, rare_groups), kernels.Gaussian(), KL
        ),
        "umap": Model(affinities.FuzzyUnion(perplexity, rare_groups), kernels.Umap(), BCE),
        "pca": Model(affinities.Gram(), gram, L2),
        "kernel_pca": Model(affinities.GaussianGram(), gram, L2),
        "mds": Model(affinities.Gram(), gram, L2),
        "isomap": Model(affinities.Geodesic(perplexity), gram, L2),
        "laplacian": Model(affinities.Laplacian(perplexity, rare_groups), gram, L2),
        "lle": Model(affinities.LocallyLinear(perplexity), gram, L2),
        "diffusion": Model(affinities.Diffusion(perplexity), gram, L2),
        "sstress": Model(affinities.SquaredDistances(), kernels.SquaredDistance(), L2),
    }[name]


def name_of(model: Model) -> str | None:
    """The name that gives this triplet under some settings, if there is one."""
    neighborhood = as_affinity(model.affinity).neighborhood
    size = neighborhood.size if neighborhood else None
    curvature = kernels.geometry_of(model.kernel).curvature or 1.0
    for name, dense, rare in product(NAMES, (False, True), (False, True)):
        if model == named_model(name, size, dense=dense, rare_groups=rare, curvature=curvature):
            return name
    return None


def checked_model(triplet: object) -> Model:
    """A user's triplet as a `Model`."""
    if isinstance(triplet, tuple | list) and len(triplet) == 3:
        model = Model(*triplet)
        if callable(model.affinity) and callable(model.kernel) and isinstance(model.loss, Loss):
            return model
    raise ValueError(
        f"model={triplet!r} is neither a name nor a triplet (affinity, kernel, loss) of two "
        f"functions and a distr.losses.Loss. The names are {', '.join(NAMES)}."
    )


def with_kernel(model: Model, kernel: str | Kernel) -> Model:
    """Swap the kernel. One given by name stays in the model's geometry."""
    if callable(kernel):
        return model._replace(kernel=kernel)
    if kernel not in _KERNELS:
        raise ValueError(f"kernel={kernel!r} is not a function or one of {', '.join(_KERNELS)}.")
    return model._replace(kernel=_KERNELS[kernel](kernels.geometry_of(model.kernel)))
