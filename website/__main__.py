"""Build the whole site into build/site, and check its links. Flags go to `python -m reports`."""

import shutil
import subprocess
import sys
from pathlib import Path

from website import links, parts

ROOT = Path(__file__).parents[1]
SITE = ROOT / "build" / "site"
_SPHINX = "sphinx --quiet --fail-on-warning --fresh-env --doctree-dir build/doctrees --tag whole"


def main(flags: list[str]) -> None:
    shutil.rmtree(SITE, ignore_errors=True)
    _run(*_SPHINX.split(), "docs", SITE)
    parts.write_leaderboard(SITE)
    _run("reports", "draw", "--output", SITE / "reports", *flags)
    _run("verification", "--output", SITE / "verification")
    _run("benchmarks.history", "publish")
    shutil.copytree(ROOT / "build" / "asv", SITE / "asv")
    parts.connect(SITE)
    if broken := sorted(set(links.broken(SITE))):
        sys.exit("\n".join(["error: these links lead nowhere.", *broken]))
    print(f"To see the site: python -m http.server -b 127.0.0.1 -d {SITE}")


def _run(module: str, *arguments: str | Path) -> None:
    if subprocess.run([sys.executable, "-m", module, *arguments], cwd=ROOT).returncode:
        sys.exit(f"error: python -m {module} failed, so the site is not complete.")


if __name__ == "__main__":
    main(sys.argv[1:])
