"""Run each benchmark once, to fill numba's cache before anything is measured."""

import logging
from itertools import product

from . import affinities, fits, solvers

if __name__ == "__main__":
    kinds = [affinities.Affinity, solvers.Solver, solvers.Optimizer, *fits.Fit.__subclasses__()]
    for kind in kinds:
        for params in product(*kind.params):
            try:
                benchmark = kind()  # type: ignore[abstract]
                benchmark.setup(*params)
                benchmark.call()
            except NotImplementedError:
                pass
            except Exception:  # asv will record it as failed, and still measure the others
                logging.exception("%s%s failed", kind.__name__, params)
