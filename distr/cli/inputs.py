"""The flags that say how to read a file. Adding them imports no numerical library."""

from __future__ import annotations

import argparse
import warnings
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from distr.read.limits import IMAGE_SIZE, MAX_SIZE

if TYPE_CHECKING:
    from distr.read.contents import Contents, Layout


def add_flags(parser: argparse.ArgumentParser, several: bool = False) -> None:
    """With ``several`` inputs, the flags hold for each."""
    add = parser.add_argument_group("input").add_argument
    either = argparse.BooleanOptionalAction
    add(
        "--labels",
        action="append" if several else "store",
        metavar="COLUMN",
        help="known classes, to score and colour the map; also a FILE, or FILE:COLUMN"
        + "; once for all inputs, or once for each with - for none" * several,
    )
    if several:
        parser.set_defaults(batch=None, precomputed=None, color=[])
    else:
        add(
            "--batch",
            metavar="COLUMN",
            help="let a sample join only a prototype of its own batch, which corrects no batch "
            "effect; given like --labels; for fits with the default solver and no preset",
        )
        add(
            "--color",
            action="append",
            default=[],
            metavar="COLUMN",
            help="more classes, by which distr reduce colours its page; given like --labels; "
            "repeatable",
        )
        add(
            "--precomputed",
            choices=("affinity", "distance"),
            help="INPUT is a matrix between samples",
        )
    add("--id", metavar="COLUMN", help="the column that names the samples")
    add(
        "--ignore",
        action="append",
        default=[],
        metavar="COLUMN",
        help="leave out this column or gene; repeatable",
    )
    add(
        "--keep",
        action="append",
        default=[],
        metavar="COLUMN",
        help="make a feature of a column or gene that would be set aside; repeatable",
    )
    add(
        "--use",
        metavar="NAME",
        help="the sheet, array, vector column, modality or matrix to read",
    )
    add(
        "--n-pcs",
        type=_above_zero(int),
        metavar="K",
        help="read the first K columns of an AnnData's representation (default: as its neighbours)",
    )
    add(
        "--transpose",
        action=either,
        help="whether the samples are columns, as in genes by cells (default: detected)",
    )
    add(
        "--counts",
        action=either,
        help="whether the values are raw counts, to be normalised and summed into metacells "
        "(default: detected in single-cell formats)",
    )
    add("--header", action=either, help="whether the first row holds names (default: detected)")
    add("--decimal", choices=(".", ","), metavar="MARK", help=". or , (default: detected)")
    add("--encoding", metavar="NAME", help="such as cp1251 (default: detected)")
    add(
        "--image-size",
        type=_above_zero(int),
        metavar="PIXELS",
        help=f"the longer side that images are scaled to (default: at most {IMAGE_SIZE})",
    )
    add(
        "--max-size",
        type=_above_zero(float),
        default=MAX_SIZE,
        metavar="GB",
        help="refuse input that is larger, unpacked or in memory (default: %(default)g); "
        "to cap a prototype, see --max-members of distr reduce",
    )


def each(arguments: argparse.Namespace) -> list[argparse.Namespace]:
    """The flags for each of several inputs, as if it were the only one."""
    paths, labels = arguments.input, arguments.labels or ["-"]
    if len(labels) not in (1, len(paths)):
        raise ValueError(f"Give --labels once, or {len(paths)} times with - for an input without.")
    own = zip(paths, labels * (len(paths) // len(labels)), strict=True)
    return [
        argparse.Namespace(**vars(arguments) | {"input": path, "labels": None if y == "-" else y})
        for path, y in own
    ]


def paths(arguments: argparse.Namespace) -> list[Path]:
    """The files that the flags name, which no output may replace."""
    from distr.read.files import as_file

    files = (
        as_file(name) for name in (arguments.labels, arguments.batch, *arguments.color) if name
    )
    return [arguments.input, *(file[0] for file in files if file)]


def read(
    arguments: argparse.Namespace,
    like: Layout | None = None,
    chunked: bool | None = False,
    alone: bool = False,
) -> Contents:
    """Read ``arguments.input``. The other parameters are those of ``Options``."""
    from distr.read import doubts, files
    from distr.read.options import Options

    given: dict[str, Any] = vars(arguments) | {"like": like, "chunked": chunked, "alone": alone}
    options = Options(**{field.name: given[field.name] for field in fields(Options)})
    samples = files.read(arguments.input, options)
    if like is None and not options.precomputed:
        for doubt in doubts.about(samples):
            warnings.warn(f"{arguments.input.resolve().name}: {doubt}", stacklevel=1)
    return samples


def _above_zero(kind: type[float]) -> Callable[[str], float]:
    def convert(text: str) -> float:
        if not kind(text) > 0:
            raise ValueError
        return kind(text)

    convert.__name__ = f"positive {kind.__name__}"  # argparse words its message from this
    return convert
