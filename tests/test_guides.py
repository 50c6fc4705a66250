"""The examples of the library's guides run as written. One that needs files is fenced as `py`."""

from pathlib import Path

import pytest

from docs.pictures import follow

DOCS = Path(__file__).parents[1] / "docs"


@pytest.mark.parametrize("guide", ["library", "levels", "new-samples", "views"])
def test_examples_run_as_written(guide, tmp_path, monkeypatch):
    page = DOCS / f"{guide}.md"
    assert "```python" in page.read_text("utf-8")
    monkeypatch.chdir(tmp_path)
    follow(page)
