"""The replication's runs, through the runner of the paper's grid."""

from pathlib import Path

from distributed import Client

import datasets
from reports.experiments import data, graph, runner
from reports.replication import protocol


def classes() -> dict[str, int]:
    """The number of classes of each wide set."""
    return {name: len(data.load(name).class_names) for name in datasets.WIDE}


def replicate(client: Client, path: Path, retry: bool, shard: tuple[int, int]) -> None:
    """Add to the table at `path` the runs that it lacks, seed by seed."""
    counts, most = classes(), max(protocol.BEYOND_CLASSES)
    stages = (
        [protocol.runs(name, count, seed) for name, count in counts.items()]
        for seed in protocol.SEEDS
    )
    runner.compute(
        client,
        stages,
        lambda run: graph.outcome(run, counts[run.dataset] + most),
        path,
        retry,
        shard,
    )
