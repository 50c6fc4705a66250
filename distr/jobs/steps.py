"""What the jobs share: reading and preparing one input, and delivering a result."""

import logging
import platform
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

import distr
from distr.jobs import FitError
from distr.prepare.choices import Choices
from distr.prepare.kinds import COUNTS, PLAIN
from distr.prepare.learning import Prepared, prepared
from distr.read import files
from distr.read.contents import Contents
from distr.read.options import Options
from distr.write import folder

logger = logging.getLogger(__name__)

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba", "torch")
_GROUPS = 8  # whose names are printed
_ROW = re.compile(r"(?<=^Row )\d+|(?<= of row )\d+(?= is not one)")


@dataclass(frozen=True, eq=False)
class Input:
    """A file, a folder or an object, with how to read it and how to prepare it."""

    source: Any
    options: Options
    choices: Choices

    @classmethod
    def of(cls, source: Any, **given: Any) -> "Input":
        """From the fields of `Options` and `Choices`. `counts` is short for two of the `values`."""
        values, counts = given.get("values"), given.get("counts")
        if counts is not None and values is not None and counts != (values == COUNTS):
            raise ValueError(f"--values {values} contradicts --{'no-' * (not counts)}counts.")
        if counts is not None and not given.get("precomputed"):
            given["values"] = values or (COUNTS if counts else PLAIN)
        elif values is not None:
            given["counts"] = values == COUNTS
        options = Options(**own_part(given, Options))
        return cls(source, options, replace(Choices(**own_part(given, Choices)), keep=options.keep))

    @property
    def title(self) -> str:
        """It names no folder, since results are passed on."""
        if isinstance(self.source, str | PathLike):
            return Path(self.source).resolve().name
        return f"the {type(self.source).__name__}"

    @property
    def paths(self) -> list[Path]:
        """The files that are read, which no output may replace."""
        lists = (files.as_file(name) for name in self.options.annotations.values())
        own = [Path(self.source)] if isinstance(self.source, str | PathLike) else []
        return own + [file[0] for file in lists if file]

    def read(self) -> Contents:
        if isinstance(self.source, Contents):
            return self.source
        return files.read(self.source, self.options)


def own_part(given: Mapping[str, Any], kind: Any) -> dict[str, Any]:
    """The entries that are fields of that dataclass."""
    return {field.name: given[field.name] for field in fields(kind) if field.name in given}


def prepare(title: str, read: Contents, choices: Choices) -> tuple[Prepared, dict[str, Any]]:
    """The features, and what to say of their input in a summary."""
    announce(title, read)
    with in_rows_of(read):
        found = prepared(read, choices)
    tell(*(f"  {note}" for note in found.read.notes[len(read.notes) :]), *found.steps)
    projection = found.preparation.projection
    return found, described(title, found.read) | {
        "values": found.preparation.values,
        "pca_components": projection and projection.axes.shape[1],
    }


def announce(title: str, read: Contents) -> None:
    n_samples, n_features = read.X.shape
    tell(f"Read {n_samples:,} samples by {n_features:,} features from {title}.")
    tell(*(f"  {note}" for note in read.notes))


def announce_groups(names: Sequence[str]) -> None:
    shown = "; ".join([*names[:_GROUPS], *["..."] * (len(names) > _GROUPS)])
    numbered = all(name == f"Group {group}" for group, name in enumerate(names))
    tell(f"Groups: {len(names):,}{'' if numbered else f' ({shown})'}.")


def described(title: str, read: Contents) -> dict[str, Any]:
    n_samples, n_features = read.X.shape
    return {
        "source": title,
        "n_samples": n_samples,
        "n_features": n_features,
        "n_empty": n_samples - len(read.placed),
        "counts": read.counts,
        "notes": read.notes,
    }


def deliver(
    output: Path, made: Mapping[str, bytes], summary: Mapping[str, Any], inputs: Sequence[Path]
) -> None:
    versions = {"distr": distr.__version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in _LIBRARIES}
    folder.publish(output, made, {**summary, "versions": versions}, inputs)
    tell(f"Wrote {', '.join(made)} and {folder.SUMMARY} to {output}.")
    if "report.html" in made:
        tell(f"Open {output / 'report.html'} in a browser to explore the map.")


def tell(*lines: str) -> None:
    for line in lines:
        logger.info("%s", line)


@contextmanager
def in_rows_of(read: Contents | None) -> Iterator[None]:
    """Number the rows in a refusal as the input does, of which only some took part."""
    try:
        yield
    except (ValueError, MemoryError) as error:
        rows = np.arange(0) if read is None else read.placed
        message = _ROW.sub(lambda row: str(rows[int(row[0])]), str(error)) if len(rows) else error
        raise FitError(str(message)) from error
