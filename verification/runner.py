"""Run the checks of a claim, and draw the verdict from what happened."""

import time
import traceback
import zlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import hypothesis
from hypothesis import strategies as st

from verification.claim import Check, Claim, Role, Verdict
from verification.require import Violation

PROFILES = {"quick": 100, "long": 2000}  # cases per property


class Status(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    CRASHED = "crashed"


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
    started, tally = time.perf_counter(), _Tally()
    status = Status.PASSED
    try:
        if check.is_property:
            _explore(check, cases, seed, shrink, tally)
            detail = ""
        else:
            tally.cases = 1
            detail = check.body(**check.witness) or ""
    except Violation as violation:
        status, detail = Status.FAILED, f"{violation}{tally.last_case()}"
    except Exception:
        status, detail = Status.CRASHED, f"{traceback.format_exc(limit=-3)}{tally.last_case()}"
    rates = {label: (sum(values), len(values)) for label, values in tally.flags.items()}
    return Outcome(check.role, status, tally.cases, time.perf_counter() - started, detail, rates)


def run_all(claim: Claim, cases: int, seed: int) -> list[Outcome]:
    return [run(check, cases, seed) for check in claim.checks]


def verdict(outcomes: Iterable[Outcome]) -> Verdict:
    """One counter-example outweighs any number of passes. A crash is evidence of nothing."""
    statuses = defaultdict(set)
    for outcome in outcomes:
        statuses[outcome.role].add(outcome.status)
    if Status.FAILED in statuses[Role.STATEMENT] or Status.PASSED in statuses[Role.REFUTATION]:
        repaired = statuses[Role.CORRECTION] == {Status.PASSED}
        return Verdict.CORRECTED if repaired else Verdict.REFUTED
    return Verdict.HOLDS if statuses[Role.STATEMENT] == {Status.PASSED} else Verdict.OPEN


@dataclass
class _Tally:
    cases: int = 0
    drawn: list[Any] = field(default_factory=list)
    flags: dict[str, list[bool]] = field(default_factory=lambda: defaultdict(list))

    def last_case(self) -> str:
        return "".join(f"\ndrawn: {value!r}" for value in self.drawn)


def _explore(check: Check, cases: int, seed: int, shrink: bool, tally: _Tally) -> None:
    """Hypothesis ends on its smallest failing case, so that is the one left in `tally`."""

    @hypothesis.seed(zlib.crc32(f"{seed} {check.name}".encode()))
    @hypothesis.settings(
        max_examples=cases,
        deadline=None,
        database=None,
        derandomize=False,
        report_multiple_bugs=False,
        phases=[hypothesis.Phase.generate] + [hypothesis.Phase.shrink] * shrink,
        suppress_health_check=[hypothesis.HealthCheck.too_slow],
    )
    @hypothesis.given(st.data())
    def one_case(data: st.DataObject) -> None:
        def draw(strategy: st.SearchStrategy) -> Any:
            tally.drawn.append(data.draw(strategy))
            return tally.drawn[-1]

        tally.drawn.clear()
        for label, flag in (check.body(draw) or {}).items():
            tally.flags[label].append(bool(flag))
        tally.cases += 1

    one_case()
