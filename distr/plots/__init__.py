"""Pictures of a fit. Each function draws on a matplotlib ``ax`` and returns it.

Of more than two dimensions, the first two are shown. A label that fills under a tenth of every
prototype is drawn that wide in one of them, so that it can be found, and a prototype without labels
is light grey. The colours suit readers with red-green colour blindness. The legend needs a figure
with ``layout="constrained"``, and is left out above 50 classes. Only the 40 heaviest groups get
their names, as far as there is room.
"""

from distr.plots.couplings import coupling, grid
from distr.plots.maps import levels, medoids, poincare, prototypes

__all__ = ["coupling", "grid", "levels", "medoids", "poincare", "prototypes"]
