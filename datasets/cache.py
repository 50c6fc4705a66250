"""The user's cache folder, in which a file appears whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import platformdirs


def folder() -> Path:
    return Path(os.environ.get("DISTR_CACHE") or platformdirs.user_cache_dir("distr"))


@contextmanager
def writing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the name ``path`` only if the block ends without error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        with draft.open("wb") as file:
            yield file
        draft.replace(path)
