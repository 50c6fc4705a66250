"""The runs on the wide collection, through the runner of the paper's grid."""

import shutil
import tempfile
from collections.abc import Iterable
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


def replicate(
    client: Client, path: Path, retry: bool, shard: tuple[int, int], done: Iterable[Path] = ()
) -> None:
    """Add to the table at `path` the runs that it and those at `done` lack, seed by seed."""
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
        done,
    )


def control(client: Client, path: Path) -> None:
    """Replace the table at `path` whole, so that it never mixes two versions of the default."""
    counts = classes()
    stage = [controls.runs(*each, seed) for seed in protocol.SEEDS for each in counts.items()]
    with tempfile.TemporaryDirectory() as scratch:
        draft = Path(scratch, path.name)
        runner.compute(client, [stage], lambda run: delayed(controls.outcome)(run), draft)
        path.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(draft, path)
    store.pack(path)
