"""Which methods run on which data sets."""

from functools import partial

import numpy as np

import datasets
from benchmarks import cases, split
from benchmarks.methods import ALL_METHODS
from benchmarks.study import Contest, Run
from distr.comparison.methods import within
from distr.comparison.store import Row
from distr.comparison.trials import judged

MAPS = (
    *("distr", "distr-sea", "umap-kmeans", "new-umap-kmeans", "tsne-kmeans", "pacmap-kmeans"),
    *("kmeans-tsne", "kmeans-pca"),
)
_OF_CELLS = {
    "seacells": ("PBMC", "ZEISEL1", "ZHENG", "MIXOLOGY", "HIPC", "ADT13", "PANCREAS"),
    "metacells": ("ZHENG", "MIXOLOGY", "PANCREAS"),  # it needs counts of genes
}


def _metacells(run: Run) -> Row:
    """In the tools' own environment, on one thread and on rows in the order of any other run.

    MetaCell-2 only aims at a number, so its aim is lowered until it stays within n. The cells that
    it sets aside join the nearest metacell.
    """
    data = split.sample(run.dataset)
    X, n, order = data.X, data.usual_size, data.order(run.seed)
    if run.method == "metacells":
        counts = datasets.published(run.dataset).values[split.rows(run.dataset)]
        X = counts.astype(np.float32).toarray()
    aim = n
    while True:
        row, output = cases.run(run.method, X[order], aim, run.seed)
        if (found := output["labels"].max() + 1) <= n:
            break
        aim = aim * n // found
    labels = within(data.X, output["labels"][order.argsort()], n)
    costs = {key: row[key] for key in ("library", "cpu_seconds")}
    return run._asdict() | Contest.described(data, judged(data, labels, None) | costs)


_APART = [Run(method, name, 0) for method, names in _OF_CELLS.items() for name in names]
CONTEST = Contest(
    parts={"Test sets": split.TEST, "Development sets": split.DEVELOPMENT},
    load=split.sample,
    methods=(*MAPS, "leiden", "walktrap", "random", "few-groups", "lone-samples", "classes"),
    once=("tsne-kmeans",),
    apart={run: partial(_metacells, run) for run in _APART},
    titles={name: method.title for name, method in ALL_METHODS.items()},
)
