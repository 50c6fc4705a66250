"""DistR beside its peers: `python -m benchmarks peers`."""

from benchmarks.cases import Case
from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.tables import comparisons

PROTOTYPES = {"COIL": 120, "PBMC": 108, "ZEISEL1": 107, "MNIST": 110, "FMNIST": 110}
_MAPS = ("distr", "kmeans-tsne", "umap-kmeans", "tsne-kmeans")
_METACELLS = 35  # on PBMC, the one for 75 cells that SEACells advises

_SCALAR, _RECIPE = (Case(each, "PBMC", PROTOTYPES["PBMC"]) for each in ("distr-scalar", "recipe"))
GROUPS = [
    *([Case(method, data, n) for method in _MAPS] for data, n in PROTOTYPES.items()),
    [Case(method, "PBMC", _METACELLS) for method in ("distr", "seacells")],
    [_SCALAR, _RECIPE],
]


def report(stored: Rows) -> str:
    table = comparisons(GROUPS, stored)
    if _SCALAR.name not in stored or _RECIPE.name not in stored:
        return table
    ours, theirs = (
        "{loss:.3e} ({recomputed_loss:.3e}) with {in_use}".format_map(stored[case.name])
        for case in (_SCALAR, _RECIPE)
    )
    return (
        f"{table}\n\nWith the affinity given, DistR ends at a loss of {ours} prototypes in use, "
        f"and the recipe at {theirs}. The losses in brackets are those of an independent formula."
    )


PLAN = {case.name: case.measure for cases in GROUPS for case in cases}
STUDY = Study(PLAN, report, timed=True)
