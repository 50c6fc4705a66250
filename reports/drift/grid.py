"""A sample of the runs of the paper's grid, computed again."""

import dask
import pandas as pd

from reports import store
from reports.experiments import graph
from reports.experiments.profiles import Profile
from reports.run import SETTINGS

# Another processor rounds differently, and can end in another local minimum, as another seed does.
DEVIATIONS = 4
POINT = 0.01
SHARE_OF_LOSS = 0.001
JUMPS = 2  # one prototype that changes its majority can move a silhouette by ten points
MEAN = "(mean)"  # in place of a data set, on a line for all the runs
_QUICK = ("COIL", "SNA1", "SNA2", "PBMC")


def sample(table: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """One finished run of each method and solver with each model, on the smaller data sets."""
    rows = table[(table.study == "main") & (table.error == "") & table.dataset.isin(_QUICK)]
    rows = rows[~rows.solver.isin(["md1", "md2"])]  # of older results; no run has them now
    return rows.sample(frac=1, random_state=seed).drop_duplicates(["method", "solver", "model"])


def measure(table: pd.DataFrame, rows: pd.DataFrame, profile: Profile) -> pd.DataFrame:
    """Compute `rows` again. Each score and the loss get a line, with its `drift` and `tolerance`.

    The tolerance is a point of a score, or 0.1% of the loss, plus four standard deviations between
    seeds, pooled over n.
    """
    tasks = [graph.in_profile(profile, run) for run in store.runs(rows)]
    fresh = pd.DataFrame(dask.compute(*tasks, scheduler="synchronous"), index=rows.index)
    series = [table[name] for name in SETTINGS if name not in ("n", "seed")]
    lines = []
    for name in (*store.SCORES, "loss"):
        variances = table[name].groupby([*series, table.n]).transform("var").fillna(0)
        deviations = variances.groupby(series).transform("mean")[rows.index] ** 0.5
        least = SHARE_OF_LOSS * rows.loss.abs() if name == "loss" else POINT
        line = rows[["dataset", "model", "method", "n", "seed"]].assign(
            measure=name,
            stored=rows[name],
            drift=fresh[name] - rows[name],
            tolerance=least + DEVIATIONS * deviations,
        )
        lines.append(line)
    return pd.concat(lines, ignore_index=True)


def exceeded(lines: pd.DataFrame) -> pd.DataFrame:
    """The lines past their tolerance, unless they are only a few jumps of the map's scores."""
    excess = lines[~(lines.drift.abs() <= lines.tolerance)]
    of_map = excess.measure.isin(["silhouette", "nmi", "kmeans_nmi"])
    jumps = of_map & excess.drift.notna() & (excess.dataset != MEAN)
    return excess[:0] if jumps.all() and len(excess) <= JUMPS else excess
