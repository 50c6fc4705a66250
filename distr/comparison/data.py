"""A data set as the methods get it, from arrays or from a file."""

import os
from dataclasses import dataclass, replace
from typing import Any, Self

import joblib
import numpy as np

from distr.plots.classes import Classes
from distr.prepare.choices import Choices
from distr.prepare.learning import prepared
from distr.read import files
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
        """100 prototypes, or a fifth of the samples if fewer. It tells nothing of the classes."""
        return max(min(100, self.X.shape[0] // 5), 2)

    def order(self, seed: int) -> np.ndarray:
        """The rows in the order in which the methods get them.

        Files are often sorted by class, and a method knows the seed. So the rows are sorted by
        their values before they are shuffled, and undoing the shuffle reveals nothing.
        """
        rng = np.random.default_rng([seed, 1])  # not the stream that a method draws from
        return rng.permutation(np.argsort(self.X @ rng.normal(size=self.X.shape[1]), kind="stable"))


def entered(name: str, given: Any) -> Data:
    """From X or (X, y), where X may be a file, and y then what `--labels` takes."""
    paired = isinstance(given, tuple | list) and len(given) == 2
    X, y = given if paired else (given, None)
    try:
        if isinstance(X, str | os.PathLike):
            found = prepared(files.read(X, Options(labels=y, alone=True)), Choices())
            X, y = found.X, found.samples.labels
        data = Data.of(X, y)
    except (ValueError, TypeError) as error:
        raise ValueError(f'The data set "{name}": {error}') from error
    return replace(data, fingerprint=joblib.hash((data.X, data.y))[:12])
