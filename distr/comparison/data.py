"""A data set as the methods get it, from arrays or from a file."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import joblib
import numpy as np

from distr.plots.classes import Classes
from distr.prepare.choices import Choices
from distr.prepare.learning import Prepared, prepared
from distr.read import files
from distr.read.options import Options
from distr.runtime import cautions
from distr.samples.validation import checked_data

MOST_IN_LEGEND = 50


@dataclass(frozen=True, eq=False)
class Data:
    """Checked features `X` (N, p), dense or sparse, and the classes if any are known.

    `fingerprint` changes with the content, so that a stored run on other data is not taken for one
    on this. `notes` tell how it was read and prepared, and `warnings` what was doubted meanwhile.
    """

    X: Any
    classes: Classes | None
    fingerprint: str = ""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def of(cls, X: Any, y: Any = None) -> Self:
        X = checked_data(X)
        if X.shape[0] < 2:
            raise ValueError("One sample cannot be scored. Give two or more.")
        classes = Classes.of(y, X.shape[0])
        return cls(X, classes if classes.names else None)

    @property
    def about(self) -> str:
        """What a page shows of the set, as JSON, so that it can be drawn without the data."""
        names = self.classes.names if self.classes else []
        facts = {"shape": self.X.shape, "classes": len(names)}
        words = {"notes": self.notes, "warnings": self.warnings}
        return json.dumps(facts | words | {"names": names if len(names) <= MOST_IN_LEGEND else []})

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


@dataclass(frozen=True)
class Read:
    """A file once it has been prepared, and the warnings that this gave."""

    found: Prepared
    warnings: Sequence[str]


def entered(name: str, given: Any) -> Data:
    """From X or (X, y), where X may be a file, and y then what `--labels` takes."""
    paired = isinstance(given, tuple | list) and len(given) == 2
    X, y = given if paired else (given, None)
    try:
        if isinstance(X, str | os.PathLike):
            with cautions.recorded() as warnings:
                X = Read(
                    prepared(files.read(X, Options(labels=y, alone=True)), Choices()), warnings
                )
        if isinstance(X, Read):
            notes = [*X.found.read.notes, *X.found.steps]
            data = Data.of(X.found.X, X.found.samples.labels)
            data = replace(data, notes=notes, warnings=X.warnings)
        else:
            data = Data.of(X, y)
    except (ValueError, TypeError) as error:
        raise ValueError(f'The data set "{name}": {error}') from error
    return replace(data, fingerprint=joblib.hash((data.X, data.y))[:12])
