"""The flags that say how to read a file. Adding them imports no numerical library."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from distr.io.samples import Layout, Samples


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("input").add_argument
    add("--labels", metavar="COLUMN", help="known classes, to score and colour the map")
    add("--batch", metavar="COLUMN", help="keep each prototype within one batch")
    add("--counts", action=argparse.BooleanOptionalAction, help="default: detected")
    add("--precomputed", choices=("affinity", "distance"), help="INPUT is a square matrix")
    add("--id", metavar="COLUMN", help="the column that names the samples")
    add("--ignore", action="append", default=[], metavar="COLUMN", help="not a feature; repeatable")
    add("--keep", action="append", default=[], metavar="COLUMN", help="a feature; repeatable")
    add("--header", action=argparse.BooleanOptionalAction, help="default: detected")
    add("--decimal", choices=(".", ","), metavar="MARK", help=". or , (default: detected)")
    add("--encoding", metavar="NAME", help="such as cp1251 (default: detected)")


def paths(arguments: argparse.Namespace) -> list[Path]:
    """The files that the flags name, which no output may replace."""
    return [Path(name) for name in (arguments.input, arguments.labels) if name]


def read(arguments: argparse.Namespace, like: Layout | None = None) -> Samples:
    """Read ``arguments.input``, with ``like`` as an earlier file was read."""
    from distr.io.npy import read_npy
    from distr.io.table import TableOptions, read_table

    if arguments.input.suffix.lower() == ".npy":
        return read_npy(arguments.input, Path(arguments.labels) if arguments.labels else None)
    names = ("labels", "id", "ignore", "keep", "header", "decimal", "encoding")
    flags = {name: getattr(arguments, name) for name in names}
    matrix = bool(getattr(arguments, "precomputed", None))
    return read_table(arguments.input, TableOptions(matrix=matrix, **flags))
