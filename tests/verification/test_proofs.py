"""The check of the proofs must be able to fail. `tox -e proofs` runs it on the real ones."""

import re
import shutil

import pytest

from verification import claims
from verification.__main__ import main as verify
from verification.proofs import coq
from verification.proofs.__main__ import main
from verification.require import Unavailable, Violation

# Appendix C alone, with a stand-in for one instance, compiles in a fraction of the time.
FILES = ("Statements.v", "Sums.v", "Divergence.v")
PROOF = r"(Theorem srgw_divergence_proof R : srgw_divergence R\.).*"


def check_with(tmp_path, monkeypatch, file, pattern, replacement):
    for name in FILES:
        shutil.copy(coq.SOURCE / name, tmp_path)
    (tmp_path / "Instances.v").write_text("Example srgw_divergence_instance := I.\n")
    text, count = re.subn(pattern, replacement, (tmp_path / file).read_text(), flags=re.DOTALL)
    assert count == 1
    (tmp_path / file).write_text(text)
    monkeypatch.setattr(coq, "SOURCE", tmp_path)
    try:
        return coq.require_proved("srgw_divergence")
    except Unavailable as reason:
        pytest.skip(str(reason))


def test_a_sound_proof_passes(tmp_path, monkeypatch):
    assert "no axiom" in check_with(tmp_path, monkeypatch, "Statements.v", r"\A", "(* new *)")


@pytest.mark.parametrize(
    ("file", "pattern", "replacement", "complaint"),
    [
        (
            "Statements.v",
            r"h T -> 0 <= E L C D T",
            "h T -> 0 < E L C D T",
            "coqc rejects Divergence.v",
        ),
        ("Instances.v", "srgw_divergence", "gw_zeros", "no example srgw_divergence_instance"),
        ("Divergence.v", PROOF, r"\1 Admitted.", "not proved:\nAxioms:\nsrgw_divergence_proof"),
        (
            "Sums.v",
            r"(Lemma sum_neq0.*?)Qed",
            r"\1Admitted",
            r"not proved:\nAxioms:\n(Sums\.)?sum_neq0",
        ),
        ("Divergence.v", PROOF, r"Axiom all : False. \1 case: all. Qed.", "Axioms:\nall : False"),
        (
            "Divergence.v",
            PROOF,
            "Definition srgw_divergence_proof (R : realFieldType) := I.",
            "coqc rejects Query.v",
        ),
    ],
    ids=[
        "false statement",
        "no instance",
        "admitted theorem",
        "admitted lemma",
        "axiom",
        "another statement",
    ],
)
def test_a_planted_flaw_fails(tmp_path, monkeypatch, file, pattern, replacement, complaint):
    with pytest.raises(Violation, match=complaint):
        check_with(tmp_path, monkeypatch, file, pattern, replacement)


@pytest.fixture
def without_coq(tmp_path, monkeypatch):
    monkeypatch.setattr(coq, "SOURCE", shutil.copytree(coq.SOURCE, tmp_path / "proofs"))
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("DISTR_NO_SKIPS", raising=False)


def test_without_coq_the_proofs_skip_unless_that_is_forbidden(without_coq, monkeypatch, capsys):
    assert main([]) == 0
    assert re.match("skipped .* apt install coq", capsys.readouterr().out)
    monkeypatch.setenv("DISTR_NO_SKIPS", "DISTR_DATA|Coq")
    assert main([]) == 1


def test_without_coq_a_claim_holds_and_is_not_called_proved(without_coq, tmp_path, capsys):
    assert verify(["srgw-divergence", "-o", str(tmp_path)]) == 0
    assert re.match("skip +srgw-divergence +holds", capsys.readouterr().out)
    html = (tmp_path / "ledger-selection.html").read_text(encoding="utf-8")
    assert "Definition srgw_divergence :=" in html
    assert "verdict proved" not in html


def test_a_rejected_proof_fails_the_command_and_the_ledger(tmp_path, monkeypatch, capsys):
    def rejected(name):
        raise Violation("coqc rejects it")

    monkeypatch.setattr(coq, "require_proved", rejected)
    assert main([]) == 1
    assert verify(["srgw-divergence", "-o", str(tmp_path)]) == 1
    assert re.search("FAIL +srgw-divergence +holds", capsys.readouterr().out)


def test_a_correction_is_called_proved_only_with_its_proof(
    without_coq, tmp_path, monkeypatch, capsys
):
    assert verify(["line-search", "-o", str(tmp_path)]) == 0
    assert re.match("skip +line-search +holds once corrected", capsys.readouterr().out)
    monkeypatch.setattr(coq, "require_proved", lambda name: "accepted")
    assert verify(["line-search", "-o", str(tmp_path)]) == 0
    assert re.match("ok +line-search +proved once corrected", capsys.readouterr().out)


def test_each_instance_applies_its_theorem_and_belongs_to_one_claim():
    text = (coq.SOURCE / "Instances.v").read_text(encoding="utf-8")
    examples = re.findall(
        r"^Example (\w+)_instance(.*?)(?:\n\n|\Z)", text, re.MULTILINE | re.DOTALL
    )
    assert all(f"{name}_proof" in body for name, body in examples)
    formal = [claim.formal for claim in claims.by_id().values() if claim.formal]
    assert sorted(name for name, _ in examples) == sorted(formal)
