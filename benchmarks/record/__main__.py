"""Measure the cases of the asv suite that a folder lacks, until the time is up.

Of distr's dependencies, it does without POT and chardet. It skips a case that needs a missing
package.
"""

import argparse
import json
import os
import re
import sys
import time
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any

from benchmarks.machine import ROOT, git, launch
from benchmarks.record import HEADER, Record, case_names, digest, read, write

_MORE_TIME = 1.2  # a case that was stopped is tried again only with so much more time


def _arguments(given: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.record", description=__doc__)
    add = parser.add_argument
    add("--device", choices=("cpu", "cuda"), default="cpu", help="cuda measures both")
    add("--commit", metavar="SHA", help="the commit of this tree (default: ask git)")
    add("--minutes", type=float, default=8, help="when to stop (default: 8)")
    add("--bench", type=re.compile, default="", metavar="REGEX", help="only these cases")
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="the folder of the record")
    try:
        arguments = parser.parse_args(given)
        arguments.commit = (arguments.commit or git("rev-parse", "HEAD")).lower()
    except re.error as error:
        parser.error(f"--bench is not a regular expression: {error}")
    except (OSError, CalledProcessError):
        parser.error("git cannot tell the commit of this tree. Name it with --commit.")
    if not re.fullmatch("[0-9a-f]{7,40}", arguments.commit):
        parser.error(f"--commit takes 7 to 40 digits of a hash, not {arguments.commit!r}.")
    if not 0 < arguments.minutes <= 24 * 60:
        parser.error("--minutes must be above 0, and at most a day.")
    return arguments


def _ask(deadline: float, *arguments: str) -> Any:
    """Each answer comes from a new process, which inherits no memory and no threads."""
    printed = launch(["-m", "benchmarks.record.worker", *arguments], 1, deadline=deadline)
    return json.loads(printed.splitlines()[-1])


def _resumed(file: Path, fresh: Record) -> Record:
    if not file.exists():
        return fresh
    record = read(file)
    if other := [key for key in ("code", "benchmarks", "versions") if record[key] != fresh[key]]:
        raise ValueError(f"{file} was recorded with other {other[0]}. Name another folder with -o.")
    return record


def _tried(name: str, index: int, deadline: float) -> dict[str, Any]:
    start = time.monotonic()
    try:
        case = _ask(deadline, name, str(index))
    except TimeoutError:
        case = {"state": "stopped"}
    except RuntimeError as error:
        case = {"state": "failed", "reason": str(error)}
    return case | {"seconds": round(time.monotonic() - start, 1)}


def _is_due(case: dict[str, Any] | None, seconds_left: float) -> bool:
    if case is None or case["state"] == "failed":
        return seconds_left > 0
    return case["state"] == "stopped" and seconds_left > _MORE_TIME * case["seconds"]


def main(given: list[str] | None = None) -> int:
    arguments = _arguments(given)
    deadline = time.monotonic() + 60 * arguments.minutes
    os.environ["DISTR_UNDER_TEST"] = str(ROOT)
    if arguments.device == "cuda":
        os.environ["DISTR_ON_GPU"] = "1"
    arguments.output.mkdir(parents=True, exist_ok=True)
    fresh: Record = HEADER | {"commit": arguments.commit, "code": digest(ROOT), "cases": {}}
    try:
        fresh |= _ask(deadline)
    except TimeoutError:
        raise ValueError("The time was up before the first case. Allow more --minutes.") from None
    file = arguments.output / f"{fresh['machine']['machine']}-{arguments.commit[:7]}.json"
    record = _resumed(file, fresh)

    cases = record["cases"]
    chosen: dict[str, tuple[str, int]] = {}
    for name, benchmark in record["benchmarks"].items():
        named = enumerate(case_names(name, benchmark))
        chosen |= {title: (name, i) for i, title in named if arguments.bench.search(title)}
    if not chosen:
        raise ValueError(f"No case matches --bench {arguments.bench.pattern}.")
    for title, (name, index) in chosen.items():
        if _is_due(cases.get(title), deadline - time.monotonic()):
            case = cases[title] = _tried(name, index, deadline)
            write(record, file)
            told = ", ".join(f"{key} {value:.5g}" for key, value in case.get("values", {}).items())
            print(f"{title}: {case['state']}. {case.get('reason', told)}", flush=True)

    states = [cases.get(title, {"state": "stopped"})["state"] for title in chosen]
    measured, skipped, failed, left = map(
        states.count, ("measured", "skipped", "failed", "stopped")
    )
    print(f"{file}: {measured} measured, {skipped} skipped, {failed} failed, {left} left.")
    if left:
        print("Run this command again to go on. A case that was stopped may need more --minutes.")
    return int(failed > 0)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (OSError, RuntimeError, ValueError) as error:
        sys.exit(f"error: {error}")
