"""The methods by which an estimator places new samples."""

from numpy.typing import ArrayLike

from distr.fit.joint import held
from distr.fit.levels import looked_up
from distr.fit.placement import Placed
from distr.fit.record import Lazy
from distr.runtime.threads import threads
from distr.samples import MatrixLike


class Placing:
    """Each asks the fit that the estimator holds, on the estimator's threads."""

    n_jobs: int | None

    def predict(self, X: MatrixLike, *, batches: ArrayLike | None = None) -> Lazy:
        """Return the prototype of each new sample.

        The ten nearest fitted samples vote, each with the inverse of its squared distance, so a
        fitted sample keeps its label. The models "pca" and "mds" instead choose the prototype where
        the sample adds the least loss, unless the vote sends it to a far outlier. With precomputed
        affinities, it joins the prototype whose members have the greatest mean affinity to it. A
        row that has no affinity to any of them is refused.

        Parameters
        ----------
        X : array, DataFrame, sparse matrix, tensor or Dask array
            The new samples, with the columns of the fitted ones, which are matched by name if
            both have names. After a fit of a precomputed
            matrix, X holds their affinities or distances to the fitted samples. A Dask array gives
            a lazy result.
        batches : array, optional
            The batch of each new sample, which keeps it to the prototypes of that batch. After a
            fit with several batches, leaving them out gives a warning.
        """
        with threads(self.n_jobs):
            return held(self).predict(X, batches=batches)

    def place(
        self, X: MatrixLike, *, batches: ArrayLike | None = None, classes: ArrayLike | None = None
    ) -> Placed:
        """Return each new sample's prototype, position, confidence and novelty, as a `Placed`.

        That also tells which samples are of a kind that the fit lacks. A Dask array is judged for
        that in runs of chunks with at least 2,000 rows. The first call is the slowest, because it
        finds the neighbours of all fitted samples.

        X and `batches` are as for `predict`. If `classes` gives a class or None for each fitted
        sample, each new sample also gets a class, and a confidence in that class.
        """
        with threads(self.n_jobs):
            return held(self).place(X, batches=batches, classes=classes)

    def transform(self, X: MatrixLike, *, batches: ArrayLike | None = None) -> Lazy:
        """The coordinates of each new sample's prototype."""
        return looked_up(held(self).embedding_, self.predict(X, batches=batches))
