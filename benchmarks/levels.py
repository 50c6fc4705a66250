"""Nested levels and the samples' positions, beside their peers: `python -m benchmarks levels`."""

from collections.abc import Callable
from functools import cache, partial
from time import process_time
from typing import Any

import numpy as np
from sklearn.cluster import AgglomerativeClustering
from sklearn.metrics import normalized_mutual_info_score
from sklearn.neighbors import NearestNeighbors
from threadpoolctl import threadpool_limits

from benchmarks.split import sample
from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.tables import markdown
from distr import DistR
from distr.comparison.methods import umap_layout
from distr.comparison.scoring import scored
from distr.comparison.store import Row

_LEVELS, _FINEST, _SEEDS, _NEIGHBORS = (10, 100), 1000, range(3), 15
_NESTED = ("MNIST", "PBMC", "HIPC", "ADT13", "ISOLET", "NEWSGROUPS")
_PLACED = ("MIXOLOGY", "HIPC", "ADT13", "PANCREAS", "ISOLET", "NEWSGROUPS")


def _timed(fit: Callable[[np.ndarray], Any], X: np.ndarray) -> tuple[Any, float]:
    with threadpool_limits(1):
        start = process_time()
        return fit(X), process_time() - start


def _distr(n: int, seed: int = 0, **options: Any) -> Callable[[np.ndarray], DistR]:
    return DistR(n, random_state=seed, n_jobs=1, **options).fit


_umap = partial(umap_layout, seed=0)


@cache
def _warm_up(peer: bool) -> None:
    X = sample("USPS").X
    for rows in (X[:500], X[:4100]):  # umap-learn has another search from 4,096 rows on
        (_umap if peer else _distr(50, embed_samples=True))(rows)


def nested(name: str) -> Row:
    """Means over the seeds."""
    X, y, rows = sample(name).X, np.asarray(sample(name).y), []
    _warm_up(peer=False)
    for seed in _SEEDS:
        fit, seconds = _timed(_distr(_FINEST, seed, levels=_LEVELS), X)
        alone = [_distr(n, seed)(X).labels_ for n in _LEVELS]
        scores = [
            scored(None, y, labels, None)["homogeneity"]
            for labels in (*(k.labels for k in fit.levels_[:2]), *alone)
        ]
        rows.append([seconds, _timed(_distr(_FINEST, seed), X)[1], *(100 * np.array(scores))])
    seconds, finest, *scores = np.mean(rows, axis=0).tolist()
    return {"seconds": seconds, "finest_seconds": finest, "nested": scores[:2], "alone": scores[2:]}


def zeisel() -> Row:
    X, types, subtypes = sample("ZEISEL1").X, sample("ZEISEL1").y, sample("ZEISEL2").y
    fit, seconds = _timed(_distr(48, levels=[7]), X)
    ward = [AgglomerativeClustering(n).fit_predict(X) for n in (7, 48)]
    found = zip(
        [types, subtypes] * 2, [*(level.labels for level in fit.levels_), *ward], strict=True
    )
    return {"seconds": seconds, "nmi": [100 * normalized_mutual_info_score(*two) for two in found]}


def positions(name: str) -> Row:
    X, n = sample(name).X, sample(name).usual_size
    for peer in (False, True):
        _warm_up(peer)
    fit, seconds = _timed(_distr(n, embed_samples=True), X)
    layout, peer_seconds = _timed(_umap, X)
    truth, *found = (
        NearestNeighbors(n_neighbors=_NEIGHBORS).fit(A).kneighbors()[1]
        for A in (X, fit.sample_embedding_, layout)
    )
    recalls = [100 * (truth[:, :, None] == lists[:, None]).any(axis=2).mean() for lists in found]
    return {"seconds": seconds, "peer_seconds": peer_seconds, "recalls": recalls, "rows": len(X)}


def report(stored: Rows) -> str:
    def rows(kind: str) -> list[tuple[str, Row]]:
        names = (name for name in PLAN if name.startswith(kind) and name in stored)
        return [(name.partition("/")[2], stored[name]) for name in names]

    levels = [
        [name, f"{row['seconds'] / row['finest_seconds']:.2f}"]
        + [f"{a:.1f} / {b:.1f}" for a, b in zip(row["nested"], row["alone"], strict=True)]
        for name, row in rows("nested")
    ]
    samples = [
        [
            name,
            f"{row['rows']:,}",
            *(f"{recall:.1f}" for recall in row["recalls"]),
            f"{row['peer_seconds'] / row['seconds']:.1f} times",
        ]
        for name, row in rows("positions")
    ]
    against_ward = (
        "The Zeisel data has 7 classes and 48 subclasses. Two levels of those sizes agree with "
        "them by an NMI of {:.1f} and {:.1f}. Ward's hierarchical clustering reaches {:.1f} and "
        "{:.1f}.".format(*row["nmi"])
        for _, row in rows("zeisel")
    )
    homogeneities = (f"Homogeneity of {n}: nested / separate" for n in _LEVELS)
    recalls = ("Kept by DistR (%)", "Kept by umap-learn (%)", "DistR is faster by")
    return "\n\n".join(
        [
            f"The first table is for {_FINEST:,} prototypes with two levels above them, as a mean "
            f"over {len(_SEEDS)} seeds. The time is relative to that of the fit without levels.",
            markdown(["Data", "Relative time", *homogeneities], levels),
            *against_ward,
            f"The second table has the share of each sample's {_NEIGHBORS} nearest neighbours that "
            "the map keeps, and compares the time of the whole fit with that of umap-learn.",
            markdown(["Data", "Rows", *recalls], samples),
        ]
    )


PLAN: dict[str, Callable[[], Row]] = {f"nested/{name}": partial(nested, name) for name in _NESTED}
PLAN |= {"zeisel": zeisel} | {f"positions/{name}": partial(positions, name) for name in _PLACED}
STUDY = Study(PLAN, report, results="levels")
