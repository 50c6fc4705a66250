"""What asv's dashboard lacks: the meaning of its units, a page to link to, and local scripts."""

import json
import logging
import re
import shutil
import subprocess
from html import escape
from pathlib import Path
from string import Template

from benchmarks.machine import ROOT, git

logger = logging.getLogger(__name__)

# asv places its views absolutely, so they are told to leave room for the key.
_KEY = """
<style>
  #key { position: fixed; inset: auto 0 0; z-index: 1000; height: 52px; margin: 0; overflow: auto;
         padding: 6px 15px; background: #f8f8f8; border-top: 1px solid #e7e7e7; }
  #graph-display > div:last-child { margin-bottom: 70px; }
  .asv-navigation, #summarylist-body { margin-bottom: 52px; }
  #summarygrid-display > :last-child, #regressions-body { padding-bottom: 60px; }
</style>
<p id="key">
  <strong>Lower is better</strong> in every graph. Time is in <strong>reference workloads</strong>:
  runs of a fixed computation that takes about 0.01 seconds. Quality is in <strong>points</strong>:
  100 less the mean of a fit's three scores, each out of 100. Each dot is a commit; click it to read
  its message. <a href="about.html">More about the units</a>
</p>
"""
# asv loads ten files from CDNs, all of which npm has.
_PACKAGES = (
    "blueimp-md5@2.19.0",
    "bootstrap@3.1.1",
    "flot@0.8.3",
    "flot-orderbars@1.0.0",
    "jquery@3.3.1",
    "stupid-table-plugin@1.1.3",
)
_FILES = {
    "bootstrap.min.css": "bootstrap/dist/css/bootstrap.min.css",
    "bootstrap.min.js": "bootstrap/dist/js/bootstrap.min.js",
    "jquery-3.3.1.min.js": "jquery/dist/jquery.min.js",
    "jquery.flot.categories.min.js": "flot/jquery.flot.categories.js",
    "jquery.flot.min.js": "flot/jquery.flot.js",
    "jquery.flot.orderBars.js": "flot-orderbars/js/jquery.flot.orderBars.js",
    "jquery.flot.selection.min.js": "flot/jquery.flot.selection.js",
    "jquery.flot.time.min.js": "flot/jquery.flot.time.js",
    "md5.min.js": "blueimp-md5/js/md5.min.js",
    "stupidtable.min.js": "stupid-table-plugin/stupidtable.min.js",
}
_REMOTE = re.compile(r'"https://[^"]*/([^"/]+)" integrity="[^"]*" crossorigin="anonymous"')


def explain(site: Path) -> None:
    """Put a key under every view, and write about.html, where asv.conf.json sends the links."""
    page = site / "index.html"
    page.write_text(page.read_text("utf-8").replace("</body>", f"{_KEY}</body>"), "utf-8")

    index = json.loads((site / "index.json").read_text("utf-8"))
    commits = index["revision_to_hash"]
    sections = [
        _section(commits[revision][: index["hash_length"]], commits[revision])
        for revision in sorted(commits, key=int, reverse=True)
    ]
    about = Template(Path(__file__).with_name("about.html").read_text("utf-8"))
    (site / "about.html").write_text(about.substitute(commits="\n".join(sections)), "utf-8")


def _section(anchor: str, commit: str) -> str:
    described = git("show", "--no-patch", "--format=%cs%x00%s%x00%b", commit)
    date, subject, body = escape(described).split("\0")
    paragraphs = "".join(f"<p>{text}</p>" for text in body.split("\n\n") if text)
    return (
        f'<section id="{anchor}"><h3>{subject}</h3>'
        f"<small><code>{anchor}</code>, {date}</small>{paragraphs}</section>"
    )


def bundle_scripts(site: Path) -> None:
    """Point the site's page at local copies. Without npm, it keeps its CDNs."""
    prefix = ROOT / ".asv" / "npm"
    modules = prefix / "node_modules"
    if not all((modules / file).exists() for file in _FILES.values()):
        install = ["npm", "install", "--prefix", str(prefix), "--ignore-scripts", "--no-audit"]
        install.append("--fetch-retries=0")  # or it waits 70 s for each package that it cannot get
        try:
            subprocess.run([*install, *_PACKAGES], check=True, capture_output=True, timeout=120)
        except (OSError, subprocess.SubprocessError) as error:
            logger.warning("The dashboard will need the internet, since npm failed: %s", error)
            return

    def localize(link: re.Match[str]) -> str:
        if link[1] not in _FILES:
            return link[0]
        shutil.copy(modules / _FILES[link[1]], site / link[1])
        return f'"{link[1]}"'

    page = site / "index.html"
    page.write_text(_REMOTE.sub(localize, page.read_text("utf-8")), "utf-8")

    # Bootstrap looks for its icons beside its own folder, which would be outside the site.
    shutil.copytree(modules / "bootstrap/dist/fonts", site / "fonts", dirs_exist_ok=True)
    style = (modules / _FILES["bootstrap.min.css"]).read_bytes()
    (site / "bootstrap.min.css").write_bytes(style.replace(b"../fonts/", b"fonts/"))
