"""A DataFrame, with its index as the identifier."""

from dataclasses import replace
from typing import Any

import pandas as pd

from distr.read.contents import Contents
from distr.read.options import Options
from distr.read.table.numbers import as_cell
from distr.read.table.reading import first_rows, from_header, read_body
from distr.read.table.rows import Row


def read_frame(source: Any, options: Options) -> Contents:
    frame = pd.DataFrame(source.to_pandas() if hasattr(source, "to_pandas") else source)
    titles, index = [str(name).strip() for name in frame.columns], []
    if frame.index.name is not None or not frame.index.equals(pd.RangeIndex(len(frame))):
        index, titles = [len(titles)], [*titles, str(frame.index.name or "")]
    rows = (
        Row(
            line,
            [as_cell(v.tolist() if hasattr(v, "tolist") else v) for v in (*cells, name)][
                : len(titles)
            ],
        )
        for line, (name, *cells) in enumerate(frame.itertuples(name=None), start=1)
    )
    head = first_rows(rows)
    table = from_header(Row(0, titles), head, options, index=index)
    return read_body(replace(table, body=head), rows, options, ends=False)
