"""Which methods run on which data sets."""

from functools import partial

import numpy as np

import datasets
from benchmarks import cases, split
from benchmarks.study import Contest, Run
from distr.comparison.scoring import scored
from distr.comparison.store import Row

MAPS = ("distr", "umap-kmeans", "tsne-kmeans", "pacmap-kmeans", "kmeans-tsne")
_OF_CELLS = {
    "seacells": ("PBMC", "ZEISEL1", "ZHENG", "MIXOLOGY", "HIPC", "ADT13", "PANCREAS"),
    "metacells": ("ZHENG", "MIXOLOGY", "PANCREAS"),  # it needs counts of genes
}


def _metacells(run: Run) -> Row:
    """In the tools' own environment. Cells that they set aside are left out, in their favour."""
    data = split.sample(run.dataset)
    X, y, n = data.X, np.asarray(data.y), data.usual_size
    if run.method == "metacells":
        counts = datasets.published(run.dataset).values[split.rows(run.dataset)]
        X = counts.astype(np.float32).toarray()
    row, output = cases.run(run.method, X, n, run.seed)
    kept = output["labels"] >= 0
    labels = output["labels"][kept]
    costs = {key: row[key] for key in ("library", "seconds")} | {"in_use": len(np.unique(labels))}
    return run._asdict() | {"n_prototypes": n} | scored(None, y[kept], labels, None) | costs


_APART = [
    Run(method, name, seed)
    for method, names in _OF_CELLS.items()
    for name in names
    for seed in range(3)
]
CONTEST = Contest(
    parts={"Test sets": split.TEST, "Development sets": split.DEVELOPMENT},
    load=split.sample,
    methods=(*MAPS, "distr-sea", "kmeans", "leiden", "walktrap", "random", "classes"),
    apart={run: partial(_metacells, run) for run in _APART},
)
