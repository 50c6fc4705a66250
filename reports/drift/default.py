"""A sample of the stored runs of the default model, computed again.

Another processor can end in another local minimum, so each run may move as it would with another
seed. Such moves cancel over many runs, so their mean is held far more tightly.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

import benchmarks.store
from benchmarks import rare
from benchmarks.quality.contest import CONTEST
from distr.comparison.scoring import SCORES
from reports import store
from reports.analysis.results import CONTROLS
from reports.drift.grid import DEVIATIONS, MEAN, POINT
from reports.replication import controls
from reports.run import SETTINGS, Run


@dataclass(frozen=True, eq=False)
class Study:
    """The stored runs of the default in one study.

    Attributes:
        rows: A row for each run, with its `dataset` and its scores.
        spread: For each row and score, the standard deviation between seeds.
        again: The scores of a row, computed now.
        redo: The command that computes and stores all the rows anew.
        size: How many rows to check, which keeps the check to some seconds.
    """

    name: str
    rows: pd.DataFrame
    spread: pd.DataFrame
    again: Callable[[pd.Series], Mapping[str, float]]
    redo: str
    size: int


def studies(results: Path) -> list[Study]:
    """The two studies in `benchmarks`, and the default's controls in the folder `results`."""
    quality, thinned = _of_the_default("quality"), _of_the_default("rare")
    wide = store.read(results / CONTROLS).query("solver == 'moves'")
    return [
        Study(
            "quality",
            quality,
            between_seeds(quality, SCORES, ["dataset"]),
            again=lambda row: CONTEST.plan[row.case](),
            redo="tox -e quality -- --redo distr/ distr-sea/ --publish",
            size=80,
        ),
        Study(
            "rare",
            thinned,
            # It has one seed, so the tolerance is instead one rare class, found or lost.
            (1 / thinned.classes / DEVIATIONS).to_frame("F1"),
            again=lambda row: rare.PLAN[row.case](),
            redo="tox -e rare -- --redo distr/ --publish",
            size=6,
        ),
        Study(
            "controls",
            wide,
            between_seeds(wide, [*store.SCORES, *store.LABEL_FREE], ["dataset", "n"]),
            again=lambda row: controls.outcome(Run(**row[list(SETTINGS)])),
            redo="tox -e reports -- controls --publish",
            size=40,
        ),
    ]


def between_seeds(rows: pd.DataFrame, scores: Collection[str], series: list[str]) -> pd.DataFrame:
    """A few seeds can agree by luck, so no row gets less than the pooled standard deviation."""
    variances = rows.groupby(series)[list(scores)].transform("var")
    return variances.clip(lower=variances.mean(), axis=1) ** 0.5


def sample(study: Study, names: Collection[str], seed: int = 0) -> pd.DataFrame:
    """A seeded draw of the runs on the data sets in `names`."""
    rows = study.rows[study.rows.dataset.isin(names)]
    return rows.sample(frac=1, random_state=seed).head(study.size)


def measure(study: Study, rows: pd.DataFrame) -> pd.DataFrame:
    """Compute `rows` again. Each score gets a line for each row, and one for their mean."""
    fresh = pd.DataFrame([study.again(row) for _, row in rows.iterrows()], index=rows.index)
    fresh = fresh.reindex(columns=study.spread.columns)
    lines = []
    for name, spread in study.spread.loc[rows.index].items():
        drift = fresh[name] - rows[name]
        each = rows[["dataset"]].assign(
            stored=rows[name], drift=drift, tolerance=POINT + DEVIATIONS * spread
        )
        mean = {
            "dataset": MEAN,
            "stored": rows[name].mean(),
            "drift": drift.mean(),
            "tolerance": DEVIATIONS * (spread**2).sum() ** 0.5 / len(rows),
        }
        lines.append(pd.concat([each, pd.DataFrame([mean])]).assign(measure=name))
    return pd.concat(lines, ignore_index=True)


def _of_the_default(study: str) -> pd.DataFrame:
    rows = benchmarks.store.committed(study).read()
    return rows[rows.method == "distr"]
