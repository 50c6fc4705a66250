"""Pictures of a fit. Each function draws on a matplotlib ``ax`` and returns it."""

from distr.plots.couplings import coupling, grid
from distr.plots.maps import levels, medoids, poincare, prototypes

__all__ = ["coupling", "grid", "levels", "medoids", "poincare", "prototypes"]
