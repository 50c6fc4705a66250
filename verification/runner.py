"""Run the checks of a claim, and draw the verdict from what happened."""

import os
import re
import time
import traceback
import zlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

import hypothesis
from hypothesis import strategies as st

from verification import standing
from verification.claim import Check, Claim, Role, Verdict
from verification.require import Unavailable, Violation

PROFILES = {"quick": 100, "long": 2000}  # cases per property


class Status(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    CRASHED = "crashed"
    SKIPPED = "skipped"


@dataclass(frozen=True)
class Outcome:
    """`rates` maps each label a property returned to (times true, times returned)."""

    role: Role
    status: Status
    cases: int
    seconds: float
    detail: str = ""
    rates: dict[str, tuple[int, int]] = field(default_factory=dict)


def run(check: Check, cases: int, seed: int, shrink: bool = True) -> Outcome:
    started, status, detail = time.perf_counter(), Status.PASSED, ""
    results: list[dict[str, bool]] = []
    try:
        if check.is_property:
            _explore(check, cases, seed, shrink, results)
        elif check.role is Role.OBSERVATION:
            results.extend({label: seen} for label, seen in check.body().items())
        else:
            standing.require_met(check.witness, check.hypothesis)
            detail = check.body(**check.witness) or ""
            results.append({})
    except Unavailable as reason:
        pattern, detail = os.environ.get("DISTR_NO_SKIPS"), str(reason)
        status = Status.CRASHED if pattern and re.search(pattern, detail) else Status.SKIPPED
    except Violation as violation:  # Hypothesis notes its smallest failing case on the exception
        status, detail = Status.FAILED, "".join(traceback.format_exception_only(violation))
    except Exception:
        status, detail = Status.CRASHED, traceback.format_exc(limit=-3)
    flags = defaultdict(list)
    for result in results:
        for label, flag in result.items():
            flags[label].append(bool(flag))
    rates = {label: (sum(values), len(values)) for label, values in sorted(flags.items())}
    return Outcome(check.role, status, len(results), time.perf_counter() - started, detail, rates)


def run_all(claim: Claim, cases: int, seed: int) -> list[Outcome]:
    return [run(check, cases, seed) for check in claim.checks]


def verdict(outcomes: Sequence[Outcome]) -> Verdict:
    """One counter-example outweighs any number of passes. A crash is evidence of nothing."""
    if observations := [outcome for outcome in outcomes if outcome.role is Role.OBSERVATION]:
        return _reproduction(observations)
    statuses = defaultdict(set)
    for outcome in outcomes:
        statuses[outcome.role].add(outcome.status)
    proved = statuses[Role.PROOF] == {Status.PASSED}
    if Status.FAILED in statuses[Role.STATEMENT] or Status.PASSED in statuses[Role.REFUTATION]:
        if statuses[Role.CORRECTION] != {Status.PASSED}:
            return Verdict.REFUTED
        return Verdict.PROVED_CORRECTED if proved else Verdict.CORRECTED
    if statuses[Role.STATEMENT] == {Status.PASSED}:
        return Verdict.PROVED if proved else Verdict.HOLDS
    return Verdict.NOT_RUN if statuses[Role.STATEMENT] == {Status.SKIPPED} else Verdict.OPEN


def _reproduction(outcomes: list[Outcome]) -> Verdict:
    """An observation answers to the paper's data alone, and so to no witness."""
    if any(outcome.status is Status.SKIPPED for outcome in outcomes):
        return Verdict.NOT_RUN
    seen = [count == total for outcome in outcomes for count, total in outcome.rates.values()]
    if not seen or any(outcome.status is not Status.PASSED for outcome in outcomes):
        return Verdict.OPEN
    if all(seen):
        return Verdict.REPRODUCES
    return Verdict.IN_PART if any(seen) else Verdict.NOT_REPRODUCED


def _explore(check: Check, cases: int, seed: int, shrink: bool, results: list[dict]) -> None:
    @hypothesis.seed(zlib.crc32(f"{seed} {check.name}".encode()))
    @hypothesis.settings(
        max_examples=cases,
        deadline=None,
        database=None,
        derandomize=False,
        report_multiple_bugs=False,
        print_blob=False,
        phases=[hypothesis.Phase.generate] + [hypothesis.Phase.shrink] * shrink,
        suppress_health_check=[hypothesis.HealthCheck.too_slow],
    )
    @hypothesis.given(st.data())
    def one_case(data: st.DataObject) -> None:
        results.append(check.body(data.draw) or {})

    one_case()
