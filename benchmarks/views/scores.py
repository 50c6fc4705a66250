"""The cases, their scores and their table."""

import warnings
from collections.abc import Callable
from functools import partial
from time import perf_counter

import numpy as np
import pandas as pd
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import KNeighborsClassifier
from threadpoolctl import threadpool_limits

from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.views import methods
from benchmarks.views.pairs import Pair, pair
from distr import metrics
from distr.comparison.store import Row

_PEERED = ("scGEM", "SNAREseq", "PBMC", "PBMC without B cells")
_PEERS = {"POT, exact": methods.exact, "POT, as SCOT": methods.entropic, "Pamona": methods.pamona}
_OURS = [*((name, "DistR") for name in (*_PEERED, "Digits", "ISOLET"))]
_OURS += [("Digits", "DistR, anchored"), ("ISOLET", "DistR, anchored")]
_COLUMNS = {
    "foscttm": "FOSCTTM",
    "transfer": "Transfer (%)",
    "unmatched": "Lone type unmatched (%)",
    "confidence": "Confidence",
    "auc": "AUC",
}


def scored(data: Pair, first: np.ndarray, second: np.ndarray) -> Row:
    """The five nearest samples of the first view vote on each label of the second."""
    y, z = data.classes
    row = {"transfer": 100 * KNeighborsClassifier(5).fit(first, y).score(second, z)}
    if data.names:
        row["foscttm"] = metrics.foscttm(
            first[data.names[0].argsort()], second[data.names[1].argsort()]
        )
    return row


def of_ours(name: str, seed: int, anchored: bool) -> Row:
    data = pair(name).shuffled(seed)
    fit, (y, z) = methods.ours(data, seed, anchored), data.classes
    row = scored(data, *(fit.embedding_[labels] for labels in fit.labels_))
    row["confidence"] = float(fit.weights_ @ fit.confidence_)
    if (lone := ~np.isin(y, z)).any():
        row["unmatched"] = 100 * float(np.mean(fit.view_weights_[1][fit.labels_[0][lone]] == 0))
    if not (right := fit.transfer(y) == z).all() and right.any():
        row["auc"] = float(roc_auc_score(right, fit.confidence_[fit.labels_[1]]))
    return row


def of_peer(name: str, peer: str) -> Row:
    data = pair(name).shuffled(0)
    rows = pd.DataFrame(scored(data, *positions) for positions in _PEERS[peer](data))
    return {key: float(rows[key].min() if key == "foscttm" else rows[key].max()) for key in rows}


def of_speed() -> Row:
    data = pair("Synthetic")
    methods.ours(pair("scGEM"), 0)  # which loads the compiled code
    seconds = [_timed(partial(methods.ours, data, 0)), _timed(partial(methods.one_round, data))]
    return dict(zip(("ours", "one_round"), seconds, strict=True))


def _timed(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def _measured(work: Callable[[], Row]) -> Row:
    start = perf_counter()
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        return work() | {"seconds": round(perf_counter() - start, 1)}


def report(stored: Rows) -> str:
    rows = pd.DataFrame(
        dict(zip(("Method", "Views"), name.split("/"), strict=False)) | stored[name]
        for name in PLAN
        if name in stored and name != "speed"
    ).reindex(columns=["Views", "Method", *_COLUMNS])
    table = rows.groupby(["Views", "Method"]).mean().rename(columns=_COLUMNS).reset_index()
    formats = ("", "", ".3f", ".1f", ".0f", ".2f", ".2f")
    parts = [
        table.astype(object).where(table.notna(), None).to_markdown(index=False, floatfmt=formats)
    ]
    if speed := stored.get("speed"):
        parts.append(
            f"On two synthetic views of 10,000 rows and one thread, the fit takes "
            f"{speed['ours']:.1f} s. The first round alone of POT's entropic solver takes "
            f"{speed['one_round']:.0f} s, which is {speed['one_round'] / speed['ours']:.0f} "
            "times as long."
        )
    return "\n\n".join(parts)


_WORK: dict[str, Callable[[], Row]] = {
    f"{method}/{name}/seed{seed}": partial(of_ours, name, seed, method != "DistR")
    for name, method in _OURS
    for seed in range(5)
}
_WORK |= {f"{peer}/{name}": partial(of_peer, name, peer) for peer in _PEERS for name in _PEERED}
PLAN = {name: partial(_measured, work) for name, work in (_WORK | {"speed": of_speed}).items()}
STUDY = Study(PLAN, report, page="views", results="views")
