"""The asv suite's cases, measured from a bare tree: without git, asv or a network.

A record is a JSON file for one commit on one machine. Beside its `format` and `version`, it has:

    commit      the commit, as it was given
    code        a digest of the library that was measured
    machine     asv's description of the machine
    versions    those of Python and of the libraries
    benchmarks  for each, its `version`, the names of its `measures`, and its grid of `params`
    cases       for each that was tried, its `seconds` and its `state`, which is "measured", with
                `values` by measure, or "skipped" or "failed", with a `reason`, or "stopped"
"""

import hashlib
import json
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

Record = dict[str, Any]

HEADER = {"format": "distr-record", "version": 1}


def read(file: Path) -> Record:
    try:
        record = json.loads(file.read_bytes())
    except ValueError as error:
        raise ValueError(f"{file} is damaged: {error}. Remove it, and record again.") from None
    if not isinstance(record, dict) or {key: record.get(key) for key in HEADER} != HEADER:
        raise ValueError(f"{file} is not a record that this version of benchmarks.record wrote.")
    return record


def write(record: Record, file: Path) -> None:
    draft = file.with_suffix(".part")
    draft.write_text(json.dumps(record, indent=1), "utf-8")
    draft.replace(file)


def case_names(name: str, benchmark: dict[str, Any]) -> Iterator[str]:
    """In the order of the benchmark's grid."""
    return (f"{name}({', '.join(case)})" for case in product(*benchmark["params"]))


def digest(tree: Path) -> str:
    """Of the library's source in `tree`. It tells whether figures belong to a commit."""
    files = sorted(file.relative_to(tree) for file in tree.glob("distr/**/*.py"))
    sources = [(file.as_posix(), (tree / file).read_text("utf-8")) for file in files]
    return hashlib.sha256(json.dumps(sources).encode()).hexdigest()
