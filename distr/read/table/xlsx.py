"""A sheet of an Excel workbook. A formula gives the value that was saved with it."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from openpyxl import load_workbook

from distr.read import limits, names
from distr.read.contents import Contents
from distr.read.options import Options
from distr.read.table.numbers import as_cell, is_number
from distr.read.table.reading import first_rows, from_head, read_body
from distr.read.table.rows import Row
from distr.read.table.vectors import entries


def read_xlsx(path: Path, options: Options) -> Contents:
    with ZipFile(path) as archive:
        limits.check_archive(archive, options.max_size)
    with (
        warnings.catch_warnings(action="ignore", category=UserWarning),  # of styles, and the like
        path.open("rb") as file,
        closing(load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book,
    ):
        sheets = {sheet.title: sheet for sheet in book.worksheets}
        offered = [name for name, sheet in sheets.items() if options.use or _shows_numbers(sheet)]
        chosen = names.choose(offered, options.use, "sheet")
        rows = _rows(sheets[chosen])
        options = replace(options, use=None)  # which has named the sheet, and so no column
        samples = read_body(from_head(first_rows(rows), options), rows, options)
    if aside := names.listed(name for name in sheets if name != chosen):
        return samples.noting(f'Read the sheet "{chosen}". Set aside {aside}.')
    return samples


def _shows_numbers(sheet: Any) -> bool:
    numeric = (is_number(c) or entries(c) for row in islice(_rows(sheet), 50) for c in row.cells)
    return sheet.sheet_state == "visible" and any(numeric)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # many writers state them wrongly
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cells = list(map(as_cell, values))
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells, padded=True)
