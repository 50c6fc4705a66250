"""The solvers of (srGW): the best coupling T for a fixed C_Z (Section 4.1, Appendix E.2)."""

from collections.abc import Callable

from distr.solvers.objective import Source, Target
from distr.structures.couplings import Coupling

# From a start to a coupling that is no worse, and whether the solver converged.
CouplingSolver = Callable[[Source, Target, Coupling], tuple[Coupling, bool]]

SOLVERS = ("auto", "moves", "cg", "md")
