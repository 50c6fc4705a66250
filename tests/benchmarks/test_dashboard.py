import json

from benchmarks import dashboard
from benchmarks.machine import ROOT


def test_the_title_and_each_dot_lead_to_a_page_that_shows_messages_as_text(tmp_path, monkeypatch):
    commits = {"9": "a" * 40, "10": "b" * 40}
    (tmp_path / "index.json").write_text(
        json.dumps({"revision_to_hash": commits, "hash_length": 8})
    )
    (tmp_path / "index.html").write_text("<body></body>")
    monkeypatch.setattr(dashboard, "git", lambda *_: "2025-01-01\0Keep n < N\0It cost $5.")
    dashboard.explain(tmp_path)

    conf = json.loads((ROOT / "asv.conf.json").read_text())
    assert conf["show_commit_url"] == conf["project_url"] + "#"
    about = (tmp_path / conf["project_url"]).read_text()
    assert about.index('id="bbbbbbbb"') < about.index('id="aaaaaaaa"')
    assert "<h3>Keep n &lt; N</h3>" in about
    assert "<p>It cost $5.</p>" in about
    assert "Lower is better" in (tmp_path / "index.html").read_text()
