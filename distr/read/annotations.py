"""Labels and batches: a class for each sample, which may come from a second file."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from distr.read import names
from distr.read.arrays import load_npy
from distr.read.contents import MISSING, Contents
from distr.read.options import Options
from distr.read.table.numbers import is_integer, is_missing, is_number
from distr.read.table.roles import CODE, DAY, IDENTIFIER
from distr.read.table.rows import find_separator, open_text, split, trimmed

_SUFFIX = re.compile(r"([-_.]\d+)+$")  # which Cell Ranger, Seurat and scanpy add to barcodes


def from_file(
    path: Path, column: str | None, samples: Contents, options: Options
) -> tuple[np.ndarray | list[str], str]:
    """The classes, and how they were paired with the samples."""
    if path.suffix.lower() == ".npy":
        return load_npy(path, options.max_size), "in order"
    with open_text(path, options.encoding, options.max_size) as text:
        separator, lines = find_separator(text.start, None), list(text.lines)
    if separator == " " and not _starts_with_names(lines, samples.names or []):
        separator = "\t"  # the spaces are within the classes
    rows = list(map(trimmed, split(lines, separator)))
    width = max((len(row.cells) for row in rows), default=1)
    if column is None and width > 2:
        raise ValueError(f"it has {width} columns. Name one, as in {path}:{rows[0].cells[-1]}")
    j, start, header = width - 1, 1, [""] * width
    if column is not None and rows:
        start, header = rows[0].line + 1, rows.pop(0).cells
        header = [""] * (len(header) == width - 1) + header  # R leaves its row names unnamed
        j = header.index(names.find(header, column, "after the colon", "column"))

    may_be_header = column is None and len(rows) == samples.X.shape[0] + 1
    body = rows[1:] if may_be_header and rows[0].cells[0] not in (samples.names or ()) else rows
    others = [
        (title, [row.cell(k) for row in body]) for k, title in enumerate(header[:width]) if k != j
    ]
    if samples.names and (paired := _pairing(others, samples.names)):
        return [body[i].cell(j) if i >= 0 else "" for i in paired[0]], paired[1]
    written = {row.line: row.cell(j) for row in rows}
    # A blank line is nothing, or a sample without a class. The number of samples tells which.
    with_gaps = [written.get(line, "") for line in range(start, len(lines) + 1)]
    readings, n_samples = {}, samples.X.shape[0]
    for classes in (list(written.values()), with_gaps):
        if len(classes) == n_samples:
            readings["in order"] = classes
        elif (
            column is None
            and len(classes) == n_samples + 1
            and classes[0] not in ("", *classes[1:])
        ):
            readings["in order, below a header"] = classes[1:]
    if len(readings) > 1:
        raise ValueError(
            "it has a blank line, and its first line may be a header or a class. Remove the blank "
            f"line if it is no sample, or name the header, as in {path}:{rows[0].cell(j)}"
        )
    how = next(iter(readings), "in order")
    return readings.get(how, list(written.values())), how


def from_lines(path: Path, samples: Contents, options: Options) -> tuple[list[str], str]:
    """A text on each line, whatever commas or quotes it holds."""
    with open_text(path, options.encoding, options.max_size) as text:
        lines = list(text.lines)
    while len(lines) > samples.X.shape[0] and not lines[-1].strip():
        lines.pop()
    return lines, "in order"


def from_values(values: Any, samples: Contents) -> np.ndarray | list[str]:
    """In order, but by name from a Series whose index names the samples."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, pd.Series) and samples.names:
        keys = names.as_text(values.index)
        naming = values.index.dtype.kind not in "iu" or set(keys) >= set(samples.names)
        if naming and (paired := _pairing([("", keys)], samples.names)):
            values = np.array([*values, None], object)[paired[0]]
    array = np.asarray(values, None if hasattr(values, "dtype") else object)
    if array.dtype == object and pd.api.types.infer_dtype(array, skipna=False) == "integer":
        return array.astype(np.int64)
    if array.dtype.kind in "iu" or array.shape[1:] not in ((), (1,)) or not array.ndim:
        return array
    return names.as_text(array.ravel())


def _starts_with_names(lines: list[str], samples: list[str]) -> bool:
    words = [line.split()[0].strip('"') for line in lines if line.strip()]
    distinct = len(set(words)) == len(words) > 10
    return bool(samples) and (distinct or 2 * len({*words} & {*samples}) > len(samples))


def _pairing(
    columns: Sequence[tuple[str, list[str]]], samples: list[str]
) -> tuple[list[int], str] | None:
    """The row of each sample or -1, and how it was found. ``None`` leaves it to their order.

    That is never so if one of the titled ``columns`` looks like the names of the samples.
    """
    if not columns or not columns[0][1] or any(cells == samples for _, cells in columns):
        return None
    known = set(samples)
    cells = max((cells for _, cells in columns), key=lambda own: len(known.intersection(own)))
    shared = len(known.intersection(cells))
    # Numbers that match only in part are more likely to count the rows than to name them.
    if shared == len(known) or (shared and not cells[-1].isdecimal()):
        if len(set(cells)) < len(cells):
            raise ValueError("it names a sample more than once. Give each sample one line.")
        return pd.Index(cells).get_indexer(samples).tolist(), "by name"
    naming = [
        cells
        for k, (title, cells) in enumerate(columns)
        if _look_like_names(title, cells, k == 0, samples)
    ]
    stems = [_SUFFIX.sub("", name) for name in samples] if naming else []
    for cells in naming:
        own = pd.Index([_SUFFIX.sub("", cell) for cell in cells])
        if own.is_unique and len(set(stems)) == len(stems) and set(stems) <= set(own):
            return own.get_indexer(stems).tolist(), "by name, but for the number at its end"
    if naming:
        raise ValueError(
            f'it names samples such as "{naming[-1][-1]}", but the input has "{samples[-1]}". '
            "Use the same names, or give only the classes, in the input's order."
        )
    return None


def _look_like_names(title: str, cells: list[str], first: bool, samples: list[str]) -> bool:
    """Whether the cells tell the rows apart, and do not measure, describe or only count them."""
    titled = bool(IDENTIFIER.fullmatch(title) or CODE.fullmatch(title))
    if len(set(cells)) < min(len(cells), 2 + (0.5 if titled or first else 0.9) * len(cells)):
        return False
    if all(map(is_integer, cells)):
        counting = list(map(int, cells)) in ([*range(k, k + len(cells))] for k in (0, 1))
        shared = not set(samples).isdisjoint(cells)
        return (first or titled) and (shared or not counting) and len(set(cells)) == len(cells)
    last = cells[-1]
    if is_number(last) or (DAY.fullmatch(last) and not DAY.fullmatch(samples[-1])):
        return False
    return first or titled or last.count(" ") <= samples[-1].count(" ") + 1


def as_classes(values: np.ndarray, n_samples: int, flag: str) -> np.ndarray:
    """Whole numbers as they are, and all else as text with one spelling for what looks alike."""
    if values.shape not in ((n_samples,), (n_samples, 1)):
        what = "texts" if flag == "--text" else "labels"
        raise ValueError(
            f"{flag} has shape {values.shape}. Save {n_samples:,} {what}, one per sample."
        )
    values = values.ravel()
    if values.dtype.kind in "iu" and flag != "--text":
        return values
    texts = (values if values.dtype == object else values.astype(str)).tolist()
    spellings = {text: names.as_class(text) for text in set(texts)}
    if not any(spellings.values()):
        raise ValueError(f"{flag} has no values. Fill them in, or leave the flag out.")
    gap = MISSING if flag == "--batch" else None
    return np.array([spellings[text] or gap for text in texts], dtype=object)


def remarks(classes: np.ndarray, what: str) -> Iterator[str]:
    """Gaps, and what may be one class mistyped. Those stay apart: "CD4" and "Cd4" can differ."""
    sizes = Counter(classes.tolist())
    if n := sizes.pop(None, 0):
        yield f"Labels missing: {n:,}. Those samples are in no class, and are not scored."
    if n := sizes.pop(MISSING, 0):
        yield f'Batches missing: {n:,}, now the batch "{MISSING}".'
    seen: dict[str, str] = {}
    for text in map(str, sizes):
        if is_missing(text):
            yield f'Among the {what}, "{text}" counts as a class. For a gap, leave the cell empty.'
        other = seen.setdefault(names.folded(text).rstrip("."), text)
        if other != text:
            yield f'The {what} "{other}" and "{text}" count as two classes.'
