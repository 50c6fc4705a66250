"""Each tutorial's Python and shell blocks, run as written and in order in an empty folder."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import matplotlib
import pytest

from distr.cli import main

TUTORIALS = sorted((Path(__file__).parents[1] / "docs").glob("tutorial-*.md"))
BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def provide(name, folder):
    """Put the data where the reader is told to download it, so that nothing is fetched."""
    source = Path(os.environ.get("DISTR_DATA", ""), name)
    if not source.exists():
        pytest.skip(f"set DISTR_DATA to a folder that holds {name}")
    (folder / source.name).symlink_to(source.resolve())


def run_shell(code):
    for line in code.replace("\\\n", "").splitlines():
        words = shlex.split(line, comments=True)
        if words[:1] == ["distr"]:  # in this process, which has the libraries loaded
            assert main(words[1:]) == 0, line
        elif words[:2] != ["pip", "install"]:
            subprocess.run(line, shell=True, check=True)


@pytest.mark.parametrize("tutorial", TUTORIALS, ids=lambda path: path.stem)
def test_tutorial_runs_as_written(tutorial, tmp_path, monkeypatch):
    text = tutorial.read_text("utf-8")
    for name in ("pbmc3k/pbmc3k.h5ad", "snareseq"):
        if Path(name).name in text:
            provide(name, tmp_path)
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    blocks, namespace = BLOCK.findall(text), {}
    assert blocks
    for language, code in blocks:
        if language == "python":
            exec(compile(code, tutorial.name, "exec"), namespace)
        else:
            run_shell(code)
