"""asv's site, changed so that it tells whether today's code is faster than a release."""

import json
from pathlib import Path
from subprocess import CalledProcessError
from typing import Any
from unittest.mock import patch

from asv.commands.publish import Publish
from asv.config import Config
from asv.graph import Graph, make_summary_graph
from asv.plugins.git import Git

import look
from benchmarks.dashboard.overview import overview
from benchmarks.dashboard.published import Site
from benchmarks.dashboard.scripts import bundle_scripts
from benchmarks.machine import git
from benchmarks.releases import RELEASES


def build(conf: Config) -> None:
    with patch.object(Git, "get_tags", lambda _: _releases()):  # asv marks tags in its graphs
        Publish.run(conf, pull=False)
    site = Site(Path(conf.html_dir))
    _keep_to_data(site)
    _explain(site)
    bundle_scripts(site.folder)


def _releases() -> dict[str, str]:
    """Those that this clone has."""
    found = {}
    for name, commit in RELEASES.items():
        try:
            found[name] = git("rev-parse", "--verify", "--quiet", f"{commit}^{{commit}}")
        except CalledProcessError:
            continue
    return found


def _keep_to_data(site: Site) -> None:
    """Drop what has no data, and open each view on the machine with the newest results."""
    index, benchmarks = site.index, site.index["benchmarks"]
    for name in list(benchmarks):
        if machine := next((machine for machine in site.machines if site.graph(machine, name)), {}):
            benchmarks[name]["machine"] = machine["machine"]
            _write_small_graph(site, machine, name)
        else:
            del benchmarks[name]
    for file in site.folder.glob("graphs/**/summary.json"):
        rows = json.loads(file.read_bytes())
        file.write_text(json.dumps([row for row in rows if row["last_value"] is not None]))
    for key, values in index["params"].items():  # the list view opens on the first of each
        values.sort(key=lambda value, key=key: value != site.machines[0][key])
    (site.folder / "index.json").write_text(json.dumps(index))


def _write_small_graph(site: Site, machine: dict[str, str], name: str) -> None:
    """asv's own averages the machines, so that a change of processor looks like one of code."""
    graph = Graph(name, machine)
    for revision, values in site.graph(machine, name).items():
        if any(values):  # one zero would be the geometric mean
            values = [value or None for value in values]
        graph.add_data_point(revision, values, [None] * len(values))
    make_summary_graph([graph]).save(site.folder)


def _explain(site: Site) -> None:
    """Add to asv's page, and write the two that asv.conf.json links to."""
    templates, commits = look.templates(Path(__file__).parent), _commits(site)
    page = site.folder / "index.html"
    added = templates.get_template("added.html").render(
        overview=overview(site),
        machine=site.machines[0]["machine"],
        commits=[{**commit, "body": None} for commit in commits],
    )
    page.write_text(page.read_text("utf-8").replace("</body>", f"{added}</body>"), "utf-8")
    for name in ("about.html", "commits.html"):
        text = templates.get_template(name).render(commits=commits, machines=site.index["machines"])
        (site.folder / name).write_text(text, "utf-8")


def _commits(site: Site) -> list[dict[str, Any]]:
    """All from the last one that was measured to the first, measured or not."""
    hashes, releases = site.hashes, site.releases
    log = git("log", "-z", "--format=%H%x1f%cs%x1f%s%x1f%b", hashes[max(hashes)])
    revisions, commits = {commit: revision for revision, commit in hashes.items()}, []
    for entry in log.strip("\0").split("\0"):
        commit, date, subject, body = entry.split("\x1f", 3)
        revision = revisions.get(commit)
        about = {"hash": commit[: site.index["hash_length"]], "date": date, "subject": subject}
        commits.append(
            about | {"body": body, "revision": revision, "release": releases.get(revision)}
        )
        if revision == min(hashes):
            break
    return commits
