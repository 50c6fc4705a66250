"""The asv suite over commits: `python -m benchmarks.history {run,import,publish,compare,quick}`."""

import argparse
import os
import sys
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

from asv.commands.run import Run
from asv.config import Config
from asv.console import log
from asv.machine import MachineCollection
from asv.util import UserError

import benchmarks.environment  # noqa: F401 (asv finds an environment among the loaded classes)
from benchmarks import dashboard
from benchmarks.comparison import compare
from benchmarks.machine import ROOT, git, hardware
from benchmarks.record.importing import import_records

_MACHINES = ".asv/machine.json"  # asv's own is in the home folder, and is named for the host


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.history", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help="record commits, and build the dashboard")
    run.add_argument("commits", nargs="*", default=["HEAD"], type=_commit)
    run.add_argument("--redo", action="store_true", help="measure recorded commits again")
    take = commands.add_parser("import", help="add what benchmarks.record wrote, and build it")
    take.add_argument("folder", metavar="DIR", type=lambda name: Path(name).resolve())
    commands.add_parser("publish", help="build the dashboard from the recorded results")
    both = commands.add_parser("compare", help="fail if HEAD is worse than BASE")
    both.add_argument("base", metavar="BASE", type=_commit)
    both.add_argument("head", metavar="HEAD", type=_commit, nargs="?", default="HEAD")
    quick = commands.add_parser("quick", help="run HEAD's benchmarks once, and record nothing")
    for command in (run, both, quick):
        command.add_argument("--bench", action="append", metavar="REGEX", help="only these")
    return parser.parse_args()


def _commit(name: str) -> str:
    try:
        estimator = git("ls-tree", name, "distr/estimator", "distr/estimator.py")
    except CalledProcessError:
        estimator = ""
    if not estimator:
        raise argparse.ArgumentTypeError(f"{name} is not a commit that has DistR")
    return git("rev-parse", f"{name}^{{commit}}")


def _publish(conf: Config) -> None:
    dashboard.build(conf)
    log.info(f"To see the dashboard: python -m http.server -b 127.0.0.1 -d {conf.html_dir}")


def main() -> int:
    arguments = _arguments()
    os.chdir(ROOT)
    log.enable()
    conf = Config.load("asv.conf.json")
    if arguments.command == "import":
        import_records(arguments.folder, conf.results_dir)
    if arguments.command in ("import", "publish"):
        _publish(conf)
        return 0
    machine = hardware()
    MachineCollection.save(machine["machine"], machine, _path=_MACHINES)
    options: dict[str, Any] = {"machine": machine["machine"], "_machine_file": _MACHINES}
    options |= {"bench": arguments.bench, "show_stderr": True, "pull": False}

    if arguments.command == "run":
        commits = [_commit(name) for name in arguments.commits]
        failed = Run.run(conf, commits, skip_successful=not arguments.redo, **options)
        _publish(conf)
        return int(bool(failed))

    conf.results_dir = f".asv/{arguments.command}"
    if arguments.command == "compare":
        return compare(conf, arguments.base, arguments.head, options)
    os.environ["DISTR_REHEARSAL"] = "1"
    return int(bool(Run.run(conf, "HEAD", quick=True, dry_run=True, **options)))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (UserError, ValueError) as error:
        sys.exit(str(error))
    finally:
        log.flush()
