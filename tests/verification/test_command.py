import json
import re
import shutil
from collections import Counter
from dataclasses import replace
from pathlib import Path

import pytest

from verification import claims, page, runner, sources
from verification.__main__ import main
from verification.claim import Verdict
from verification.claims import bilinear, formulas

DOCS = (sources.ROOT / "docs" / "verification.md").read_text(encoding="utf-8")


def test_writes_a_line_and_both_files(tmp_path, capsys):
    assert main(["low-rank", "-o", str(tmp_path)]) == 0
    assert re.match(r"ok +low-rank +holds once corrected", capsys.readouterr().out)
    record = json.loads((tmp_path / "ledger-selection.json").read_text())
    assert record["format_version"] == 1
    assert record["claims"][0]["checks"][0]["witness"]["A"] == [["1"], ["2"]]
    html = (tmp_path / "ledger-selection.html").read_text(encoding="utf-8")
    assert "<math" in html
    assert not re.search(r"<script|<link|src=", html)
    index = re.search("<nav.*</nav>", html, re.DOTALL)[0]
    targets = re.findall('href="#(.*?)"', index)
    assert targets == ["appendix-e-algorithms", "low-rank", "formal"]
    assert all(f'id="{target}"' in html for target in targets)


def test_another_verdict_than_the_documented_one_fails(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(formulas, "CLAIMS", [replace(formulas.hessian, documented=Verdict.OPEN)])
    assert main(["hessian", "-o", str(tmp_path)]) == 1
    assert "documented: open" in capsys.readouterr().out


def test_a_witness_that_shows_nothing_fails_even_if_the_verdict_stands(tmp_path, monkeypatch):
    check = bilinear.converse.checks[0]
    harmless = replace(check, witness=check.witness | {"C_X": 0 * check.witness["C_X"]})
    claim = replace(bilinear.converse, checks=[harmless, check])
    monkeypatch.setattr(bilinear, "CLAIMS", [claim])
    assert main([claim.id, "-o", str(tmp_path)]) == 1


def test_the_long_profile_resumes_only_its_own_run(tmp_path, capsys, monkeypatch):
    monkeypatch.setitem(runner.PROFILES, "long", 5)
    monkeypatch.setattr(sources, "ROOT", tmp_path)
    code = shutil.copytree(Path(sources.__file__).parent, tmp_path / "verification")

    def resumed(*options):
        assert main(["hessian", "--profile", "long", "-o", str(tmp_path), *options]) == 0
        return " saved " in capsys.readouterr().out

    assert [resumed(), resumed()] == [False, True]
    (tmp_path / "long" / "hessian.json").write_text('{"format_ver')
    assert not resumed()
    (code / "oracles" / "convex.py").write_text("unrelated = True")
    assert resumed()
    (code / "proofs" / "Sums.v").write_text("(* changed *)")
    assert not resumed()
    (code / "oracles" / "losses.py").write_text("changed = True")
    assert [resumed(), resumed(), resumed("--seed", "1")] == [False, True, False]


def test_an_unknown_claim_is_refused_with_the_known_ones(tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["hesian", "-o", str(tmp_path / "out")])
    assert "hessian" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_an_observation_without_its_data_is_not_run(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("DISTR_DATA", str(tmp_path / "empty"))
    monkeypatch.delenv("DISTR_NO_SKIPS", raising=False)
    monkeypatch.setenv("DISTR_CACHE", str(tmp_path / "cache"))
    assert main(["sea-is-cpd", "-o", str(tmp_path)]) == 0
    assert re.match(r"skip +sea-is-cpd +not run", capsys.readouterr().out)


def test_text_stays_text_on_the_page():
    assert page.prose("a <b> $x^2$").startswith("a &lt;b&gt; <math")


def test_all_mathematics_is_typeset():
    for claim in claims.by_id().values():
        texts = [claim.statement, claim.reading, claim.correction, claim.derivation]
        texts += [f"{check.hypothesis} {check.body.__doc__}" for check in claim.checks]
        for text in texts:
            assert text.count("$") % 2 == 0, claim.id
            assert "\\" not in page.prose(text), claim.id


def test_every_witness_says_what_its_numbers_are():
    for claim in claims.by_id().values():
        for check in (check for check in claim.checks if check.witness):
            detail = check.body(**check.witness) or ""
            assert not re.search(r"[1-9][\d./]* <|< [-\d./]*[1-9]\d*(,|$)", detail), check.name
            assert "\\" not in page.prose(detail), check.name


def test_the_docs_count_the_verdicts():
    rows = re.findall(rf"^\| ({'|'.join(Verdict)}) \|.*\| (\d+) \| (\d+) \|$", DOCS, re.MULTILINE)
    stated = Counter({verdict: int(paper) + int(ours) for verdict, paper, ours in rows})
    assert stated == Counter(claim.documented for claim in claims.by_id().values())


@pytest.mark.parametrize(
    ("heading", "verdicts"),
    [
        ("The proofs", {Verdict.PROVED, Verdict.PROVED_CORRECTED}),
        ("Refuted", {Verdict.REFUTED}),
        ("Corrected", {Verdict.CORRECTED, Verdict.PROVED_CORRECTED}),
        ("Observed", {Verdict.REPRODUCES, Verdict.IN_PART, Verdict.NOT_REPRODUCED}),
        ("Open", {Verdict.OPEN}),
    ],
)
def test_the_docs_name_each_claim_that_does_not_simply_hold(heading, verdicts):
    section = DOCS.partition(f"# {heading}\n")[2].partition("\n#")[0]
    expected = {name for name, claim in claims.by_id().items() if claim.documented in verdicts}
    assert set(re.findall(r"`([a-z-]+)`", section)) == expected
