"""The ledger: a run's findings as plain data, and the files that hold them."""

import json
import platform
from dataclasses import asdict
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from verification.claim import Check, Claim, Role, Verdict
from verification.proofs import coq
from verification.runner import Outcome, Status, verdict
from verification.sources import fingerprint

FORMAT_VERSION = 1
Record = dict[str, Any]


def entry(claim: Claim, section: str, outcomes: list[Outcome]) -> Record:
    """A claim is as documented only if, besides its verdict, none of its checks failed or crashed.

    A check that lacks its data contradicts nothing, and without Coq a proved claim merely holds.
    """
    computed = verdict(outcomes)
    passed = all(outcome.status in (Status.PASSED, Status.SKIPPED) for outcome in outcomes)
    expected = {claim.documented, Verdict.NOT_RUN}
    if any(outcome.role is Role.PROOF and outcome.status is Status.SKIPPED for outcome in outcomes):
        expected.add(Verdict.CORRECTED if claim.correction else Verdict.HOLDS)
    return {
        "id": claim.id,
        "section": section,
        "title": claim.title,
        "place": claim.place,
        "statement": _prose(claim.statement),
        "reading": _prose(claim.reading),
        "correction": _prose(claim.correction),
        "derivation": _prose(claim.derivation),
        "formal": coq.statement(claim.formal) if claim.formal else "",
        "documented": claim.documented,
        "verdict": computed,
        "as_documented": passed and computed in expected,
        "checks": [_evidence(*pair) for pair in zip(claim.checks, outcomes, strict=True)],
    }


def stamp(claim: Claim, run: Record) -> Record:
    """The settings of `run`, with a fingerprint of the code behind the claim's checks."""
    return run | {"source": fingerprint(__name__, *(c.body.__module__ for c in claim.checks))}


def settings(profile: str, cases: int, seed: int) -> Record:
    """All that a run's findings depend on, besides the source."""
    packages = ("numpy", "scipy", "torch", "numba", "cvxpy", "hypothesis", "mpmath", "sympy")
    return {
        "format_version": FORMAT_VERSION,
        "profile": profile,
        "cases": cases,
        "seed": seed,
        "versions": {"python": platform.python_version()}
        | {name: metadata.version(name) for name in packages},
    }


def saved(path: Path, run: Record) -> Record | None:
    """The entry that an earlier run with the same settings left at `path`."""
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        return record["claims"][0] if {key: record[key] for key in run} == run else None
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        return None


def save(path: Path, run: Record, entries: list[Record]) -> None:
    write(path, json.dumps(run | {"claims": entries}, indent=1) + "\n")


def write(path: Path, text: str) -> None:
    """Replace the file in one step, so that an interruption leaves the old one whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)


def _evidence(check: Check, outcome: Outcome) -> Record:
    return {
        "name": check.name,
        "description": _prose(check.body.__doc__ or ""),
        "hypothesis": check.hypothesis,
        "is_property": check.is_property,
        "witness": {
            name: np.atleast_2d(value).astype(str).tolist() for name, value in check.witness.items()
        },
    } | asdict(outcome)


def _prose(text: str) -> str:
    return " ".join(text.split())
