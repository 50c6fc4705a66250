"""A fit as the tables that the command writes."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from distr.io.table.numbers import is_number

if TYPE_CHECKING:
    from distr.estimator import DistR


def assignments(fit: DistR, names: Sequence[str] | None) -> bytes:
    """Each sample's prototype, in input order."""
    rows = ((_sample(i, names), label) for i, label in enumerate(fit.labels_.tolist()))
    return _csv(["sample", "prototype"], rows)


def prototypes(fit: DistR, names: Sequence[str] | None) -> bytes:
    """Each prototype's weight, number of samples, medoid and coordinates."""
    n, d = fit.embedding_.shape
    sizes = np.bincount(fit.labels_, minlength=n)
    rows = (
        (k, fit.weights_[k], sizes[k], _sample(fit.medoids_[k], names), *fit.embedding_[k])
        for k in range(n)
    )
    return _csv(["prototype", "weight", "size", "medoid", *(f"z{j + 1}" for j in range(d))], rows)


def _sample(index: int, names: Sequence[str] | None) -> str:
    """A sample's name, behind an apostrophe if a spreadsheet would run it as a formula."""
    name = names[index] if names else str(index)
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) and not is_number(name) else name


def _csv(header: list[str], rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows(rows)
    return text.getvalue().encode()
