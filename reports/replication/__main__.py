"""Compute the runs that the replication lacks. `python -m reports draw` shows the results."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import datasets
from reports import store
from reports.experiments import data, graph, runner
from reports.replication import protocol

COMMITTED = Path(__file__).parents[1] / "results" / "replication"


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m reports.replication", description=__doc__)
    parser.add_argument("--results", type=Path, default=COMMITTED, help="the folder of results")
    parser.add_argument("--workers", type=int, help="the number of local workers")
    options = parser.parse_args(argv)
    classes = {name: len(data.load(name).class_names) for name in datasets.WIDE}
    stages = [
        [protocol.runs(name, count, seed) for name, count in classes.items()]
        for seed in protocol.SEEDS
    ]
    most = max(protocol.BEYOND_CLASSES)
    with runner.cluster(workers=options.workers) as client:
        runner.compute(
            client,
            stages,
            lambda run: graph.outcome(run, classes[run.dataset] + most),
            options.results / "runs.csv",
        )
    store.pack(options.results / "runs.csv")
    return 0


if __name__ == "__main__":
    sys.exit(main())
