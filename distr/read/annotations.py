"""Labels and batches: a class for each sample, which may come from a second file."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from distr.read import names
from distr.read.arrays import load_npy
from distr.read.contents import MISSING, Contents
from distr.read.options import Options
from distr.read.table.numbers import is_missing
from distr.read.table.rows import Row, find_separator, open_lines, split

# As programs write them. "NA", "None" and "null" can be classes.
_GAPS = {"nan", "NaN", "NaT", "<NA>", "#N/A", "N/A", "n/a", MISSING}


def from_file(
    path: Path, column: str | None, samples: Contents, options: Options
) -> tuple[np.ndarray | list[str], str]:
    """The classes, and how they were paired with the samples."""
    if path.suffix.lower() == ".npy":
        return load_npy(path, options.max_size), "in order"
    with open_lines(path, options.encoding, options.max_size) as lines:
        separator = find_separator(lines.peek(), None)
        rows = list(split(lines, "\t" if separator == " " else separator))
    width = max((len(row.cells) for row in rows), default=1)
    if column is None and width > 2:
        raise ValueError(f"it has {width} columns. Name one, as in {path}:{rows[0].cells[-1]}")
    j, start = width - 1, 1
    if column is not None and rows:
        start, header = rows[0].line + 1, rows.pop(0).cells
        if len(header) == width - 1:  # R's write.table leaves out the name of its row names
            header = ["", *header]
        j = header.index(names.find(header, column, "after the colon", "column"))

    if samples.names and (key := _key(rows, set(range(width)) - {j}, samples.names)) is not None:
        known = {row.cell(key): row.cell(j) for row in rows}
        return [known.get(name, "") for name in samples.names], "by name"
    written = {row.line: row.cell(j) for row in rows}
    # A blank line is nothing, or a sample without a class. The number of samples tells which.
    with_gaps = [written.get(line, "") for line in range(start, lines.taken + 1)]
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


def from_values(values: Any, samples: Contents) -> np.ndarray | list[str]:
    """In order, but by name from a Series whose index names the samples."""
    if isinstance(values, pd.DataFrame) and values.shape[1] == 1:
        values = values.iloc[:, 0]
    if isinstance(values, pd.Series) and samples.names:
        keys, classes = names.as_text(values.index), names.as_text(values)
        rows = [Row(i, list(cells)) for i, cells in enumerate(zip(keys, classes, strict=True))]
        if not isinstance(values.index, pd.RangeIndex) and _key(rows, {0}, samples.names) == 0:
            known = dict(zip(keys, classes, strict=True))
            return [known.get(name, "") for name in samples.names]
    array = np.asarray(values, None if hasattr(values, "dtype") else object)
    if array.dtype == object and pd.api.types.infer_dtype(array, skipna=False) == "integer":
        return array.astype(np.int64)
    if array.dtype.kind in "iu" or array.shape[1:] not in ((), (1,)) or not array.ndim:
        return array
    return names.as_text(array.ravel())


def _key(rows: list[Row], columns: set[int], samples: list[str]) -> int | None:
    """The column that names the samples, or ``None`` if only their order can pair them."""
    cells = {j: [row.cell(j) for row in rows] for j in sorted(columns)}
    if not rows or not cells or samples in cells.values():
        return None
    shared = {j: len(set(samples).intersection(column)) for j, column in cells.items()}
    key = max(shared, key=shared.__getitem__)
    last, unique = cells[key][-1], len(set(cells[key])) == len(rows)
    # Numbers that match only in part are more likely to count the rows than to name them.
    if shared[key] == len(set(samples)) or (shared[key] and not last.isdecimal()):
        if not unique:
            raise ValueError("it names a sample more than once. Give each sample one line.")
        return key
    if unique and key == 0 and (shared[key] or not last.isdecimal()):
        raise ValueError(
            f'it names samples such as "{last}", but the input has "{samples[-1]}". '
            "Use the same names, or give one class a line in the input's order."
        )
    return None


def as_classes(values: np.ndarray, n_samples: int, flag: str) -> np.ndarray:
    """Whole numbers as they are, and all else as text with one spelling for what looks alike."""
    if values.shape not in ((n_samples,), (n_samples, 1)):
        raise ValueError(
            f"{flag} has shape {values.shape}. Save {n_samples:,} labels, one per sample."
        )
    values = values.ravel()
    if values.dtype.kind in "iu":
        return values
    texts = (values if values.dtype == object else values.astype(str)).tolist()
    spellings = {text: _spelling(text) for text in set(texts)}
    if not any(spellings.values()):
        raise ValueError(f"{flag} has no values. Fill them in, or leave the flag out.")
    gap = MISSING if flag == "--batch" else None
    return np.array([spellings[text] or gap for text in texts], dtype=object)


def _spelling(text: str) -> str:
    text = names.plain(text)
    return "" if text in _GAPS else re.sub(r"^(-?\d+)\.0$", r"\1", text)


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
