"""The discs that stand for prototypes. The fit, the pictures and the scores all size them here."""

import numpy as np
from scipy.spatial import KDTree

INK = 0.05  # the share of the map's square that the discs cover together


def radii(weights: np.ndarray, embedding: np.ndarray) -> np.ndarray:
    """In the map's units, for `weights` that sum to 1, with areas in proportion to them.

    The map's square stands on the longer side of the box around `embedding`. All levels of a fit
    take the finest one's, so that a parent has the area of its children.
    """
    return np.sqrt(INK / np.pi * weights) * (np.ptp(embedding, axis=0).max() or 1.0)


def hidden(
    weights: np.ndarray, embedding: np.ndarray, finest: np.ndarray | None = None
) -> np.ndarray:
    """Whether each disc covers the centre of another, or has its own centre covered.

    A coarser level takes the size of its discs from the `finest` embedding.
    """
    tree, reach = KDTree(embedding), radii(weights, embedding if finest is None else finest)
    covering = tree.query(embedding, k=2)[0][:, 1] < reach
    found = np.zeros(len(reach), bool)
    for k in np.flatnonzero(covering):  # one at a time, since a blot has a pair for each two
        found[tree.query_ball_point(embedding[k], reach[k])] = True
    return found
