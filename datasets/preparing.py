"""From published values to features, as each field does it."""

from typing import Any

import numpy as np

N_COMPONENTS = 50


def principal(values: np.ndarray) -> np.ndarray:
    """The paper's way: pixels from 0 to 1, and at most 50 principal components."""
    from sklearn.decomposition import PCA  # a second of imports that a repeat load never needs

    X = values.reshape(len(values), -1) / 255 if values.ndim == 3 else values.astype(np.float64)
    if X.shape[1] <= N_COMPONENTS:
        return X
    # Both solvers are exact to rounding, where scikit-learn's default would be randomised.
    solver = "covariance_eigh" if X.shape[1] <= 1000 else "arpack"
    return PCA(N_COMPONENTS, svd_solver=solver, random_state=0).fit_transform(X)


def expression(counts: Any) -> np.ndarray:
    """Equal totals, log(1 + x), 2,000 variable genes, and their principal components."""
    from distr.prepare.counts import Expression
    from distr.samples.projection import Projection

    logs = Expression.fit_transform(counts)[1]
    return Projection.fit(logs, N_COMPONENTS)(logs)


def log_ratios(counts: np.ndarray) -> np.ndarray:
    """Each cell's centred log ratios, as is usual for antibody counts."""
    logs = np.log1p(counts)
    return logs - logs.mean(axis=1, keepdims=True)


def standardized(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(axis=0)) / values.std(axis=0)


def by_width(values: np.ndarray) -> np.ndarray:
    """Without its constant columns, a table is standardised if narrow, and projected if wide."""
    X = values[:, np.ptp(values, axis=0) > 0]
    return standardized(X) if X.shape[1] <= N_COMPONENTS else principal(X)


def tf_idf(counts: Any) -> Any:
    from sklearn.feature_extraction.text import TfidfTransformer

    return TfidfTransformer(sublinear_tf=True).fit_transform(counts)


def latent_semantics(counts: Any) -> np.ndarray:
    """The leading singular vectors of the TF-IDF weights, with rows of length 1."""
    from sklearn.decomposition import TruncatedSVD
    from sklearn.preprocessing import normalize

    svd = TruncatedSVD(N_COMPONENTS, algorithm="arpack", random_state=0)
    return normalize(svd.fit_transform(tf_idf(counts)))
