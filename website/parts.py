"""The five parts of the site, and the bar that links them.

A part that is built alone has no bar, since the others are not beside it.
"""

import json
import re
from importlib.resources import files
from pathlib import Path

from sphinx.search import js_index

from benchmarks.command import committed_page

MANUAL = "index.html"
# By the section of docs/contributor.md that says how to build each. A page of the manual links to
# that section, which works on GitHub too, and in the whole site the link leads to the part itself.
BESIDE = {
    "the-leaderboard": "leaderboard/index.html",
    "the-report": "reports/index.html",
    "the-ledger": "verification/ledger.html",
    "the-dashboard": "asv/index.html",
}
# The manual's switch between light and dark stores the reader's choice under this name.
_THEME = '<script>document.body.dataset.theme = localStorage.getItem("theme") || "auto"</script>'


def bar(current: str) -> str:
    """The links to all parts, for a page in the folder of `current`, which is one of them."""
    titles = {MANUAL: "Manual"}
    titles |= {page: section.removeprefix("the-").title() for section, page in BESIDE.items()}
    up = "../" * current.count("/")
    links = "".join(
        f'<a href="{up}{page}"{" aria-current=true" if page == current else ""}>{title}</a>'
        for page, title in titles.items()
    )
    return f'<nav class="site-bar" aria-label="Parts of the site">{links}</nav>'


def write_leaderboard(site: Path) -> None:
    """The page of the quality study. distr draws it, and knows nothing of the site's styles."""
    shared = files("look").joinpath("shared.css").read_text("utf-8")
    text = committed_page("quality").replace("<style>", f"<style>\n{shared}", 1)
    (file := site / BESIDE["the-leaderboard"]).parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, "utf-8")


def connect(site: Path) -> None:
    """Put the bar on every page of the parts beside the manual, and the ledger in the search."""
    for first in BESIDE.values():
        for page in (site / first).parent.glob("*.html"):
            text = page.read_text("utf-8")
            page.write_text(text.replace("<body>", f"<body>{_THEME}{bar(first)}", 1), "utf-8")
    _index_ledger(site)


def _index_ledger(site: Path) -> None:
    """Enter each claim as a heading: by its name, its title and each of its places in the paper."""
    ledger, file = Path(BESIDE["the-ledger"]), site / "searchindex.js"
    index = js_index.loads(file.read_text("utf-8"))
    page = len(index["docnames"])
    index["docnames"].append(ledger.with_suffix("").as_posix())
    index["filenames"].append(ledger.as_posix())
    index["titles"].append("Ledger of claims")
    for claim in json.loads((site / ledger).with_suffix(".json").read_text("utf-8"))["claims"]:
        for heading in (claim["id"], claim["title"], *re.split("[,;] ", claim["place"])):
            index["alltitles"].setdefault(heading, []).append([page, claim["id"]])
    file.write_text(js_index.dumps(index), "utf-8")


def link_directly(html: str) -> str:
    """Lead a manual page's links to the parts themselves."""
    for section, page in BESIDE.items():
        html = html.replace(f'href="contributor.html#{section}"', f'href="{page}"')
    return html
