"""A data set by name, as the experiments use it."""

import io
import logging
import math
import zipfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from datasets import cache
from datasets.catalogue import NAMES, SOURCES, Source
from datasets.decoding import Raw
from datasets.errors import DamagedDataError
from datasets.locating import locate

logger = logging.getLogger(__name__)

CACHE_VERSION = 1  # raise it with any change to the preparation or to the stored fields


@dataclass(frozen=True, eq=False)
class Dataset:
    """A labelled data set, prepared as in the paper or in its field.

    Attributes
    ----------
    name : one of ``NAMES``.
    X : (N, min(n_features, 50)) float64, the principal components if there are more features.
    y : (N,) int64, indices into ``class_names``.
    class_names : the name of each class.
    n_features : the number of features before the projection.
    images : (N, height, width) uint8, or None where the samples are not images.
    """

    name: str
    X: np.ndarray
    y: np.ndarray
    class_names: tuple[str, ...]
    n_features: int
    images: np.ndarray | None

    def at_most(self, size: int) -> "Dataset":
        """A fixed random choice of `size` rows, in their order, or the whole of a smaller set."""
        if len(self.y) <= size:
            return self
        rows = np.sort(np.random.default_rng(0).choice(len(self.y), size, replace=False))
        images = None if self.images is None else self.images[rows]
        return replace(self, X=self.X[rows], y=self.y[rows], images=images)


def load(name: str, *, download: bool = True) -> Dataset:
    """Load one of ``NAMES`` from DISTR_DATA, else the user's cache, else upstream.

    Raises ``MissingDataError`` if a file is absent and ``download`` is off or fails, and
    ``DamagedDataError`` if the files do not hold the published arrays.
    """
    source, paths = _located(name, download)

    # A stored result stands only for the very files that were verified to make it.
    stamp = repr([source.digest, *((p.stat().st_size, p.stat().st_mtime_ns) for p in paths)])
    stored = cache.folder() / f"prepared-v{CACHE_VERSION}" / f"{name}.npz"
    dataset = _recall(name, stored, stamp)
    if dataset is None:
        dataset = _prepare(name, _verified(source, paths))
        _store(dataset, stored, stamp)
    return dataset


def published(name: str, *, download: bool = True) -> Raw:
    """The same before its preparation, such as the counts. This is never cached."""
    return _verified(*_located(name, download))


def _located(name: str, download: bool) -> tuple[Source, list[Path]]:
    if name not in SOURCES:
        raise ValueError(f"There is no data set {name!r}. Choose from {', '.join(NAMES)}.")
    source = SOURCES[name]
    return source, [locate(source, file, download=download) for file in source.files]


def _verified(source: Source, paths: list[Path]) -> Raw:
    files = ", ".join(map(str, paths))
    way_out = f"Replace with a fresh copy from {source.url}."
    try:
        raw = source.decode(*paths)
    except MemoryError:
        raise
    except Exception as error:  # many file formats, each with errors of its own
        raise DamagedDataError(f"{files}: cannot be decoded ({error}). {way_out}") from error
    if raw.digest() != source.digest:
        raise DamagedDataError(
            f"{files}: the content, of shape {raw.values.shape}, "
            f"differs from the published data. {way_out}"
        )
    return raw


def _prepare(name: str, raw: Raw) -> Dataset:
    with threadpool_limits(1):  # threads change the last digits, and with them a seeded fit
        X = np.ascontiguousarray(SOURCES[name].prepare(raw.values))
    images = raw.values if raw.values.ndim == 3 else None
    n_features = math.prod(raw.values.shape[1:])
    return Dataset(name, X, raw.y.astype(np.int64), raw.class_names, n_features, images)


def _recall(name: str, path: Path, stamp: str) -> Dataset | None:
    try:
        with path.open("rb") as file, np.load(file) as arrays:
            if arrays["stamp"] != stamp:
                return None
            return Dataset(
                name,
                arrays["X"],
                arrays["y"],
                tuple(arrays["class_names"].tolist()),
                int(arrays["n_features"]),
                arrays.get("images"),
            )
    except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
        return None


def _store(dataset: Dataset, path: Path, stamp: str) -> None:
    fields = {key: value for key, value in vars(dataset).items() if value is not None}
    np.savez(content := io.BytesIO(), stamp=stamp, **fields)
    try:
        cache.write(path, content.getvalue())
    except OSError as error:
        logger.warning("%s will be prepared again at the next load: %s", dataset.name, error)
