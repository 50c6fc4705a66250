"""A data set as the methods get it, from arrays or from a file."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import joblib
import numpy as np

from distr.plots.classes import Classes
from distr.prepare.features import features
from distr.read import files
from distr.read.contents import Contents
from distr.read.limits import PCA_COMPONENTS
from distr.read.options import Options
from distr.samples.validation import checked_data


@dataclass(frozen=True, eq=False)
class Data:
    """Checked features `X` (N, p), dense or sparse, and the classes if any are known.

    `fingerprint` changes with the content, so that a stored run on other data is not taken for one
    on this.
    """

    X: Any
    classes: Classes | None
    fingerprint: str = ""

    @classmethod
    def of(cls, X: Any, y: Any = None) -> Self:
        X = checked_data(None, X, reset=True)
        if X.shape[0] < 2:
            raise ValueError("One sample cannot be scored. Give two or more.")
        classes = Classes.of(y, X.shape[0])
        return cls(X, classes if classes.names else None)

    @property
    def y(self) -> np.ndarray | None:
        """Codes from 0, and -1 for a sample without a class."""
        return None if self.classes is None else self.classes.codes

    @property
    def usual_size(self) -> int:
        """The number of classes plus 100 prototypes, or plus a tenth of the samples if fewer."""
        n_samples, n_classes = self.X.shape[0], len(self.classes.names) if self.classes else 0
        return min(max(n_classes + min(100, n_samples // 10), 2), n_samples)


def entered(name: str, given: Any) -> Data:
    """From X or (X, y), where X may be a file, and y then what `--labels` takes."""
    paired = isinstance(given, tuple | list) and len(given) == 2
    X, y = given if paired else (given, None)
    try:
        if isinstance(X, str | os.PathLike):
            named = isinstance(y, str | os.PathLike)
            samples = files.read(Path(X), Options(labels=str(y) if named else None))
            if y is not None and not named:
                Classes.of(y, samples.X.shape[0])  # which checks their number
                samples = samples.annotated({"--labels": y})
            X, y = from_contents(samples, PCA_COMPONENTS)[0]
        data = Data.of(X, y)
    except (ValueError, TypeError) as error:
        raise ValueError(f'The data set "{name}": {error}') from error
    return replace(data, fingerprint=joblib.hash((data.X, data.y))[:12])


def from_contents(read: Contents, pca: int) -> tuple[tuple[Any, np.ndarray | None], list[str]]:
    """(X, y) as `distr reduce` would fit and score them, and the steps that made X, in words."""
    samples = read.without_empty()
    X, _, steps = features(samples, pca, angle=None)
    return (X, samples.labels), steps
