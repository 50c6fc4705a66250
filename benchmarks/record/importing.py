"""From records to asv's results."""

import math
from pathlib import Path
from subprocess import CalledProcessError
from tempfile import TemporaryDirectory

from asv.machine import Machine
from asv.results import Results
from asv.runner import BenchmarkResult

from benchmarks.machine import git, unpack
from benchmarks.record import Record, case_names, digest, read


def import_records(folder: Path, results_dir: str) -> None:
    """Add all in the `folder`, or none if one is refused. Stored cases that they lack stay."""
    records = {file: read(file) for file in sorted(folder.glob("*.json"))}
    if not records:
        raise ValueError(f"{folder} holds no record. Name the -o of python -m benchmarks.record.")
    commits = [_commit(file, record) for file, record in records.items()]
    for record, commit in zip(records.values(), commits, strict=True):
        _store(record, commit, results_dir)


def _commit(file: Path, record: Record) -> str:
    try:
        commit = git("rev-parse", "--verify", "--quiet", f"{record['commit']}^{{commit}}")
        git("merge-base", "--is-ancestor", commit, "HEAD")
    except CalledProcessError:
        raise ValueError(f"{file} is of {record['commit']}, which this branch lacks.") from None
    with TemporaryDirectory() as tree:
        unpack(commit, Path(tree))
        if digest(Path(tree)) != record["code"]:
            raise ValueError(
                f"{file} was measured on other code than the distr/ of {record['commit']}. Set its "
                '"commit" to the one that has that code, or record again.'
            )
    return commit


def _store(record: Record, commit: str, results_dir: str) -> None:
    machine = Machine()
    vars(machine).update(record["machine"])
    machine.save(results_dir)
    python = record["versions"]["python"].rpartition(".")[0]
    # The machine's name has the GPU, which as a parameter would be a choice in every graph.
    params = {key: value for key, value in record["machine"].items() if key != "gpu"}
    date = 1000 * int(git("show", "--no-patch", "--format=%at", commit))
    results = Results(params | {"python": python}, {}, commit, date, python, f"bare-py{python}", {})
    results.load_data(results_dir)
    for name, benchmark in record["benchmarks"].items():
        cases = [record["cases"].get(title, {}) for title in case_names(name, benchmark)]
        measured = [index for index, case in enumerate(cases) if "values" in case]
        for measure in benchmark["measures"] if measured else ():
            values = [case.get("values", {}).get(measure, math.nan) for case in cases]
            blanks = [None] * len(cases)
            result = BenchmarkResult(values, blanks, blanks, 0, "", None)
            described = benchmark | {"name": f"{name}.{measure}"}
            results.add_result(described, result, selected_idx=measured)
    results.save(results_dir)
