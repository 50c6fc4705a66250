"""One formula that judges both DistR's solution and the recipe's, and shares code with neither."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import xlogy


def scalar_loss(C: np.ndarray, T: np.ndarray, Z: np.ndarray, n: int) -> float:
    """sum_ijkl KL(C[i, j], C_Z[k, l]) T[i, k] T[j, l], for the Student kernel over its sum.

    That sum runs over all `n` prototypes, but a fit does not say where its empty ones lie. They
    are therefore put infinitely far away, where each adds only its diagonal 1.
    """
    used = T.sum(axis=0) > 0
    T, Z = T[:, used], Z[used]
    K = 1 / (1 + cdist(Z, Z, "sqeuclidean"))
    C_Z = K / (K.sum() + n - len(Z))
    h_X, h_Z = T.sum(axis=1), T.sum(axis=0)
    cross = np.sum(T.T @ C @ T * np.log(C_Z))
    return float(h_X @ (xlogy(C, C) - C) @ h_X + h_Z @ C_Z @ h_Z - cross)
