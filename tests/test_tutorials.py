"""Each tutorial's Python and shell blocks, run as written and in order in an empty folder."""

import os
import re
from pathlib import Path

import matplotlib
import pytest

from docs.pictures import follow

DOCS = Path(__file__).parents[1] / "docs"
# test_package.py follows that one, with distr installed from a wheel.
TUTORIALS = sorted(set(DOCS.glob("tutorial-*.md")) - {DOCS / "tutorial-compare.md"})


def provide(name, folder):
    """Put the data where the reader is told to download it, so that nothing is fetched."""
    source = Path(os.environ.get("DISTR_DATA", ""), name)
    if not source.exists():
        pytest.skip(f"set DISTR_DATA to a folder that holds {name}")
    (folder / source.name).symlink_to(source.resolve())


@pytest.mark.parametrize("tutorial", TUTORIALS, ids=lambda path: path.stem)
def test_tutorial_runs_as_written(tutorial, tmp_path, monkeypatch):
    text = tutorial.read_text("utf-8")
    for name in ("pbmc3k/pbmc3k.h5ad", "snareseq"):
        if Path(name).name in text:
            provide(name, tmp_path)
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    follow(tutorial)
    assert any(tmp_path.rglob("report.html"))
    shown = set(re.findall(r"\(images/(.*?)\)", text))
    assert shown - {"report.png", "wine.png"} == {path.name for path in tmp_path.glob("*.png")}
