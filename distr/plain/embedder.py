"""From a user's input to the coordinates of every sample."""

from typing import Any

import numpy as np

from distr import validation
from distr.plain.choice import lay_out
from distr.reducer import Reducer
from distr.runtime import progress
from distr.runtime.devices import choose_placement, to_numpy
from distr.runtime.threads import threads


class Embedder(Reducer):
    """Borrows the estimators' settings, with their checks."""

    def embed(self, X: Any) -> np.ndarray:
        self._check_parameters()
        placement = choose_placement(self.device, self.dtype)
        X = self._checked(X, reset=True)
        with threads(self.n_jobs), progress.showing(bool(self.verbose)):
            task = self._task(X, validation.checked_weights(None, X.shape[0]), placement)
            return to_numpy(task.criterion.geometry.coordinates(lay_out(task)))
