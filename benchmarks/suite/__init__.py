"""The asv suite. asv imports it once, and then forks a process for each measurement."""

import os
import warnings
from pathlib import Path

import distr
from benchmarks.synthetic import clusters

if Path(distr.__file__).parents[1] != Path(os.environ.get("DISTR_UNDER_TEST", "")):
    raise ImportError(
        f"distr was imported from {distr.__file__}, which is not the commit under test. "
        "Run the suite with `tox -e asv`, or `python -m benchmarks.record`."
    )

warnings.filterwarnings("ignore", "The loss was still falling")  # some stop after one round

# Loading numba and its cache takes longer than most benchmarks, so the forks inherit it.
distr.DistR(random_state=0).fit(clusters(300)[0])
