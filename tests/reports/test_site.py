import re
import shutil
import subprocess
from dataclasses import replace
from itertools import product

import pandas as pd
import pytest

import datasets
from reports import items, latex, site, store
from reports.__main__ import COMMITTED, main
from reports.analysis.results import RUNS, Results
from reports.experiments import data
from reports.experiments.profiles import PAPER
from reports.replication import controls, protocol
from reports.run import Run


@pytest.fixture(scope="module")
def committed():
    return Results.read(COMMITTED)


def test_the_committed_results_are_runs_of_the_profile_and_hold_whole_perplexities(committed):
    stages = [*PAPER.stages(), *PAPER.timed_stages()]
    wanted = {run for stage in stages for batch in stage for run in batch}
    done = set(store.runs(committed.table[committed.table.error == ""]))
    assert done <= wanted
    assert len(done) == len(committed.table)
    compared = committed.main[committed.main.method != "default"]
    covered = set(compared.perplexity)
    assert covered >= {0, *PAPER.perplexities[:3]}
    grid = {run for run in wanted if run.study == "main" and run.method != "default"}
    assert set(store.runs(compared)) == {run for run in grid if run.perplexity in covered}


def test_the_committed_runs_on_the_wide_sets_are_those_of_the_protocol(committed):
    classes = committed.wide.groupby("dataset").n.min() - min(protocol.BEYOND_CLASSES)
    wanted = {
        run
        for name, seed, plan in product(datasets.WIDE, protocol.SEEDS, (protocol, controls))
        for run in plan.runs(name, classes[name], seed)
    }
    assert set(store.runs(committed.wide[committed.wide.error == ""])) == wanted


def test_the_committed_results_fill_all_22_items(committed):
    made = {item.name for item in items.of_the_paper(committed) if item.make}
    assert made == {"Table 1", "Table 2", *(f"Figure {number}" for number in range(1, 21))}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex and booktabs")
def test_every_table_fits_a_page_of_latex(committed, tmp_path):
    every = items.of_the_paper(committed) + items.further(committed)
    every += items.of_the_questions(committed)
    frames = [item.make() for item in every if item.name.startswith("Table")]
    frames.append(pd.DataFrame({"[a]": ["[1] \\ & % $ # _ { } ~ ^ → ± ε"]}))
    body = "\n\\newpage\n".join(map(latex.tabular, frames))
    head = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "tables.tex").write_text(head + body + r"\end{document}", encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "tables.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-800:]
    assert "Overfull" not in run.stdout


def test_without_data_it_names_what_is_missing_and_shows_failures(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(data, "missing", lambda names, _: names)
    failed = Run(dataset="COIL", model="none", dimension=2, method="coot", n=20, seed=0)
    with store.appending(tmp_path / RUNS) as append:
        append(vars(failed) | {"error": "ValueError: <script>", "version": "abc"})
    places = ["--results", str(tmp_path), "-o", str(tmp_path / "site")]
    assert main(["run", "time", "check", "draw", *places]) == 1
    said = capsys.readouterr()
    assert "Missing data sets: COIL, MNIST" in said.out
    assert "1 runs failed" in said.err

    page = (tmp_path / "site" / "index.html").read_text(encoding="utf-8")
    assert "ValueError: &lt;script&gt;" in page
    assert "These data sets were missing: COIL" in page
    files = set(re.findall(r'(?:src|href)="([^#"]+)"', page))
    assert files == {"figure-1.png", "figure-1.pdf", "table-e.csv", "table-e.tex"}
    assert all((tmp_path / "site" / name).stat().st_size for name in files)
    assert main(["draw", "--profile", "smoke", *places]) == 1
    assert "Pass --profile paper" in capsys.readouterr().err

    (tmp_path / RUNS).unlink()
    assert main(["draw", *places]) == 1
    assert "holds no runs" in capsys.readouterr().err


def test_a_site_replaces_only_a_site_and_only_when_whole(committed, monkeypatch, tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(ValueError, match="not a report"):
        site.build(committed, tmp_path)

    table = items.of_the_paper(committed)[0]
    monkeypatch.setattr(items, "further", lambda _: [])
    monkeypatch.setattr(items, "of_the_questions", lambda _: [])
    monkeypatch.setattr(items, "every_comparison", lambda _: replace(table, make=None))
    monkeypatch.setattr(items, "summary", lambda _: replace(table, make=None))
    monkeypatch.setattr(items, "of_the_paper", lambda _: [table])
    site.build(committed, tmp_path / "site")
    before = sorted(tmp_path.rglob("*"))
    monkeypatch.setattr(items, "further", lambda _: [replace(table, make=lambda: 1 / 0)])
    with pytest.raises(ZeroDivisionError):
        site.build(committed, tmp_path / "site")
    assert sorted(tmp_path.rglob("*")) == before

    (tmp_path / "site/notes.txt").touch()
    monkeypatch.setattr(items, "further", lambda _: [])
    monkeypatch.setattr(items, "of_the_paper", lambda _: [])
    site.build(committed, tmp_path / "site")
    assert {path.name for path in tmp_path.glob("site/[a-z]*")} == {"index.html", "notes.txt"}


def test_the_published_rows_of_table_2_stand_apart(committed):
    lines = latex.tabular(items.of_the_paper(committed)[1].make()).splitlines()
    assert [line for line in lines if "itshape" in line] == [
        line for line in lines if "published" in line
    ]
    assert sum("published" in line for line in lines) == 8


def test_latex_keeps_text_as_text():
    lines = latex.tabular(pd.DataFrame({"a_b": ["C→DR"], "%": ["5%"]})).splitlines()
    assert lines[0] == r"\begin{tabular}{lr}"
    assert lines[2:5:2] == [r"a\_b & \% \\", r"C$\to$DR & 5\% \\"]
