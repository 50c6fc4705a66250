"""Measure the cases of a study that are missing, and report on it."""

import argparse
import sys
from collections.abc import Collection, Iterable, Mapping, Sequence
from importlib import import_module
from pathlib import Path

import pandas as pd

from benchmarks import store
from benchmarks.machine import ROOT, WORK
from benchmarks.study import Contest, Study
from distr.comparison import entries, page, provenance, runner, summaries
from distr.comparison.methods import METHODS, Method
from distr.comparison.store import Folder, Row, stacked
from distr.write.folder import write_whole

RESULTS, MANUAL = ROOT / "benchmarks" / "results", ROOT / "docs"
STUDIES = {  # the module of each, which is imported only when the study is asked for
    "quality": "quality.report",
    "rare": "rare",
    "words": "quality.words",
    "levels": "levels",
    "new-samples": "new_samples",
    "views": "views.scores",
    "approximations": "approximations",
    "peers": "peers",
    "defaults": "defaults",
    "neighbors": "neighbors",
    "job": "job",
    "atlases": "targets.atlases",
    "targets": "targets.small",
}
_TARGETS = {"atlases": ["atlases"], "small": ["targets"], None: ["atlases", "targets"]}


def main(argv: Sequence[str]) -> int:
    if argv and argv[0] == "reports":  # the paper's grid has steps and flags of its own
        return import_module("reports.__main__").main(argv[1:])
    options = _parser().parse_args(argv)
    names = _TARGETS[options.part] if options.study == "targets" else [options.study]
    try:
        if options.part and options.study != "targets":
            raise ValueError(f"Only the study targets has a part {options.part}.")
        studies = {name: _study(name) for name in names}
        return max([conduct(name, study, options) for name, study in studies.items()])
    except (ValueError, OSError, ImportError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Interrupted. Every finished case is saved.", file=sys.stderr)
        return 130


def committed_report(name: str) -> str:
    """What the manual shows of a study, as Markdown. The rows' commits are left out."""
    study = _study(name)
    stored = {case: row | {"commit": ""} for case, row in _stored(study, None, {}, None).items()}
    try:
        return _report(study, stored)
    except Exception:  # a report may count on any of its cases, in any way
        if len(_finished(study.plan, stored)) == len(study.plan):
            raise
        return f"This study awaits its measurements: `python -m benchmarks {name} --publish`.\n"


def conduct(name: str, study: Study, options: argparse.Namespace) -> int:
    """Measure, report and perhaps publish. The status is 1 if a case failed."""
    entered = _entered(name, study, options)
    plan = study.contest.plan_of(entered) if study.contest and entered else study.plan
    chosen = store.matching(plan, options.only or options.redo or ["*"])
    output = options.output or WORK / study.results
    folder = Folder(output, store.keys(study.timed))
    page.check(output)
    stored = _stored(study, folder, entered, provenance.machine())
    done = _finished(plan, stored)
    if options.list:
        print(*(f"{'done' if case in done else '    '} {case}" for case in plan), sep="\n")
        return 0

    failed = False
    missing = chosen if options.redo else [case for case in chosen if case not in done]
    tasks = {} if options.report else {case: plan[case] for case in missing}
    with folder.appending() as append:
        for case, row in runner.outcomes(tasks, options.scheduler):
            append({"case": case} | row)
            if row["error"]:
                print(f"\n{case} failed. {row['error']}", file=sys.stderr)
                failed = True

    if options.publish:
        _publish(study, folder)
    stored = _stored(study, folder, entered, provenance.machine() if tasks else None)
    if not entered:
        text = _report(study, stored)
        write_whole(output / f"{name}.md", text.encode())
        print(text)
    if study.contest:
        _show(study.contest, stored, entered, output)
    return int(failed)


def _study(name: str) -> Study:
    study: Study = import_module(f"benchmarks.{STUDIES[name]}").STUDY
    return study


def _entered(name: str, study: Study, options: argparse.Namespace) -> dict[str, Method]:
    if study.timed and options.scheduler:
        raise ValueError(f"{name} is timed, one case at a time. Leave out --scheduler.")
    if not options.method:
        return {}
    if not study.contest:
        raise ValueError(f"{name} takes no --method. Enter one in quality or in reports.")
    if options.publish:
        raise ValueError("Only the study's own methods are published. Leave out --publish.")
    named = entries.named(options.method)
    if taken := named.keys() & {case.partition("/")[0] for case in study.plan}:
        raise ValueError(f"{name} already has {min(taken)}. Use --redo, or enter NAME=METHOD.")
    return {title: entries.resolve(title, entry) for title, entry in named.items()}


def _stored(
    study: Study, folder: Folder | None, entered: Mapping[str, Method], machine: str | None
) -> dict[str, Row]:
    """The newest row of each case, of those that are committed and those in `folder`.

    Times are those of `machine`, or else of the machine that has measured the most cases.
    """
    tables = [store.read(RESULTS / f"{study.results}.csv", study.timed)]
    if folder:
        tables += [store.from_json(WORK / f"{study.results}.json"), folder.read()]
    table = stacked(*tables)
    if table.empty:
        return {}
    table = table.sort_values("date", kind="stable")
    if study.timed:
        finished = table[table.case.isin(study.plan) & (table.error == "")]
        counts = finished[::-1].groupby("machine", sort=False).case.nunique()
        table = table[table.machine == (machine or max(counts.index, key=counts.get, default=""))]
    return {
        case: row
        for case, row in store.by_case(table).items()
        if row.get("method") not in entered
        or row.get("fingerprint") == entered[row["method"]].fingerprint
    }


def _finished(plan: Iterable[str], stored: store.Rows) -> dict[str, Row]:
    return {case: stored[case] for case in plan if case in stored and not stored[case]["error"]}


def _report(study: Study, stored: store.Rows) -> str:
    rows = _finished(study.plan, stored)
    if not rows:
        raise ValueError("No case of this study has been measured, so there is no report.")
    return f"{study.report(rows)}\n\n{provenance.credit(pd.DataFrame(rows.values()))}\n"


def _publish(study: Study, folder: Folder) -> None:
    """Commit the finished rows, and draw the manual's pictures from the committed rows alone."""
    rows = _finished(study.plan, _stored(study, folder, {}, provenance.machine())).values()
    store.publish(RESULTS / f"{study.results}.csv", study.timed, pd.DataFrame(rows))
    committed = _stored(study, None, {}, None)
    for file, figure in study.pictures(committed).items():
        figure.savefig(MANUAL / "images" / file, dpi="figure")


def _show(contest: Contest, stored: store.Rows, entered: Collection[str], output: Path) -> None:
    parts, reference = contest.tables(stored, entered), contest.methods[0]
    if entered:
        for title, table in parts.items():
            leads = summaries.lead_table(table, reference, contest.scores)
            print(f"{title}: leads over {reference}, in points\n{leads.to_string()}\n")
    drawn = {row["dataset"] for row in stored.values() if "map" in row}
    classes = {name: contest.load(name).classes for name in drawn}
    controls = [name for name, method in METHODS.items() if method.control]
    page.write(output, parts, reference, classes, controls, contest.scores)
    print(f"Open {output / page.NAME} in a browser.")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog="A PATTERN is the start of a case's name, with * for anything: distr/, '*/PBMC/'.",
    )
    add = parser.add_argument
    add(
        "study", choices=[*STUDIES, "reports"], help="reports, the paper's grid, has its own --help"
    )
    add("part", nargs="?", choices=("atlases", "small"), help="only this part of the study targets")
    choose = parser.add_mutually_exclusive_group().add_argument
    choose("--list", action="store_true", help="show the cases, and which are done")
    choose("--only", nargs="+", metavar="PATTERN", help="measure no other case")
    choose("--redo", nargs="+", metavar="PATTERN", help="measure only these, again")
    choose("--report", action="store_true", help="measure nothing")
    add(
        "--method",
        action="append",
        metavar="FILE.py:FUNCTION",
        help="run only this method, and show it beside the committed rows; repeatable",
    )
    add("-o", "--output", type=Path, metavar="DIR", help="default: a folder in build/benchmarks")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add("--publish", action="store_true", help="update the committed results and their pictures")
    return parser
