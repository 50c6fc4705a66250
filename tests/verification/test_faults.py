from dataclasses import replace

import pytest

from verification import claims
from verification.faults.__main__ import main
from verification.faults.catalogue import FAULTS
from verification.sources import ROOT


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_each_fault_has_a_place_and_a_claim(fault):
    assert fault.claim in claims.by_id()
    compile(fault.applied(ROOT / "distr"), fault.file, "exec")


def test_a_stale_anchor_is_named(capsys):
    assert main([replace(FAULTS[0], anchor="text that is not there")]) == 1
    assert FAULTS[0].name in capsys.readouterr().err


def test_only_a_wrong_answer_counts_as_caught(capsys):
    fault = next(fault for fault in FAULTS if fault.name == "Sinkhorn stops early")
    before = (ROOT / "distr" / fault.file).read_bytes()
    harmless, crash = (replace(fault, replacement=text) for text in ("range(40)", "range(None)"))
    assert main([fault, harmless, crash]) == 1
    marks = [line.split()[0] for line in capsys.readouterr().out.splitlines()[:3]]
    assert marks == ["caught", "MISSED", "MISSED"]
    assert (ROOT / "distr" / fault.file).read_bytes() == before
