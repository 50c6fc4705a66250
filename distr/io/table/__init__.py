"""Delimited text as people save it.

The first rows settle the encoding and separator (``rows``), the header (``header``), the way
numbers are written (``numbers``) and what each column is for (``columns``). ``reading`` then holds
every row to that layout, so a wrong guess ends in an error rather than in a wrong value.
"""

from distr.io.table.options import TableOptions
from distr.io.table.reading import read_table

__all__ = ["TableOptions", "read_table"]
