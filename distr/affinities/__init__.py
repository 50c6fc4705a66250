"""Affinities C_X between samples.

An affinity is any function from the data X (N, p) to an (N, N) array, sparse matrix, tensor or
`distr.structures` value. The classes here also work on precomputed distances, and state their
`Needs`. `Custom` states them for a function.
"""

from distr.affinities.base import Affinity, Needs
from distr.affinities.custom import Custom
from distr.affinities.entropic import Entropic
from distr.affinities.fuzzy import FuzzyUnion
from distr.affinities.gram import GaussianGram, Gram, SquaredDistances
from distr.affinities.manifold import Diffusion, Geodesic, Laplacian, LocallyLinear
from distr.affinities.multiscale import Multiscale, Nearest
from distr.affinities.sea import SymmetricEntropic

__all__ = [
    "Affinity",
    "Custom",
    "Diffusion",
    "Entropic",
    "FuzzyUnion",
    "GaussianGram",
    "Geodesic",
    "Gram",
    "Laplacian",
    "LocallyLinear",
    "Multiscale",
    "Nearest",
    "Needs",
    "SquaredDistances",
    "SymmetricEntropic",
]
