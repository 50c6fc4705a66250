"""From the recorder in a bare tree to the built dashboard in a browser."""

import json
import os
import shutil
import subprocess
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from types import SimpleNamespace

import pytest

from benchmarks.machine import ROOT
from website import parts

expect = pytest.importorskip("playwright.sync_api").expect

CASE = "fits.Size(2000, 50)"
SUBJECTS = ["Start", "Release", "Keep n < N", "Go faster"]
LACKING = "anndata asv chardet dask hypothesis math_core ot platformdirs rdata xdist zarr"


def run(tree, *command):
    variables = os.environ | {"PYTHONPATH": str(tree)}
    done = subprocess.run(command, cwd=tree, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def committed(tree, subject):
    git = ["git", "-c", "user.name=distr", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    run(tree, *git, "commit", "--allow-empty", "-m", subject, "-m", "It cost $5.")
    return run(tree, "git", "rev-parse", "HEAD")


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The last commit is measured. Made-up records of the first two are derived from that."""
    tree, aside = tmp_path_factory.mktemp("tree"), tmp_path_factory.mktemp("aside")
    for folder in ("distr", "benchmarks", "look"):
        shutil.copytree(ROOT / folder, tree / folder, ignore=shutil.ignore_patterns("results"))
    (tree / "benchmarks/results/asv").mkdir(parents=True)
    for file in ("asv.conf.json", "benchmarks/results/asv/benchmarks.json"):
        shutil.copy(ROOT / file, tree / file)
    run(tree, "git", "init")
    run(tree, "git", "add", "distr/*.py")
    commits = [committed(tree, subject) for subject in SUBJECTS]

    (tree / ".git").rename(aside / "git")
    blocker = tree / "sitecustomize.py"
    blocker.write_text(f"import sys\nsys.modules.update(dict.fromkeys({LACKING.split()}))")
    flags = ["--commit", commits[-1], "--bench", r"Size\(2000, 50|Reduce", "-o", "out"]
    printed = run(tree, sys.executable, "-m", "benchmarks.record", *flags)
    blocker.unlink()
    (aside / "git").rename(tree / ".git")

    record = json.loads(next((tree / "out").iterdir()).read_text())
    other = record["machine"] | {"machine": "a-slow-one", "cpu": "A slow one"}
    for i, (commit, machine) in enumerate([(1, record["machine"]), (0, other), (1, other)]):
        values = {name: 2 * value for name, value in record["cases"][CASE]["values"].items()}
        made_up = {
            "commit": commits[commit],
            "machine": machine,
            "cases": {CASE: {"values": values}},
        }
        (tree / "out" / f"{i}.json").write_text(json.dumps(record | made_up))
    releases = {"1.0": commits[1], "of another clone": "1234567"}
    (tree / "benchmarks/releases.py").write_text(f"RELEASES = {releases}")
    (ROOT / ".asv/npm").mkdir(parents=True, exist_ok=True)
    (tree / ".asv").mkdir()
    (tree / ".asv/npm").symlink_to(ROOT / ".asv/npm")
    run(tree, sys.executable, "-m", "benchmarks.history", "import", "out")
    page, bar = tree / "build/asv/index.html", parts.bar("asv/index.html")  # which moves the graphs
    page.write_text(page.read_text("utf-8").replace("<body>", f"<body>{bar}"), "utf-8")
    return SimpleNamespace(site=tree / "build/asv", commits=commits, record=record, printed=printed)


@pytest.fixture
def tab(built, browser):
    if not (built.site / "jquery-3.3.1.min.js").exists():
        pytest.skip("npm could not fetch the dashboard's scripts")
    handler = partial(SimpleHTTPRequestHandler, directory=built.site)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server, browser.new_page() as tab:
        Thread(target=server.serve_forever, daemon=True).start()
        errors = []
        tab.on("pageerror", lambda error: errors.append(error))
        tab.goto(f"http://127.0.0.1:{server.server_port}/")
        yield tab
        server.shutdown()
    assert not errors


def test_the_recorder_skips_only_what_needs_a_missing_package(built):
    assert "1 measured, 1 skipped, 0 failed, 0 left" in built.printed
    assert built.record["cases"]["command.Reduce(15000, 5000)"]["reason"] == "It needs anndata."
    values = built.record["cases"][CASE]["values"]
    assert values["peakmem_run"] > 1e7
    assert 0 < values["track_shortfall"] < 60


def test_it_opens_with_the_newest_code_against_the_last_release(built, tab):
    table = tab.locator("#overview-table")
    expect(table.locator("h1")).to_have_text("The newest code against 1.0")
    expect(table.locator("h1")).to_be_in_viewport()
    expect(table).to_contain_text(f"both measured on {built.record['machine']['machine']}")
    expect(table.locator("td.better b")).to_have_text(["\N{MINUS SIGN}50%"] * 3)
    graphs = ["Size.peakmem_run", "Size.track_shortfall", "Size.track_time"]
    expect(tab.locator(".benchmark-text")).to_have_text(graphs)


def test_the_list_opens_on_the_machine_with_the_newest_results(built, tab):
    tab.click("text=Benchmark list")
    chosen = tab.locator("#summarylist-navigation .active").first
    expect(chosen).to_have_text(built.record["machine"]["machine"])
    expect(tab.locator("#summarylist-body tbody tr")).to_have_count(3)


@pytest.mark.parametrize("link", ["td.better a", "a.benchmark-container[href*=track_time]"])
def test_a_dot_tells_of_its_commits_and_leads_to_them(built, tab, link):
    tab.locator(link).first.click()
    short = [commit[:8] for commit in built.commits]
    ticks = tab.locator("#main-graph .flot-x-axis .flot-tick-label")
    expect(ticks).to_contain_text([short[1], short[3]])
    expect(tab.locator("#main-graph").get_by_text("1.0", exact=True)).to_be_visible()
    x, y = tab.evaluate("""() => {
        const graph = $("#main-graph"), plot = graph.data("plot"), lines = plot.getData();
        if (lines.length !== 1) throw Error(`${lines.length} lines`);
        const [x, y] = lines[0].data.at(-1), dot = plot.pointOffset({ x, y });
        return [graph.offset().left + dot.left, graph.offset().top + dot.top];
    }""")

    label, time = tab.locator("#dot-label"), built.record["cases"][CASE]["values"]["track_time"]
    for nudge in (2, 1, 0, -1):
        tab.mouse.move(x + nudge, y + nudge)
        tab.wait_for_timeout(100)
        assert label.is_visible()
    assert float(label.inner_text().split()[0]) == pytest.approx(time, rel=0.01)
    expect(label).to_contain_text(f"Measured at {short[3]}")
    expect(label).to_contain_text("the 2 commits since the dot before")
    box = label.bounding_box()
    assert not box["y"] <= y <= box["y"] + box["height"]

    tab.mouse.click(x, y)
    expect(tab.locator("section:visible h2")).to_have_text(["Go faster", "Keep n < N"])
    expect(tab.locator("section:visible p").first).to_have_text("It cost $5.")
