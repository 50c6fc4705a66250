"""Draw the pictures of the tutorials and guides, from the code on their pages."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Callable, Mapping
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
from playwright.sync_api import sync_playwright

import datasets
from datasets.catalogue import SOURCES
from datasets.locating import locate
from distr import DistR, plots
from distr.cli import main as command

DOCS = Path(__file__).resolve().parent
_BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def examples(page: Path) -> list[tuple[str, str]]:
    """The language and the code of each."""
    return _BLOCK.findall(page.read_text("utf-8"))


def follow(
    page: Path,
    given: Mapping[str, object] | None = None,
    other: Callable[[str, list[str]], None] | None = None,
) -> None:
    """Run the page's Python and its `distr` commands, in the current folder.

    The Python starts with the `given` variables. `other` gets each line of any other program.
    """
    namespace = dict(given or {})
    for language, code in examples(page):
        if saved := re.match(r"# (\w+\.py)\n", code):  # a file that the reader is told to save
            Path(saved[1]).write_text(code)
            continue
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
            continue
        for line in code.replace("\\\n", "").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            if program != "distr" and other is not None:
                other(program, arguments)
            elif program != "pip" and (program != "distr" or command(arguments)):
                raise ValueError(f"{page.name}: `{line}` failed, or is no command of distr.")


def _levels() -> None:
    mnist = datasets.load("MNIST")
    fit = DistR(400, levels=(10, 80), embed_samples=True, random_state=0).fit(mnist.X)
    figure, axes = plt.subplots(1, 4, figsize=(15, 3.9), layout="constrained")
    plots.levels(fit, mnist.y, axes=axes)
    figure.savefig("levels.png", dpi=90)


def _screenshot() -> None:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1200, "height": 750})
        tab.goto(Path("digit-map/report.html").resolve().as_uri())
        tab.wait_for_timeout(1500)
        tab.screenshot(path="report.png")
        tab.goto(Path("comparison/index.html").resolve().as_uri())
        tab.screenshot(path="compare.png")


def main() -> None:
    pbmc, snareseq = (SOURCES[name] for name in ("PBMC", "SNA1"))
    datasets.load("SNA2")
    cells = locate(pbmc, "pbmc3k.h5ad", download=True).resolve()
    views = locate(snareseq, snareseq.files[0], download=True).resolve().parent
    with TemporaryDirectory() as folder, chdir(folder):
        sys.path.append(folder)  # for the files that the reader saves
        os.symlink(cells, cells.name)
        os.symlink(views, views.name)
        for page in (*DOCS.glob("tutorial-*.md"), DOCS / "library.md"):
            follow(page)
        shutil.copy("wine-map/map.png", "wine.png")
        _levels()
        _screenshot()
        for picture in Path().glob("*.png"):
            shutil.copy(picture, DOCS / "images")


if __name__ == "__main__":
    main()
