"""From the samples as read to the features that are fitted."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from distr.io.chunks import Chunks
from distr.io.contents import Contents
from distr.io.saved.predictor import prepared
from distr.io.saved.surprise import ROWS, Surprise
from distr.samples.metrics import in_metric
from distr.samples.projection import Projection
from distr.single_cell.preparation import Preparation

_SAMPLE_ROWS, _SAMPLE_ENTRIES = 50_000, 25_000_000


def features(
    samples: Contents, pca: int, angle: str | None
) -> tuple[Any, Preparation | Projection | None, list[str]]:
    """The features, what made them, and its steps in words."""
    preparation, steps = _preparation(samples, pca, angle)
    prepare, X = partial(prepared, preparation=preparation, angle=angle), samples.X
    if isinstance(X, Chunks):
        return (
            X.mapped(prepare, preparation.axes.shape[1] if preparation else X.width),
            preparation,
            steps,
        )
    return prepare(X), preparation, steps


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


def _preparation(
    samples: Contents, pca: int, angle: str | None
) -> tuple[Preparation | Projection | None, list[str]]:
    X, (n_samples, n_features) = samples.X, samples.X.shape
    steps: list[str] = []
    if samples.counts and not pca:
        raise ValueError(
            "Raw counts are normalised and projected, which --pca 0 and --precomputed rule "
            "out. Add --no-counts to take the values as they are."
        )
    if not (samples.counts or (0 < pca < n_features and n_samples > 1)):
        return None, steps
    if isinstance(X, Chunks):
        first = next(X.pieces())
        per_row = getattr(first, "nnz", first.size) / first.shape[0]
        X = X.sample(int(min(_SAMPLE_ROWS, _SAMPLE_ENTRIES / max(per_row, 1))) + 2)
        if X.shape[0] < n_samples:
            steps.append(f"Learnt the next steps from {X.shape[0]:,} random samples.")
    preparation: Preparation | Projection
    if samples.counts:
        preparation = Preparation.fit(X, pca)
        steps.append(
            f"Normalised the raw counts: each cell scaled to {preparation.total:,.0f} counts, "
            f"log(1 + x), and the {len(preparation.genes):,} most variable genes kept "
            "(--no-counts skips this)."
        )
    else:
        preparation = Projection.fit(prepared(X, None, angle), pca)
        if angle:
            steps.append(f"Scaled each row to length 1, for the {angle} distance.")
    k = preparation.axes.shape[1]
    return preparation, [*steps, f"Projected on {k} principal components (--pca changes this)."]
