"""Find a source's files: in DISTR_DATA, else in the user's cache, else upstream."""

import logging
import os
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from datasets import cache
from datasets.catalogue import Source
from datasets.errors import MissingDataError

logger = logging.getLogger(__name__)


def locate(source: Source, file: str, *, download: bool) -> Path:
    """The path of one of ``source.files``, fetched into the cache if need be and allowed."""
    roots = [Path(root) for root in (os.environ.get("DISTR_DATA"), cache.folder()) if root]
    paths = [root / source.folder / file for root in roots]
    for path in paths:
        if path.is_file():
            return path

    url = source.url + file
    way_out = (
        f"Get {url} and save it as {paths[0]}, "
        f"or set DISTR_DATA to a folder that holds {source.folder}/{file}."
    )
    if not download:
        raise MissingDataError(f"{file} is not on this machine. {way_out}")
    try:
        _download(url, paths[-1])
    except (OSError, HTTPException) as error:
        raise MissingDataError(f"{file} could not be downloaded ({error}). {way_out}") from error
    return paths[-1]


def _download(url: str, path: Path) -> None:
    logger.info("Downloading %s", url)
    with urlopen(url, timeout=60) as response:
        cache.write(path, response.read())
