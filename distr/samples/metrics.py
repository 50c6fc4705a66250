"""How rows are compared. An angle becomes a Euclidean distance between rows of length 1."""

import numpy as np
from scipy import sparse

from distr.runtime import memory
from distr.samples import (
    Distances,
    Features,
    Matrix,
    MatrixLike,
    NeighborGraph,
    Samples,
    validation,
)

ANGLES = ("cosine", "correlation")
METRICS = ("euclidean", *ANGLES, "precomputed")


def in_metric(X: Matrix, metric: str) -> Matrix:
    """A float64 array or CSR array, in the form that `as_measured` takes. X is not changed."""
    if metric == "precomputed":
        return validation.checked_distances(X)
    return _on_sphere(X, centred=metric == "correlation") if metric in ANGLES else X


def as_measured(X: Matrix, metric: str, search: str) -> Samples:
    if metric != "precomputed":
        return Features(X, search)
    return NeighborGraph.checked(X) if sparse.issparse(X) else Distances.checked(X)


def checked_samples(X: MatrixLike, metric: str, search: str) -> Samples:
    validation.check_choice("metric", metric, METRICS)
    X = validation.checked_data(X)
    return as_measured(in_metric(X, metric), metric, search)


def _on_sphere(X: Matrix, centred: bool) -> Matrix:
    """Between such rows, half the squared distance is the cosine or correlation distance."""
    if centred and not isinstance(X, np.ndarray):
        memory.require("Centring sparse rows", X.shape[0], X.shape[1], 3, 'Use metric="cosine".')
        X = X.toarray()
    if centred:
        X = X - X[:, :1]  # exact for a constant row, which a mean is not
        X -= X.mean(axis=1, keepdims=True)
    peaks = abs(X).max(axis=1)
    peaks = peaks.toarray().ravel() if sparse.issparse(X) else peaks
    if not peaks.all():
        empty, what = np.flatnonzero(peaks == 0), "constant" if centred else "all zeros"
        raise ValueError(
            f"Row {empty[0]}, counting from 0, is {what}, so it has no "
            f"{'correlation' if centred else 'angle'} with another ({len(empty)} such rows in "
            'all). Drop those rows, or use metric="euclidean".'
        )
    X = _divided(X, peaks)  # first, so that no square underflows
    return _divided(X, np.sqrt((X * X).sum(axis=1)))


def _divided(X: Matrix, sizes: np.ndarray) -> Matrix:
    if isinstance(X, np.ndarray):
        return X / sizes[:, None]
    values = X.data / np.repeat(sizes, np.diff(X.indptr))
    return sparse.csr_array((values, X.indices, X.indptr), shape=X.shape)
