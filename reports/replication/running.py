"""The runs on the wide collection, through the runner of the paper's grid."""

from pathlib import Path

from dask import delayed
from distributed import Client

import datasets
from reports import store
from reports.experiments import data, graph, runner
from reports.replication import controls, protocol


def classes() -> dict[str, int]:
    """The number of classes of each wide set."""
    return {name: len(data.load(name).class_names) for name in datasets.WIDE}


def replicate(client: Client, journal: store.Journal, retry: bool) -> None:
    """Add the runs that `journal` lacks, seed by seed."""
    counts, most = classes(), max(protocol.BEYOND_CLASSES)
    stages = (
        [protocol.runs(name, count, seed) for name, count in counts.items()]
        for seed in protocol.SEEDS
    )
    runner.compute(
        client, stages, lambda run: graph.outcome(run, counts[run.dataset] + most), journal, retry
    )


def control(client: Client, path: Path) -> None:
    """Replace the table at `path` whole, so that it never mixes two versions of the default."""
    counts = classes()
    stage = [controls.runs(*each, seed) for seed in protocol.SEEDS for each in counts.items()]
    rows = runner.compute(client, [stage], lambda run: delayed(controls.outcome)(run), None)
    store.replace(path, rows)
