"""The links within a built site that lead nowhere."""

from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from bs4 import BeautifulSoup

from website.parts import BESIDE


def broken(site: Path) -> Iterator[str]:
    """Each link to a file or an anchor that the site lacks, after the page that has it."""
    site = site.resolve()
    pages = {
        page: BeautifulSoup(page.read_text("utf-8"), "html.parser") for page in site.rglob("*.html")
    }
    anchors = {page: {tag["id"] for tag in soup.select("[id]")} for page, soup in pages.items()}
    anchors.pop(site / BESIDE["the-dashboard"], None)  # whose script reads what follows the #
    for page, soup in pages.items():
        for tag in soup.select("[href], [src]"):
            link = urlsplit(str(tag.get("href") or tag.get("src") or ""))
            if link.scheme or link.netloc:
                continue
            target = (page.parent / unquote(link.path or page.name)).resolve()
            exists = target.is_file() and target.is_relative_to(site)
            anchored = link.fragment and target in anchors
            if not exists or (anchored and unquote(link.fragment) not in anchors[target]):
                yield f"{page.relative_to(site)}: {link.geturl()}"
