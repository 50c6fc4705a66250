"""Run the paper's experiments, and draw its tables and figures from the stored results."""

import argparse
import os
import re
import shutil
import sys
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from dask.delayed import Delayed
from distributed import Client

import datasets
from benchmarks.store import matching
from reports import drift, site, store
from reports.analysis import tables
from reports.analysis.results import (
    COMMITTED,
    CONTROLS,
    EXHIBITS,
    REPLICATION,
    RUNS,
    Results,
    read_exhibits,
)
from reports.experiments import data, entered, exhibits, graph, runner
from reports.experiments.profiles import CLASSES, PAPER, PROFILES, SMOKE, STAND_INS, Stage
from reports.replication import running
from reports.run import Run

ROOT = Path(__file__).parents[1]
MANUAL, BUILD = ROOT / "docs", ROOT / "build"


def run(options: argparse.Namespace) -> None:
    """Compute the runs that the results lack, but for the timed ones."""
    profile, names = PROFILES[options.profile], _at_hand(options)
    if options.method:
        profile = replace(profile, seeds=profile.seeds[: options.seeds])
        runs = entered.runs(options.method, names, profile, options.dimension)
        chosen, path = _chosen(options, runs), options.results / RUNS
        runs = [run for run in runs if run.case in chosen]
        how = options.scheduler, options.resume
        options.remarks = entered.compute(runs, options.method, profile, path, *how)
        print(*options.remarks)
        return
    path = options.results / EXHIBITS
    lacking = not path.exists() or set(names) - set(exhibits.read(path)["sizes"])
    if lacking and not options.beneath:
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
        running.replicate(client, _journal(options, REPLICATION), options.retry)


def controls(options: argparse.Namespace) -> None:
    """Compute the default and its two controls on the wide collection, all anew."""
    _require_wide(options)
    with runner.cluster(options.scheduler, options.workers) as client:
        running.control(client, options.results / CONTROLS)


def pack(options: argparse.Namespace) -> None:
    """Merge the rows of all shards into one compressed file."""
    read_exhibits(_folders(options)[0])
    for name in (RUNS, REPLICATION):
        if len(store.read(options.results / name)):
            store.pack(options.results / name)


def draw(options: argparse.Namespace) -> None:
    """Build the site from the stored results."""
    results = Results.read(*_folders(options))
    if options.download:  # Figure 4 shows images, which the results do not hold
        data.missing([found["dataset"] for found in results.exhibits["maps"]], download=True)
    empty = site.build(replace(results, remarks=options.remarks), options.output)
    if options.publish and (picture := options.output / "verdicts.png").exists():
        shutil.copy(picture, MANUAL / "images")
    print(f"Wrote {options.output / 'index.html'}.")
    if empty:
        print(f"The results hold no runs for {', '.join(empty)}.")
    if failed := len(tables.failures(results)):
        raise ValueError(f"{failed} runs failed. The page lists them; `run --retry` repeats them.")
    if empty and results.profile.samples:
        raise ValueError("A reduced run must draw everything. Take the steps run, time and draw.")


def check(options: argparse.Namespace) -> None:
    """Compute a seeded sample of the stored runs again, and fail if they have drifted."""
    folder = _folders(options)[0]
    studies = drift.default.studies(folder) if folder.resolve() == COMMITTED.resolve() else []
    names = _at_hand(options, [*CLASSES, *(datasets.WIDE if studies else ())])
    agreed = [drift.grid_agrees(folder, names, options.seed)]
    agreed += [drift.default_agrees(study, names, options.seed) for study in studies]
    if False in agreed:
        raise ValueError("These results have drifted. Undo the change, or compute them anew.")
    if skipped := agreed.count(None):
        verdict = (
            f"{skipped} of the {len(agreed)} checks for drift were skipped"
            if any(agreed)
            else "The check for drift was skipped: nothing was checked"
        )
        reason = f"{verdict}. Set DISTR_DATA, or pass --download."
        if (forbidden := os.environ.get("DISTR_NO_SKIPS")) and re.search(forbidden, reason):
            raise ValueError(f"Not allowed here: {reason}")
        print(reason)


def _choose_folders(options: argparse.Namespace) -> None:
    """New rows go to `options.results`. The folders in `options.beneath` are only read."""
    paper = options.profile == PAPER.name
    stored = options.results or (COMMITTED if paper else BUILD / "smoke-results")
    committed, unpublished = stored.resolve() == COMMITTED.resolve(), BUILD / "paper-results"
    options.profile = _profile(options, stored)
    if options.publish and (options.method or not committed):
        raise ValueError(
            "--publish is for the committed results. Leave out --method and --results."
        )

    if options.method:
        read_exhibits(stored)
        if options.output and options.output.resolve() == stored.resolve():
            raise ValueError(f"{stored} holds the stored results. Name another folder with -o.")
        options.beneath, options.results = [stored], options.output or BUILD / "entered"
        options.output = options.results / "report"
        return
    options.output = options.output or BUILD / ("reports" if paper else "smoke")
    if committed and not options.publish:
        options.beneath, options.results = [COMMITTED], unpublished
        return
    options.beneath, options.results = [], stored
    for name in (RUNS, REPLICATION, CONTROLS) if options.publish else ():
        if len(store.read(unpublished / name)):
            store.pack(COMMITTED / name, unpublished / name)


def _profile(options: argparse.Namespace, stored: Path) -> str:
    """The one asked for, but a smoke run takes stand-ins if it lacks a set, and then keeps them."""
    held = read_exhibits(stored)["profile"] if (stored / EXHIBITS).exists() else None
    if options.profile == SMOKE.name and (
        held == STAND_INS.name if held else len(_at_hand(options)) < len(CLASSES)
    ):
        print("Made-up data stands in for all of the paper's sets.")
        return STAND_INS.name
    if held not in (None, options.profile):
        raise ValueError(f"{stored} holds another profile. Pass --profile {held}.")
    return options.profile


def _folders(options: argparse.Namespace) -> list[Path]:
    return [*options.beneath, options.results]


def _at_hand(options: argparse.Namespace, names: Collection[str] = tuple(CLASSES)) -> list[str]:
    made_up = PROFILES[options.profile].stand_ins
    missing = [] if made_up else data.missing(list(names), options.download)
    if missing:
        print(f"Missing data sets: {', '.join(missing)}. Set DISTR_DATA, or pass --download.")
    return [name for name in names if name not in missing]


def _require_wide(options: argparse.Namespace) -> None:
    if missing := data.missing(list(datasets.WIDE), options.download):
        raise ValueError(f"{', '.join(missing)}: missing. Set DISTR_DATA, or pass --download.")


def _compute(
    options: argparse.Namespace, client: Client, stages: Iterable[Stage], names: list[str]
) -> None:
    stages = [[[r for r in batch if r.dataset in names] for batch in stage] for stage in stages]
    chosen = _chosen(options, [run for stage in stages for batch in stage for run in batch])
    possible = ([[r for r in batch if r.case in chosen] for batch in stage] for stage in stages)
    runner.compute(client, possible, _graph(options), _journal(options, RUNS), options.retry)


def _chosen(options: argparse.Namespace, runs: Iterable[Run]) -> set[str]:
    cases = [run.case for run in runs]
    return set(matching(cases, options.only) if options.only else cases)


def _journal(options: argparse.Namespace, name: str) -> store.Journal:
    beneath = [folder / name for folder in options.beneath]
    return store.Journal(options.results / name, beneath, options.shard)


def _graph(options: argparse.Namespace) -> Callable[[Run], Delayed]:
    return partial(graph.in_profile, PROFILES[options.profile])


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
    add("steps", nargs="*", metavar="STEP", help="default: draw, and run before it for a --method")
    add("--profile", choices=PROFILES, default=PAPER.name)
    add("--results", type=Path, help="the folder of results; for the paper, the committed one")
    add(
        "-o", "--output", type=Path, help="the folder of the site, or of a --method's runs and site"
    )
    add("--publish", action="store_true", help="update the committed results and their pictures")
    add(
        "--method",
        action="append",
        default=[],
        metavar="FILE.py:FUNCTION",
        help="run only this method, and show it beside the stored rows; repeatable",
    )
    add(
        "--dimension",
        type=int,
        choices=(2, 10),
        default=2,
        help="of a --method's map; 10 meets PCA",
    )
    add("--seeds", type=int, choices=range(1, 6), help="run a --method with only so many seeds")
    add("--resume", action="store_true", help="reuse a --method's runs, if it has not changed")
    add(
        "--only",
        nargs="+",
        action="extend",
        metavar="PATTERN",
        help="make only the runs whose METHOD/SET/nN/seedS matches, such as PBMC or '*/seed0'",
    )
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
    parser.set_defaults(remarks=[])
    options = parser.parse_intermixed_args(argv)
    steps = options.steps or (["run", "draw"] if options.method else ["draw"])
    allowed = ("run", "draw") if options.method else tuple(STEPS)
    if unknown := [step for step in steps if step not in allowed]:
        parser.error(f"{unknown[0]} is not one of the steps {', '.join(allowed)}")
    if options.only and set(steps) - {"pack", "draw"} not in ({"run"}, {"time"}, {"run", "time"}):
        parser.error("--only chooses among the runs of the steps run and time")
    try:
        options.method = entered.methods(options.method)
        if options.workers is not None and options.workers < 1:
            raise ValueError(f"--workers {options.workers} must be at least 1.")
        _choose_folders(options)
        for step in steps:
            STEPS[step](options)
    except (ValueError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        again = "add --resume to go on" if options.method else "the same command resumes"
        print(f"Interrupted. Every finished run is saved; {again}.", file=sys.stderr)
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
