"""Measure the cases of a study that are missing, and report on it."""

import argparse
import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from benchmarks import store
from benchmarks.machine import ROOT, WORK
from benchmarks.study import COLUMNS, RULES, Contest, Study
from distr.comparison import entries, page, provenance, ranking, runner, summaries
from distr.comparison.methods import Method
from distr.comparison.store import Row
from distr.write.folder import write_whole

MANUAL = ROOT / "docs"
STUDIES = {  # the module of each, which is imported only when the study is asked for
    "quality": "quality.report",
    "preparation": "preparation",
    "rare": "rare",
    "groups": "groups",
    "words": "quality.words",
    "levels": "levels",
    "new-samples": "new_samples",
    "views": "views.scores",
    "approximations": "approximations",
    "peers": "peers",
    "defaults": "defaults",
    "neighbors": "neighbors",
    "job": "job",
    "scaling": "scaling",
    "atlases": "atlases",
}


def main(argv: Sequence[str]) -> int:
    options = _parser().parse_args(argv)
    try:
        return conduct(options.study, _study(options.study), options)
    except (ValueError, OSError, ImportError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        again = " Add --resume to go on." if options.method else ""
        print(f"Interrupted. Every finished case is saved.{again}", file=sys.stderr)
        return 130


def committed_rows(name: str) -> dict[str, Row]:
    """By case, the committed rows that the manual shows of a study."""
    study = _study(name)
    return _stored(study, store.by_date(store.read(store.committed(study.results, study.timed))))


def committed_page(name: str) -> str:
    """The leaderboard of a contest's committed rows, as HTML. It needs no data set."""
    contest = _study(name).contest
    assert contest
    return contest.page(committed_rows(name))


def committed_report(name: str) -> str:
    """What the manual shows of a study, as Markdown. The rows' commits are left out."""
    study = _study(name)
    stored = {case: row | {"commit": ""} for case, row in committed_rows(name).items()}
    try:
        return _report(study, stored)
    except Exception:  # a report may count on any of its cases, in any way
        if len(_finished(study.plan, stored)) == len(study.plan):
            raise
        return f"This study awaits its measurements: `python -m benchmarks {name} --publish`.\n"


def conduct(name: str, study: Study, options: argparse.Namespace) -> int:
    """Measure, report and perhaps publish. The status is 1 if a case failed."""
    entered, here = _entered(name, study, options), provenance.machine()
    output = options.output or WORK / study.results
    columns = COLUMNS if study.contest else ()
    journal = store.Journal(store.committed(study.results, study.timed), output, columns)
    page.check(output)
    if options.resume or options.report or options.list or options.rescore:
        entered = entries.resumed(entered, journal.read())
    tasks = study.contest.plan_of(entered) if study.contest and entered else study.plan
    chosen = store.matching(tasks, options.only or options.redo or options.rescore or ["*"])
    if options.list:
        done = _finished(tasks, _stored(study, journal.read(), entered, here))
        print(*(f"{'done' if case in done else '    '} {case}" for case in tasks), sep="\n")
        return 0

    def measure(cases: list[str]) -> Iterator[tuple[str, Row]]:
        for case, row in runner.outcomes(tasks, cases, options.scheduler):
            if row["error"]:
                print(f"\n{case} failed. {row['error']}", file=sys.stderr)
            yield case, row

    settings = _settings(study, entered, here)
    if study.contest and options.rescore:
        _rescore(study.contest, chosen, _stored(study, journal.read(), entered), journal)
    plan = {} if options.report or options.rescore else {case: settings[case] for case in chosen}
    _, measured = runner.resume(plan, measure, journal, redo=bool(options.redo))

    if options.publish:
        journal.publish(_finished(study.plan, _stored(study, journal.read(), {}, here)).values())
        for file, figure in study.pictures(committed_rows(name)).items():
            figure.savefig(MANUAL / "images" / file, dpi="figure")
    stored = _stored(study, journal.read(), entered, here if measured else None)
    if not entered:
        text = _report(study, stored)
        write_whole(output / f"{name}.md", text.encode())
        print(text)
    if study.contest:
        shown = [row for case, row in stored.items() if case in tasks and case not in measured]
        _show(study.contest, stored, entered, summaries.reuse(shown if entered else []), output)
    return int(any(row["error"] for row in measured.values()))


def _study(name: str) -> Study:
    study: Study = import_module(f"benchmarks.{STUDIES[name]}").STUDY
    return study


def _entered(name: str, study: Study, options: argparse.Namespace) -> dict[str, Method]:
    if study.timed and options.scheduler:
        raise ValueError(f"{name} is timed, one case at a time. Leave out --scheduler.")
    if options.rescore and not study.contest:
        raise ValueError(f"{name} stores no labels or maps. Use --redo.")
    if not options.method:
        return {}
    if not study.contest:
        raise ValueError(f"{name} takes no --method. Enter one in quality or in the reports.")
    if options.publish:
        raise ValueError("Only the study's own methods are published. Leave out --publish.")
    named = entries.named(options.method)
    if taken := named.keys() & {case.partition("/")[0] for case in study.plan}:
        raise ValueError(f"{name} already has {min(taken)}. Use --redo, or enter NAME=METHOD.")
    return {title: entries.resolve(title, entry) for title, entry in named.items()}


def _settings(study: Study, entered: Mapping[str, Method], machine: str | None) -> dict[str, Row]:
    """By case, what a stored row must have to stand for it."""
    where = {"machine": machine} if study.timed else {}
    rules = {"fingerprint": RULES} if study.contest else {}
    settings: dict[str, Row] = {case: {"case": case} | where | rules for case in study.plan}
    for name, method in entered.items():
        for case in study.contest.plan_of({name: method}) if study.contest else ():
            settings[case] = {"case": case, "fingerprint": method.fingerprint} | where
    return settings


def _stored(
    study: Study,
    table: pd.DataFrame,
    entered: Mapping[str, Method] | None = None,
    machine: str | None = None,
) -> dict[str, Row]:
    """The newest row of each case.

    Times are those of `machine`, or else of the machine that has measured the most cases.
    """
    if study.timed and not machine and len(table):
        finished = table[table.case.isin(study.plan) & (table.error == "")]
        counts = finished[::-1].groupby("machine", sort=False).case.nunique()
        machine = max(counts.index, key=counts.get, default=None)
    found = runner.recalled(_settings(study, entered or {}, machine), table)
    return {case: store.restored(row) for case, row in found.items()}


def _finished(plan: Iterable[str], stored: store.Rows) -> dict[str, Row]:
    return {case: stored[case] for case in plan if case in stored and not stored[case]["error"]}


def _report(study: Study, stored: store.Rows) -> str:
    rows = _finished(study.plan, stored)
    if not rows:
        raise ValueError("No case of this study has been measured, so there is no report.")
    return f"{study.report(rows)}\n\n{provenance.credit(pd.DataFrame(rows.values()))}\n"


def _rescore(
    contest: Contest, cases: Iterable[str], stored: store.Rows, journal: store.Journal
) -> None:
    with journal.appending() as append:
        for row in tqdm(_finished(cases, stored).values(), "Scores", unit="run"):
            append(contest.rescored(row))


def _show(
    contest: Contest,
    stored: store.Rows,
    entered: Collection[str],
    remarks: Sequence[str],
    output: Path,
) -> None:
    reference = contest.methods[0]
    for title, table in contest.tables(stored, entered).items() if entered else ():
        if len(table):
            print(f"{title}: {ranking.headline(ranking.ranking(table, contest.controls))}")
            leads = summaries.lead_table(table, reference).to_string()
            print(f"Leads over {reference}, in points:\n{leads}\n")
    page.write(output, contest.page(stored, entered, remarks))
    print(*remarks, f"Open {output / page.NAME} in a browser.", sep="\n")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m benchmarks",
        description=__doc__,
        epilog="A PATTERN is the start of a case's name or one of its parts, with * for anything: "
        "distr/, PBMC, '*/PBMC/seed0'. Patterns add up.",
    )
    add = parser.add_argument
    add("study", choices=STUDIES)
    choose = parser.add_mutually_exclusive_group().add_argument
    choose("--list", action="store_true", help="show the cases, and which are done")
    for flag, meaning in {
        "--only": "measure no other case",
        "--redo": "measure only these, again",
        "--rescore": "score these again from their stored labels and maps, without a fit",
    }.items():
        choose(flag, nargs="+", action="extend", metavar="PATTERN", help=meaning)
    choose("--report", action="store_true", help="measure nothing")
    add(
        "--method",
        action="append",
        metavar="FILE.py:FUNCTION",
        help="run only this method, and show it beside the committed rows; repeatable",
    )
    add("--resume", action="store_true", help="reuse a --method's runs, if it has not changed")
    add("-o", "--output", type=Path, metavar="DIR", help="default: a folder in build/benchmarks")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    add("--publish", action="store_true", help="update the committed results and their pictures")
    return parser
