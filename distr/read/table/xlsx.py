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
from distr.read.table.layout import as_table
from distr.read.table.numbers import as_cell, is_number
from distr.read.table.reading import read_table
from distr.read.table.rows import Line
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
        visible = [name for name, sheet in sheets.items() if sheet.sheet_state == "visible"]
        offered = [*sheets] if options.use else [n for n in visible if _shows_numbers(sheets[n])]
        offered = offered or [name for name in visible if next(_rows(sheets[name]), None)]
        chosen = names.choose(offered, options.use, "sheet")
        options = replace(options, use=None)  # which has named the sheet, and so no column
        samples = read_table(as_table(_rows(sheets[chosen]), options), options)
    if aside := names.listed(name for name in sheets if name != chosen):
        return samples.noting(f'Read the sheet "{chosen}". Set aside {aside}.')
    return samples


def _shows_numbers(sheet: Any) -> bool:
    numeric = (is_number(c) or entries(c) for _, cells in islice(_rows(sheet), 50) for c in cells)
    return any(numeric)


def _rows(sheet: Any) -> Iterator[Line]:
    sheet.reset_dimensions()  # many writers state them wrongly
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        if any(cells := list(map(as_cell, values))):
            yield line, [*cells, ""]  # as a sheet's rows go on, a header is never one name short
