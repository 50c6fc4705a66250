"""The flags that say how to read a file. Adding them imports no numerical library."""

from __future__ import annotations

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from distr.read.limits import IMAGE_SIZE, MAX_SIZE

if TYPE_CHECKING:
    from distr.jobs.steps import Input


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
            help="correct the differences between these batches, and keep each prototype to one; "
            "given like --labels; for fits with the default solver and no preset",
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
            "--text",
            metavar="COLUMN",
            help="put these texts on the page, and name the groups by their words; given like "
            "--labels, or as a .txt file with a text on each line",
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
        help="short for --values counts, and for --values plain",
    )
    add(
        "--min-counts",
        type=float,
        metavar="TOTAL",
        help="take a row with fewer counts for an empty droplet (default: found from the totals)",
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
        help="refuse input that is larger, unpacked or in memory, unless it is read in chunks "
        "(default: %(default)g); to cap a prototype, see --max-members of distr reduce",
    )


def flags(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those that say how to read and prepare the input, by the names of `Options` and `Choices`."""
    from distr.jobs.steps import own_part
    from distr.prepare.choices import Choices
    from distr.read.options import Options

    return own_part(vars(arguments), Options) | own_part(vars(arguments), Choices)


def several(arguments: argparse.Namespace) -> list[Input]:
    """Each of several inputs, as if it were the only one."""
    from distr.jobs.steps import Input

    paths, labels = arguments.input, arguments.labels or ["-"]
    if len(labels) not in (1, len(paths)):
        raise ValueError(f"Give --labels once, or {len(paths)} times with - for an input without.")
    return [
        Input.of(path, **flags(arguments) | {"labels": None if y == "-" else y}, alone=True)
        for path, y in zip(paths, labels * (len(paths) // len(labels)), strict=True)
    ]


def _above_zero(kind: type[float]) -> Callable[[str], float]:
    def convert(text: str) -> float:
        if not kind(text) > 0:
            raise ValueError
        return kind(text)

    convert.__name__ = f"positive {kind.__name__}"  # argparse words its message from this
    return convert
