"""What a user gets from a file, with no flag: `python -m benchmarks preparation`.

Each set is written as its publisher gives it, in a format that tells nothing of its kind. A seed
also shuffles the rows.
"""

import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

import datasets
import distr
from benchmarks import split
from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.tables import markdown
from datasets.catalogue import SOURCES
from distr.comparison.methods import METHODS
from distr.comparison.scoring import scored
from distr.comparison.store import Row
from distr.comparison.summaries import interval
from distr.runtime.threads import threads

PARTS = {"Development sets": split.DEVELOPMENT, "Wide collection": split.TEST}
WITH_BATCHES = ("MIXOLOGY", "ADT13")
SCORES = {"homogeneity": "Homogeneity", "kmeans_nmi": "NMI"}
_WIDEST_TEXT = 1000  # columns; wider tables come as arrays
_BEHIND = 0.05  # a set that trails by so much is named


class Sample(NamedTuple):
    name: str
    values: Any
    y: np.ndarray
    batches: np.ndarray | None

    @property
    def flat(self) -> Any:
        return self.values if self.values.ndim == 2 else self.values.reshape(len(self.y), -1)

    @property
    def n(self) -> int:
        return min(100, len(self.y) // 5)


Found = tuple[np.ndarray, np.ndarray, str | None]  # the labels, the map and the kind of values

_published = lru_cache(maxsize=1)(datasets.published)


def _sample(name: str, seed: int) -> Sample:
    raw = _published(name)
    most = split.MOST_IN_TEST if name in split.TEST else split.MOST_SAMPLES
    rows = np.random.default_rng(seed).permutation(split.rows(name))[:most]
    values = sparse.csr_array(raw.values) if sparse.issparse(raw.values) else raw.values
    y = np.unique(raw.y[rows], return_inverse=True)[1]
    return Sample(name, values[rows], y, None if raw.batches is None else raw.batches[rows])


def _job(sample: Sample, seed: int, **flags: Any) -> Found:
    with TemporaryDirectory() as folder:
        if sparse.issparse(X := sample.flat):
            sparse.save_npz(path := Path(folder, "values.npz"), X, compressed=False)
        elif X.shape[1] > _WIDEST_TEXT:
            np.save(path := Path(folder, "values.npy"), X)
        else:
            pd.DataFrame(X).add_prefix("x").to_csv(path := Path(folder, "values.csv"), index=False)
        fit = distr.reduce(path, sample.n, random_state=seed, **flags)
    return fit.labels_, fit.embedding_, fit.preparation.values


def _by_hand(sample: Sample, seed: int) -> Found:
    X = SOURCES[sample.name].prepare(sample.values)
    fit = distr.DistR(sample.n, random_state=seed).fit(X)
    return fit.labels_, fit.embedding_, None


def _umap(sample: Sample, seed: int) -> Found:
    labels, embedding = METHODS["umap-kmeans"].run(sample.flat.astype(np.float32), sample.n, seed)
    assert embedding is not None
    return labels, embedding, None


def _with_batches(sample: Sample, seed: int, correct: bool) -> Found:
    return _job(sample, seed, batches=sample.batches, correct=correct)


def _harmonypy(sample: Sample, seed: int) -> Found:
    from harmonypy import run_harmony

    X, batches = SOURCES[sample.name].prepare(sample.values), sample.batches
    table = pd.DataFrame({"batch": batches}).astype(str)
    Z = np.asarray(
        run_harmony(X, table, "batch", random_state=seed, verbose=False, ncores=1).Z_corr
    )
    fit = distr.DistR(sample.n, random_state=seed).fit(Z, batches=batches)
    return fit.labels_, fit.embedding_, None


class Way(NamedTuple):
    title: str
    run: Callable[[Sample, int], Found]
    seeds: int = 3


WAYS = {
    "job": Way("The job", _job),
    "by-hand": Way("Our preparation by hand", _by_hand),
    "plain": Way("`--values plain`", partial(_job, values="plain")),
    "umap": Way("UMAP then k-means on the file", _umap, seeds=1),
}
BATCH_WAYS = {
    "corrected": Way("`--batch`", partial(_with_batches, correct=True), seeds=10),
    "harmonypy": Way("By hand, harmonypy, then our fit", _harmonypy, seeds=10),
    "uncorrected": Way("`--batch --no-correct`", partial(_with_batches, correct=False), seeds=10),
}


def measure(way: str, name: str) -> Row:
    """The mean scores over the seeds. Rows that were set aside count as one more prototype."""
    own, rows = (WAYS | BATCH_WAYS)[way], []
    for seed in range(own.seeds):
        sample = _sample(name, seed)
        with threads(1), warnings.catch_warnings(action="ignore"):
            labels, embedding, values = own.run(sample, seed)
        if (labels < 0).any():
            labels, embedding = labels + 1, np.vstack([embedding.mean(axis=0), embedding])
        rows.append(scored(None, sample.y, labels, embedding))
    means = pd.DataFrame(rows)[[*SCORES]].mean().round(4)
    return {"way": way, "dataset": name, "values": values, **means}


def report(stored: Rows) -> str:
    table = pd.DataFrame(stored.values()).set_index(["way", "dataset"])
    leads, behind = [], []
    for part, names in PARTS.items():
        ours = table.loc["job"].reindex(names)[[*SCORES]].dropna()
        for way, (title, _, _) in [*WAYS.items()][1:] if len(ours) else ():
            gaps = (ours - table.loc[way][[*SCORES]]).dropna()
            leads.append([part, len(gaps), title, *(_lead(gaps[score]) for score in SCORES)])
            if way == "by-hand":
                behind += _behind(gaps, table.loc["job"]["values"])
    batches = [
        [name, own.title, *(f"{100 * table.loc[way, name][score]:.1f}" for score in SCORES)]
        for name in WITH_BATCHES
        for way, own in BATCH_WAYS.items()
    ]
    titles: Sequence[str] = [*SCORES.values()]
    return "\n\n".join(
        [
            markdown(["Data", "Sets", "The job's lead over", *titles], leads),
            "These sets are 5 or more behind the preparation by hand in either score.",
            markdown(["Set", "Taken for", *titles], behind),
            markdown(["With batches", "Way", *titles], batches),
        ]
    )


def _lead(gaps: pd.Series) -> str:
    lead = interval(gaps)
    return f"{100 * lead.mean:+.1f} ± {100 * (lead.high - lead.mean):.1f}"


def _behind(gaps: pd.DataFrame, kinds: pd.Series) -> list[list[str]]:
    worst = gaps[gaps.min(axis=1) <= -_BEHIND]
    return [
        [name, f"`{kinds[name]}`", *(f"{100 * gap:+.1f}" for gap in row)]
        for name, row in worst.iterrows()
    ]


_CASES = [(way, name) for names in PARTS.values() for name in names for way in WAYS]
_CASES += [(way, name) for name in WITH_BATCHES for way in BATCH_WAYS]
STUDY = Study(
    {f"{way}/{name}": partial(measure, way, name) for way, name in _CASES}, report, "preparation"
)
