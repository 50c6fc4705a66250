"""Local copies of the scripts that asv's page loads from the internet.

npm fetches them. Behind a proxy with a certificate of its own, it needs NODE_EXTRA_CA_CERTS.
"""

import logging
import re
import shutil
import subprocess
from pathlib import Path

from benchmarks.machine import ROOT

logger = logging.getLogger(__name__)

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
