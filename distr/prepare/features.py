"""From the samples as read to the features that are fitted."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from distr.fit.predictor import prepared
from distr.prepare.counts import Preparation
from distr.prepare.surprise import ROWS, Surprise
from distr.read.chunks import Chunks
from distr.read.contents import Contents
from distr.samples import Matrix
from distr.samples.metrics import in_metric
from distr.samples.projection import Projection

_SAMPLE_ROWS, _SAMPLE_ENTRIES = 50_000, 25_000_000


def features(
    samples: Contents, pca: int, angle: str | None
) -> tuple[Any, Preparation | Projection | None, list[str]]:
    """The features, what made them, and its steps in words."""
    X, (n_samples, n_features) = samples.X, samples.X.shape
    if samples.counts and not pca:
        raise ValueError(
            "Raw counts are normalised and projected, which --pca 0 and --precomputed rule "
            "out. Add --no-counts to take the values as they are."
        )
    projected = samples.counts or (0 < pca < n_features and n_samples > 1)
    if not isinstance(X, Chunks):
        if projected:
            return _projected(X, samples.counts, pca, angle)
        return prepared(X, None, angle), None, []
    if not projected:
        return X.mapped(partial(prepared, preparation=None, angle=angle), X.width), None, []
    first = next(X.pieces())
    per_row = getattr(first, "nnz", first.size) / first.shape[0]
    some = X.sample(int(min(_SAMPLE_ROWS, _SAMPLE_ENTRIES / max(per_row, 1))) + 2)
    _, preparation, steps = _projected(some, samples.counts, pca, angle)
    if some.shape[0] < n_samples:
        steps.insert(0, f"Learnt the next steps from {some.shape[0]:,} random samples.")
    prepare = partial(prepared, preparation=preparation, angle=angle)
    return X.mapped(prepare, preparation.axes.shape[1]), preparation, steps


def surprise(samples: Contents, angle: str | None) -> Surprise:
    """What new samples are held against beyond a projection, from some random ones of these."""
    X, rng = samples.X, np.random.default_rng(0)
    X = X[np.sort(rng.choice(X.shape[0], min(X.shape[0], ROWS), replace=False))]
    X = X.sample(ROWS) if isinstance(X, Chunks) else X
    return Surprise.fit(X if samples.counts else in_metric(X, angle or "euclidean"), samples.counts)


def on_cluster(X: Any) -> Any:
    """The features as a Dask array, computed once."""
    import dask.array

    if isinstance(X, Chunks):
        return X.to_dask().persist()
    return dask.array.from_array(X.toarray() if sparse.issparse(X) else X, (50_000, -1))


def _projected(
    X: Matrix, counts: bool, pca: int, angle: str | None
) -> tuple[Matrix, Preparation | Projection, list[str]]:
    """What `prepared` gives, with a preparation that is learnt from X on the way."""
    preparation: Preparation | Projection
    steps = []
    if counts:
        preparation, components = Preparation.fit_transform(X, pca)
        X = in_metric(components, angle or "euclidean")
        steps.append(
            f"Normalised the raw counts: each cell scaled to {preparation.total:,.0f} counts, "
            f"log(1 + x), and the {len(preparation.genes):,} most variable genes kept "
            "(--no-counts skips this)."
        )
    else:
        X = in_metric(X, angle or "euclidean")
        preparation = Projection.fit(X, pca)
        X = preparation(X)
        if angle:
            steps.append(f"Scaled each row to length 1, for the {angle} distance.")
    k = preparation.axes.shape[1]
    steps.append(f"Projected on {k} principal components (--pca changes this).")
    return X, preparation, steps
