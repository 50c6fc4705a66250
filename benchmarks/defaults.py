"""What each default changes, by turning it off: `python -m benchmarks defaults`."""

from functools import partial
from itertools import product
from time import perf_counter
from typing import Any

import pandas as pd

from benchmarks import cases
from benchmarks.peers import PROTOTYPES
from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.tables import SCORES, data_title, markdown
from distr.comparison.methods import default
from distr.comparison.store import Row

_DATA = ("COIL", "PBMC", "ZEISEL1")  # those small enough for a dense affinity to be quick
_SEEDS = range(3)
_VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    "loose": {"tightness": 1},
    "no-rare": {"rare_groups": False},
    "kmeans": {"init": "kmeans"},
    "sea": {"model": "sea"},
    "dense": {"model": "sea", "dense": True},
    "scalar": {"model": "sea", "normalization": "scalar"},
}


def _name(data: str, variant: str, seed: int) -> str:
    return f"defaults/{variant}/{data}/seed{seed}"


def measure(data: str, variant: str, seed: int) -> Row:
    """In this process, since a new one would cost many times the fit."""
    X, y = cases.load(data)
    n, options = PROTOTYPES[data], _VARIANTS[variant] | {"n_jobs": 1}
    default(X[: cases.REHEARSAL_ROWS], n, seed, **options)
    start = perf_counter()
    labels, embedding = default(X, n, seed, **options)
    seconds = perf_counter() - start
    assert embedding is not None
    return {"seconds": seconds} | cases.quality({"labels": labels, "embedding": embedding}, y)


def report(stored: Rows) -> str:
    lines = []
    for data, (variant, options) in product(_DATA, _VARIANTS.items()):
        settings = ", ".join(f"`{key}={value!r}`" for key, value in options.items())
        line = ["", settings.replace("'", '"')] if options else [data_title(data), "The default"]
        names = [_name(data, variant, seed) for seed in _SEEDS]
        if any(name not in stored for name in names):
            lines.append([*line, "not measured"])
            continue
        rows = pd.DataFrame(stored[name] for name in names)
        line += [f"{rows.seconds.median():.2f}", f"{rows.in_use.min()} of {PROTOTYPES[data]}"]
        lines.append([*line, *(f"{rows[key].mean():.1f}" for key in SCORES)])
    return markdown(["Data", "Fit", "Time (s)", "Prototypes in use", *SCORES.values()], lines)


PLAN = {_name(*case): partial(measure, *case) for case in product(_DATA, _VARIANTS, _SEEDS)}
STUDY = Study(PLAN, report, timed=True)
