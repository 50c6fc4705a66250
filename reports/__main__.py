"""Run the paper's experiments, and draw its tables and figures from the stored results."""

import argparse
import shutil
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from dask.delayed import Delayed
from distributed import Client

import datasets
from benchmarks.page import fill
from reports import drift, manual, site, store
from reports.analysis import tables
from reports.analysis.results import CONTROLS, EXHIBITS, REPLICATION, RUNS, Results, read_exhibits
from reports.experiments import data, exhibits, graph, runner
from reports.experiments.profiles import CLASSES, PAPER, PROFILES, Stage
from reports.experiments.run import Run
from reports.replication import running

ROOT = Path(__file__).parents[1]
COMMITTED = ROOT / "reports" / "results" / "paper"
MANUAL = ROOT / "docs"


def run(options: argparse.Namespace) -> None:
    """Compute the runs that the results lack, but for the timed ones."""
    profile, names = PROFILES[options.profile], _at_hand(options)
    path = options.results / EXHIBITS
    if not path.exists() or set(names) - set(exhibits.read(path)["sizes"]):
        exhibits.write(exhibits.compute(profile, names), path)
    if names:
        with runner.cluster(options.scheduler, options.workers) as client:
            _compute(options, client, profile.stages(), names)


def time(options: argparse.Namespace) -> None:
    """Compute the timed runs, one at a time. This needs a quiet machine."""
    profile = PROFILES[options.profile]
    if names := _at_hand(options):
        with runner.cluster(workers=1) as client:
            runner.warm_up(client, profile.warm_up(names), _graph(options))
            _compute(options, client, profile.timed_stages(), names)


def replicate(options: argparse.Namespace) -> None:
    """Compute the runs that the replication on the wide collection lacks."""
    _require_wide(options)
    with runner.cluster(options.scheduler, options.workers) as client:
        running.replicate(client, options.results / REPLICATION, options.retry, options.shard)


def controls(options: argparse.Namespace) -> None:
    """Compute the default and its two controls on the wide collection, all anew."""
    _require_wide(options)
    with runner.cluster(options.scheduler, options.workers) as client:
        running.control(client, options.results / CONTROLS)


def pack(options: argparse.Namespace) -> None:
    """Merge the rows of all shards into one compressed file."""
    read_exhibits(options.results)
    store.pack(options.results / RUNS)
    if len(store.read(options.results / REPLICATION)):
        store.pack(options.results / REPLICATION)


def draw(options: argparse.Namespace) -> None:
    """Build the site from the stored results."""
    results = Results.read(options.results)
    if options.download:  # Figure 4 shows images, which the results do not hold
        data.missing([found["dataset"] for found in results.exhibits["maps"]], download=True)
    empty = site.build(results, options.output)
    if options.results == COMMITTED:
        for page, sections in manual.sections(results).items():
            for name, text in sections.items():
                fill(MANUAL / page, name, text)
        if (picture := options.output / "verdicts.png").exists():
            shutil.copy(picture, MANUAL / "images")
    print(f"Wrote {options.output / 'index.html'}.")
    if empty:
        print(f"The results hold no runs for {', '.join(empty)}.")
    if failed := len(tables.failures(results)):
        raise ValueError(f"{failed} runs failed. The page lists them; `run --retry` repeats them.")


def check(options: argparse.Namespace) -> None:
    """Compute a seeded sample of the stored runs again, and fail if they have drifted."""
    profile = PROFILES[read_exhibits(options.results)["profile"]]
    table = store.read(options.results / RUNS)
    rows = drift.sample(table, options.seed)
    rows = rows[rows.dataset.isin(_at_hand(options))]
    if rows.empty:
        print("Skipped: there is no run to compute again.")
        return
    lines = drift.measure(table, rows, profile)
    if len(excess := drift.exceeded(lines)):
        print(excess.to_string(index=False))
        raise ValueError("These results have drifted. Undo the change, or compute them anew.")
    most = (lines.drift.abs() / lines.tolerance).max()
    print(
        f"{len(rows)} runs agree with the stored ones. Largest drift: {most:.1%} of its tolerance."
    )


def _at_hand(options: argparse.Namespace) -> list[str]:
    missing = data.missing(list(CLASSES), options.download)
    if missing:
        print(f"Missing data sets: {', '.join(missing)}. Set DISTR_DATA, or pass --download.")
    return [name for name in CLASSES if name not in missing]


def _require_wide(options: argparse.Namespace) -> None:
    if missing := data.missing(list(datasets.WIDE), options.download):
        raise ValueError(f"{', '.join(missing)}: missing. Set DISTR_DATA, or pass --download.")


def _compute(
    options: argparse.Namespace, client: Client, stages: Iterable[Stage], names: list[str]
) -> None:
    possible = ([[r for r in batch if r.dataset in names] for batch in stage] for stage in stages)
    runner.compute(
        client, possible, _graph(options), options.results / RUNS, options.retry, options.shard
    )


def _graph(options: argparse.Namespace) -> Callable[[Run], Delayed]:
    return lambda run: graph.outcome(run, PROFILES[options.profile].largest(run.dataset))


def _shard(text: str) -> tuple[int, int]:
    index, _, count = text.partition("/")
    if not (index.isdecimal() and count.isdecimal() and 1 <= int(index) <= int(count)):
        raise argparse.ArgumentTypeError(f"{text!r} must be I/K, with I from 1 to K, such as 1/4.")
    return int(index), int(count)


STEPS = {step.__name__: step for step in (run, time, replicate, controls, pack, draw, check)}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        "python -m reports",
        description=__doc__,
        epilog="\n".join(f"{name:11}{step.__doc__}" for name, step in STEPS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("steps", nargs="+", choices=STEPS, help="what to do, in order")
    add("--profile", choices=PROFILES, default=PAPER.name)
    add("--results", type=Path, help="the folder of results; for the paper, the committed one")
    add("-o", "--output", type=Path, help="the folder of the site")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler to use instead of local workers")
    add("--workers", type=int, help="the number of local workers; by default, one for each core")
    add(
        "--shard",
        type=_shard,
        default=(1, 1),
        metavar="I/K",
        help="the I-th of K parts of the runs",
    )
    add("--retry", action="store_true", help="compute the failed runs again")
    add("--download", action="store_true", help="fetch the data sets that are missing")
    add("--seed", type=int, default=0, help="chooses the runs to check")
    options = parser.parse_args(argv)
    paper, build = options.profile == PAPER.name, ROOT / "build"
    options.results = options.results or (COMMITTED if paper else build / "smoke-results")
    options.output = options.output or build / ("reports" if paper else "smoke")
    try:
        stored = options.results / EXHIBITS
        if stored.exists() and (other := exhibits.read(stored)["profile"]) != options.profile:
            raise ValueError(f"{options.results} holds another profile. Pass --profile {other}.")
        if options.workers is not None and options.workers < 1:
            raise ValueError(f"--workers {options.workers} must be at least 1.")
        for step in options.steps:
            STEPS[step](options)
    except (ValueError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(
            "Interrupted. Every finished run is saved; the same command resumes.", file=sys.stderr
        )
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
