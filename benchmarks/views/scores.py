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
from benchmarks.views.pairs import Pair, drawn, groups, pair
from distr import metrics
from distr.comparison.store import Row

_PEERED = ("scGEM", "SNAREseq", "PBMC", "PBMC without B cells")
_PEERS = {"POT, exact": methods.exact, "POT, as SCOT": methods.entropic, "Pamona": methods.pamona}
_HALVED = "SNAREseq, one line halved"
_OURS = {  # the seeds of each pair, by what the fit is given
    "": dict.fromkeys([*_PEERED, _HALVED, "Digits", "ISOLET", "Groups"], 5)
    | {"Groups, unequal": 30}
    | dict.fromkeys(["SNAREseq, unequal", "PBMC, unequal", "Digits, unequal"], 10),
    "anchored": dict.fromkeys(["Digits", "ISOLET", "Groups, unequal", "SNAREseq, unequal"], 5),
    "a tenth of labels": dict.fromkeys(["SNAREseq, unequal", "PBMC, unequal"], 5),
    "all labels": dict.fromkeys(["Groups, unequal", "SNAREseq, unequal"], 10),
}
_SIZES = ((2, 50), (6, 50), (2, 300), (2, 1100))  # views and prototypes
_BANDS = {"Under 50%": 50, "50% to 90%": 90, "90% and over": np.inf}
_COLUMNS = {
    "foscttm": "FOSCTTM",
    "transfer": "Transfer (%)",
    "least": "Worst seed (%)",
    "unmatched": "B cells unmatched (%)",
    "confidence": "Confidence",
    "auc": "AUC",
}
_LEGEND = """\
FOSCTTM is the share of the samples that lie nearer to a sample than its true match does, so 0 is
perfect and 0.5 is chance. Transfer is the share of the second view that gets the right label from
its five nearest samples of the first. The AUC is the chance that a right label has a higher
confidence than a wrong one in the same fit. An anchored fit is given one pair for each class."""


def scored(data: Pair, first: np.ndarray, second: np.ndarray) -> Row:
    """The five nearest samples of the first view vote on each label of the second."""
    y, z = data.classes
    row = {"transfer": 100 * KNeighborsClassifier(5).fit(first, y).score(second, z)}
    if data.names:
        row["foscttm"] = metrics.foscttm(
            first[data.names[0].argsort()], second[data.names[1].argsort()]
        )
    return row


def of_ours(name: str, seed: int, given: str) -> Row:
    data = drawn(name, seed)
    fit, (y, z) = methods.ours(data, seed, given), data.classes
    row = scored(data, *(fit.embedding_[labels] for labels in fit.labels_))
    row["confidence"] = float(fit.weights_ @ fit.confidence_)
    if (lone := ~np.isin(y, z)).any():
        row["unmatched"] = 100 * float(np.mean(fit.view_weights_[1][fit.labels_[0][lone]] == 0))
    if not (right := fit.transfer(y) == z).all() and right.any():
        row["auc"] = float(roc_auc_score(right, fit.confidence_[fit.labels_[1]]))
    return row | {"by_prototype": 100 * float(right.mean())}


def of_size(count: int, n: int, seed: int) -> Row:
    data = groups(seed, count, 2000)
    fit, (y, *others) = methods.ours(data, seed, n=n), data.classes
    right = [fit.transfer(y, 0, view) == z for view, z in enumerate(others, 1)]
    return {"by_prototype": 100 * float(np.mean(right))}


def of_peer(name: str, peer: str) -> Row:
    data = drawn(name, 0)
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


def _scores(rows: pd.DataFrame) -> str:
    cases = rows.groupby(["Views", "Method"])
    table = cases[list(_COLUMNS)].mean().assign(least=cases.transfer.min()[cases.size() > 1])
    table = table.rename(columns=_COLUMNS).reset_index()
    return f"{_LEGEND}\n\n{_markdown(table, ('', '', '.3f', '.1f', '.1f', '.0f', '.2f', '.2f'))}"


def _calibration(rows: pd.DataFrame) -> str:
    bands = pd.cut(rows.by_prototype, [0, *_BANDS.values()], right=False, labels=list(_BANDS))
    table = rows.confidence.groupby(bands, observed=True).agg(["size", "median", "max"])
    table = table.reset_index().set_axis(
        ["Labels transferred correctly", "Pairs", "Median confidence", "Highest confidence"], axis=1
    )
    lead = (
        f"The next table sorts the {len(rows)} unequal pairs that had no anchors by how well they "
        "were matched, and shows what confidence they got."
    )
    return f"{lead}\n\n{_markdown(table, ('', '.0f', '.2f', '.2f'))}"


def _sizes(rows: pd.DataFrame) -> str:
    table = rows.groupby("Views", sort=False).by_prototype.agg(["mean", "min"]).reset_index()
    table = table.set_axis(["Fit", "Transferred correctly (%)", "Worst seed (%)"], axis=1)
    lead = "The last table tries more views and prototypes, on Groups with 2,000 rows in each view."
    return f"{lead}\n\n{_markdown(table, ('', '.1f', '.1f'))}"


def _markdown(table: pd.DataFrame, formats: tuple[str, ...]) -> str:
    cells = table.astype(object).where(table.notna(), None)
    return str(cells.to_markdown(index=False, floatfmt=formats))


def report(stored: Rows) -> str:
    rows = pd.DataFrame(
        dict(zip(("Method", "Views"), name.split("/"), strict=False)) | stored[name]
        for name in PLAN
        if name in stored and name != "speed"
    ).reindex(columns=["Views", "Method", "by_prototype", *_COLUMNS])
    sized = rows.Views.str.endswith("prototypes")
    unguided = rows.Views.str.endswith("unequal") & (rows.Method == "DistR")
    parts = [_scores(rows[~sized]), _calibration(rows[unguided]), _sizes(rows[sized])]
    if speed := stored.get("speed"):
        parts.append(
            f"On one thread, a fit of two synthetic views of 10,000 rows takes "
            f"{speed['ours']:.1f} s. The first round alone of POT's entropic solver takes "
            f"{speed['one_round']:.0f} s, which is {speed['one_round'] / speed['ours']:.0f} "
            "times as long."
        )
    return "\n\n".join(parts)


_WORK: dict[str, Callable[[], Row]] = {
    f"DistR{given and ', '}{given}/{name}/seed{seed}": partial(of_ours, name, seed, given)
    for given, pairs in _OURS.items()
    for name, seeds in pairs.items()
    for seed in range(seeds)
}
_WORK |= {
    f"DistR/{count} views and {n:,} prototypes/seed{seed}": partial(of_size, count, n, seed)
    for count, n in _SIZES
    for seed in range(3)
}
_WORK |= {f"{peer}/{name}": partial(of_peer, name, peer) for peer in _PEERS for name in _PEERED}
_WORK[f"POT, as SCOT/{_HALVED}"] = partial(of_peer, _HALVED, "POT, as SCOT")
PLAN = {name: partial(_measured, work) for name, work in (_WORK | {"speed": of_speed}).items()}
STUDY = Study(PLAN, report, results="views")
