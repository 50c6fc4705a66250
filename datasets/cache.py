"""The user's cache folder, in which a file appears whole or not at all.

It is safe to delete, since all that it holds is fetched or prepared again.
"""

import os
from pathlib import Path

import platformdirs

from distr.write.folder import write_whole


def folder() -> Path:
    return Path(os.environ.get("DISTR_CACHE") or platformdirs.user_cache_dir("distr"))


def write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, content)
