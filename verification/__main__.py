"""Check the claims, print a line for each, and write the ledger."""

import argparse
import gc
import sys
import textwrap
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from threadpoolctl import threadpool_limits

from verification import claims, ledger, page
from verification.ledger import Record
from verification.runner import PROFILES, Status, run_all
from verification.sources import ROOT


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m verification", description=__doc__)
    parser.add_argument("ids", nargs="*", metavar="CLAIM", help="check these claims alone")
    parser.add_argument(
        "--profile", choices=PROFILES, default="quick", help="long resumes where it was stopped"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "build" / "verification")
    options = parser.parse_args(argv)
    known = claims.by_id()
    if unknown := [name for name in options.ids if name not in known]:
        parser.error(f"no claim is called {unknown[0]!r}. The claims are: {', '.join(known)}.")
    try:
        options.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot write to {options.output}: {error.strerror}. Choose another with -o.")

    run = ledger.settings(options.profile, PROFILES[options.profile], options.seed)
    gc.freeze()  # or every full collection walks all of torch, sympy and cvxpy
    with threadpool_limits(1):
        entries = list(_check(options.ids or list(known), run, options.output))

    stem = "ledger" + "-long" * (options.profile == "long") + "-selection" * bool(options.ids)
    ledger.save(options.output / f"{stem}.json", run, entries)
    ledger.write(options.output / f"{stem}.html", page.render(run, entries))
    counts = Counter(entry["verdict"] for entry in entries)
    print("\n" + ", ".join(f"{verdict}: {count}" for verdict, count in counts.items()))
    print(f"Ledger: {options.output / stem}.html and .json")
    if surprises := [entry["id"] for entry in entries if not entry["as_documented"]]:
        print(f"Not as documented: {', '.join(surprises)}")
    return int(bool(surprises))


def _check(ids: list[str], run: Record, output: Path) -> Iterator[Record]:
    chosen = [
        (section, claim)
        for section, members in claims.sections().items()
        for claim in members
        if claim.id in ids
    ]
    # Stamped before any check runs, since the files may be edited during a long run.
    stamps = {claim.id: ledger.stamp(claim, run) for _, claim in chosen if run["profile"] == "long"}
    for section, claim in chosen:
        checkpoint, stamp = output / "long" / f"{claim.id}.json", stamps.get(claim.id)
        saved = ledger.saved(checkpoint, stamp) if stamp else None
        entry = saved or ledger.entry(claim, section, run_all(claim, run["cases"], run["seed"]))
        if stamp and entry["as_documented"] and entry["verdict"] == claim.documented:
            ledger.save(checkpoint, stamp, [entry])
        _report(entry, resumed=bool(saved))
        yield entry


def _report(entry: Record, resumed: bool) -> None:
    cases, seconds = (sum(check[key] for check in entry["checks"]) for key in ("cases", "seconds"))
    skipped = entry["verdict"] != entry["documented"]
    mark = "FAIL" if not entry["as_documented"] else "skip" if skipped else "ok"
    time = "saved" if resumed else f"{seconds:.1f} s"
    line = f"{mark:4} {entry['id']:28} {entry['verdict']:21} {cases:5} cases {time:>7}"
    print(f"{line}  {entry['place']}", flush=True)
    if entry["verdict"] != entry["documented"]:
        print(f"     documented: {entry['documented']}")
    for check in entry["checks"]:
        if check["status"] != Status.PASSED:
            print(f"     {check['name']} {check['status']}:")
            print(textwrap.indent(check["detail"], " " * 7), flush=True)


if __name__ == "__main__":
    sys.exit(main())
