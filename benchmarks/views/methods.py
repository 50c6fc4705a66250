"""Each method, from a pair to candidate positions for both views in one space.

A peer gives a candidate for each of its settings, and is credited with the best by the labels.
"""

import contextlib
import io
from collections.abc import Iterator

import numpy as np
import ot
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import normalize, scale

from benchmarks.views.pairs import Pair
from distr import MultiViewDistR

Positions = tuple[np.ndarray, np.ndarray]


def ours(pair: Pair, seed: int, given: str = "", n: int = 50) -> MultiViewDistR:
    """An "anchored" fit is `given` the first sample of each class, as a pair.

    Others are given the labels of every row, or of every tenth.
    """
    firsts = [np.unique(y, return_index=True)[1] for y in pair.classes]
    step = {"all labels": 1, "a tenth of labels": 10}.get(given)
    labels = step and [np.where(np.arange(len(y)) % step, -1, y) for y in pair.classes]
    return MultiViewDistR(n, random_state=seed, n_jobs=1).fit(
        list(pair.views),
        anchors=np.column_stack(firsts) if given == "anchored" else None,
        anchor_labels=labels or None,
    )


def exact(pair: Pair) -> Iterator[Positions]:
    """POT's conditional gradient, on the distances of the rows as given, and at length 1."""
    for first, second in (pair.views, map(normalize, pair.views)):
        A, B = (cdist(X, X) for X in (first, second))
        yield _projected(first, ot.gromov.gromov_wasserstein(A / A.mean(), B / B.mean()))


def entropic(pair: Pair) -> Iterator[Positions]:
    """POT's entropic solver on SCOT's costs: hops in the graph of correlations."""
    first, second = map(normalize, pair.views)
    A, B = _hops(first), _hops(second)
    for epsilon in (2e-2, 5e-3, 1e-3):
        limits = {"max_iter": 60, "tol": 1e-6, "numItermax": 100, "warmstart": True}
        plan = ot.gromov.entropic_gromov_wasserstein(A, B, epsilon=epsilon, **limits)
        if np.isfinite(plan).all() and plan.sum(axis=0).all():
            yield _projected(first, plan)


def pamona(pair: Pair) -> Iterator[Positions]:
    """With its defaults but for 100 rounds, and told how many cells the views share."""
    from pamona.Pamona import Pamona

    shared = min(np.isin(own, other).sum() for own, other in (pair.classes, pair.classes[::-1]))
    # Principal components need no other preparation than rows of length 1.
    for prepared in (normalize, scale) if pair.names else (normalize,):
        model = Pamona(n_shared=[int(shared)], max_iter=100, tol=1e-6, verbose=False)
        with contextlib.redirect_stdout(io.StringIO()):
            (first, second), _ = model.run_Pamona([prepared(X) for X in pair.views])
        yield from ((first.real[:, :width], second.real[:, :width]) for width in (5, 10, 30))


def one_round(pair: Pair) -> None:
    """A lower bound on the time of POT's entropic solver: one round, in single precision."""
    A, B = (cdist(X, X).astype(np.float32) for X in pair.views)
    ot.gromov.entropic_gromov_wasserstein(A / A.max(), B / B.max(), epsilon=5e-3, max_iter=1)


def _hops(X: np.ndarray) -> np.ndarray:
    graph = kneighbors_graph(X, min(50, len(X) // 5), metric="correlation")
    hops = dijkstra(graph, directed=False)
    longest = hops[np.isfinite(hops)].max()
    return hops.clip(max=longest) / longest


def _projected(first: np.ndarray, plan: np.ndarray) -> Positions:
    return first, plan.T @ first / plan.sum(axis=0)[:, None]
