"""What each approximation for large data costs in scores: `python -m benchmarks approximations`.

Each is turned on or off through the size at which it sets in, on development sets.
"""

from contextlib import ExitStack
from functools import partial
from itertools import product
from time import process_time
from unittest.mock import patch

import numpy as np

from benchmarks import cases
from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.tables import SCORES, markdown
from distr import DistR
from distr.comparison.store import Row

_NEVER, _SEEDS = 10**9, range(3)
_SETTINGS = {
    "default": {},
    "all-pairs": {"solvers.criterion.MANY": _NEVER, "solvers.embedding.student.MANY": _NEVER},
    "all-partners": {"affinities.multiscale._PAIRS": _NEVER},
    "large": {"recipes.default.LARGE": 0},
    "exact-search": {},
}
_SMALL, _LARGE = ("MNIST", "FMNIST", "USPS", "ZEISEL1", "ZHENG"), ("FMNIST70K", "SHUTTLE")
_LINES = {  # the settings with it and without it, the data, and n
    "All three for many prototypes": ("default", "all-pairs", _SMALL, 1100),
    "Fewer far links": ("default", "all-partners", _LARGE, 200),
    "All for over 100,000 samples": ("large", "default", _LARGE, 200),
    "The same, with many prototypes": ("large", "default", _LARGE, 1100),
    "Approximate neighbours": ("default", "exact-search", _LARGE, 200),
}


def measure(settings: str, data: str, n: int, seed: int) -> Row:
    (X, y), start = cases.load(data), process_time()
    search = "exact" if settings == "exact-search" else "auto"
    with ExitStack() as patches:
        for name, value in _SETTINGS[settings].items():
            patches.enter_context(patch(f"distr.{name}", value))
        fit = DistR(n, neighbors=search, n_jobs=1, random_state=seed).fit(X)
    output = {"labels": fit.labels_, "embedding": fit.embedding_}
    return {"seconds": round(process_time() - start, 2)} | cases.quality(output, y)


def report(stored: Rows) -> str:
    lines = []
    for title, (*both, sets, n) in _LINES.items():
        names = [_name(*case) for case in product(both, sets, [n], _SEEDS)]
        if set(names) - stored.keys():
            lines.append([title, "not measured"])
            continue
        scores = np.array([[stored[name][key] for key in SCORES] for name in names])
        rough, exact = scores.reshape(2, len(sets), len(_SEEDS), len(SCORES))
        changes = (rough - exact).mean(axis=1)
        cells = (f"{of.mean():+.1f} ({of.min():+.1f})" for of in changes.T)
        lines.append([title, f"{', '.join(sets)}, with {n:,} prototypes", *cells])
    return (
        "Each entry is the change in a score, out of 100, as a mean over the data sets and "
        f"{len(_SEEDS)} seeds. The change on the worst data set is in brackets.\n\n"
        + markdown(["Approximation", "Data", "Homogeneity", "Silhouette", "NMI"], lines)
    )


def _name(settings: str, data: str, n: int, seed: int) -> str:
    return f"{settings}/{data}/n{n}/seed{seed}"


PLAN = {
    _name(*case): partial(measure, *case)
    for *both, sets, n in _LINES.values()
    for case in product(both, sets, [n], _SEEDS)
}
STUDY = Study(PLAN, report, results="approximations")
