"""The command line that the measuring commands share."""

import argparse
import sys
from collections.abc import Callable, Mapping

from benchmarks import page
from benchmarks.machine import ROOT
from benchmarks.store import Row, Store, matching

WORK = ROOT / "build" / "benchmarks"
RESULTS = ROOT / "benchmarks" / "results"


def main(
    name: str,
    plan: Mapping[str, Callable[[], Row]],
    report: Callable[[Store], str],
    timed: bool = True,
    document: str | None = None,
) -> None:
    """Measure what the store lacks of `plan`, then put the `report` in its page.

    Timed runs share one store, and the page of tables on performance. Others have a committed store
    of their own, which any machine may add to, and a page of their name or that of `document`.
    """
    committed = RESULTS / f"{'measurements' if timed else name}.json"
    document = document or ("performance-tables" if timed else name)
    parser = argparse.ArgumentParser(
        f"python -m benchmarks.{name}",
        description="Measure the cases that are missing, and write the table.",
        epilog="A PATTERN is the start of a case's name, with * for anything: distr, '*/PBMC/'.",
    )
    choice = parser.add_mutually_exclusive_group()
    choice.add_argument("--list", action="store_true", help="show the cases, and which are done")
    choice.add_argument("--only", nargs="+", metavar="PATTERN", help="measure no other case")
    choice.add_argument("--redo", nargs="+", metavar="PATTERN", help="measure only these, again")
    choice.add_argument("--report", action="store_true", help="measure nothing")
    arguments = parser.parse_args()
    try:
        store = Store(WORK / committed.name if timed else committed, timed)
        chosen = matching(plan, arguments.only or arguments.redo or ["*"])
    except ValueError as error:
        parser.error(str(error))

    if arguments.list:
        print(*(f"{'done' if case in store.rows else '    '} {case}" for case in plan), sep="\n")
        return
    if arguments.redo:
        store.forget(chosen)
    failed = [] if arguments.report else store.complete({case: plan[case] for case in chosen})
    if not store.rows.keys() & plan.keys():
        sys.exit("Nothing has been measured, so the results stay as they were.")
    text = f"{report(store)}\n\n{store.provenance(plan)}\n"
    store.save(committed)
    page.fill(ROOT / "docs" / f"{document}.md", name, text)
    print(text)
    if failed:
        sys.exit(f"These cases failed: {', '.join(failed)}")
