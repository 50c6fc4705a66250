"""Tell the header from the titles above it and the samples below."""

import re
from itertools import filterfalse

from distr.read.names import matches
from distr.read.options import Options
from distr.read.table.numbers import bare, is_integer, is_missing, is_number, narrow, parse
from distr.read.table.roles import stems
from distr.read.table.rows import COMMENTS, Row, usual_width

_YEAR = re.compile(r"(19|20)\d\d")
_TITLE_PARTS = 3  # between its commas; with more, a full row of text is the header


def find_header(rows: list[Row], options: Options) -> tuple[Row | None, list[Row]]:
    """The header, if any, and the rows of samples. What comes before both is a title."""
    width = usual_width([row for row in rows if any(map(is_number, row.cells))])
    tail = rows[len(rows) // 2 :]
    tail = [row for row in tail if max(len(row.cells), row.width) >= width] or rows[-1:]
    numeric = [j for j in range(width) if _mostly_numbers([row.cell(j) for row in tail])]
    if not numeric:
        return _above_text(rows, options)

    def is_sample(row: Row) -> bool:
        cells = [row.cell(j) for j in numeric if row.cell(j)]
        return 2 * sum(is_number(cell) or is_missing(cell) for cell in cells) >= max(len(cells), 1)

    def describes(k: int) -> bool:
        """Whether a row under the header has units or questions, where numbers will follow."""
        row, texts = rows[k], [j for j in numeric if not is_missing(rows[k].cell(j))]
        of_classes = options.transpose or _is_asked_for(Row(0, row.cells[:1]), options)
        if of_classes or any(is_number(bare(row.cells[j])) for j in texts):
            return False
        own = sum(not _recurs(row, rows[k + 1 :], j) for j in texts)
        slips = bool(row.cells[0].strip("-"))  # a sample with a name may have one
        return own > slips or {*row.cells} <= {"", "-"}

    for i, row in enumerate(rows[:-1]):
        below = (other for other in rows[i + 1 :] if any(map(other.cell, numeric)))
        following = next(below, rows[i + 1])  # a row that is all gaps shows nothing
        filled = sum(map(bool, row.cells))
        # The rows' names may have no name themselves.
        corner = bool(options.transpose) or (not row.cells[0] and filled > 1)
        if is_sample(row) and (is_sample(following) or row.width >= width):
            named = options.header
            if named is None:
                named = _numbers_are_names(row, rows[i + 1 :], numeric, options)
        elif is_sample(following) and len(row.cells) >= width - 1 and 2 * filled >= width:
            named = options.header is not False
            if not named and filled == 1 < width:
                continue
        elif filled + corner >= max(width, 2) and not row.cells[0].startswith(COMMENTS):
            if _gives_way(row, rows[i + 1 :], numeric, options):
                continue
            named = options.header is not False
        else:
            continue
        if named:
            body = rows[next(filterfalse(describes, range(i + 1, len(rows))), i + 1) :]
            return _aligned(row, width, body), body
        # Without a header, nothing marks a short row of numbers as a title: it is a broken sample.
        start = next((k for k in range(i) if any(map(is_number, rows[k].cells))), i)
        return None, rows[start:]
    return None, rows[-1:] if not any(map(is_number, rows[0].cells)) else rows


def _mostly_numbers(cells: list[str]) -> bool:
    present = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(map(is_number, present)) >= max(len(present), 1)


def _above_text(rows: list[Row], options: Options) -> tuple[Row | None, list[Row]]:
    """Without numbers to go by, a header is a full row whose cells do not come again below it."""
    width = usual_width(rows)
    full = (sum(map(bool, row.cells)) >= max(width - 1, min(width, 2)) for row in rows)
    i = next((i for i, is_full in enumerate(full) if is_full and rows[i].cells[0][:2] != "##"), 0)
    row, body, named = rows[i], rows[i + 1 :], options.header
    if named is None:
        again = sum(_recurs(row, body, j) for j in range(width))
        named = _is_asked_for(row, options) or 2 * again < width
    return (_aligned(row, width, body), body) if named else (None, rows[i:])


def _recurs(row: Row, body: list[Row], j: int) -> bool:
    return bool(row.cell(j)) and any(other.cell(j) == row.cell(j) for other in body)


def _gives_way(row: Row, body: list[Row], numeric: list[int], options: Options) -> bool:
    """Whether a full row of text is a title with commas, or groups the true header's names."""
    following, *body = body
    parts, below = [*filter(None, row.cells)], {*following.cells} - {"", "-"}
    no_wider = len(row.cells) <= max(len(following.cells), following.width)
    if no_wider and len({*parts}) == len(parts) > min(len(below), _TITLE_PARTS):
        return False
    if any(_recurs(following, body, j) for j in range(len(following.cells))):
        return False
    cells = [following.cell(j) for j in numeric if j or following.cell(j)]
    named = len(set(cells)) == len(cells) and not any(is_number(c) or is_missing(c) for c in cells)
    return named and not options.transpose and not _is_asked_for(row, options)


def _is_asked_for(row: Row, options: Options) -> bool:
    """Whether the row holds names that the flags or a saved fit refer to."""
    cells = set(row.cells)
    if options.fitted and all(stems([name]) & cells for name in options.fitted):
        return True
    flags = (*options.annotations.values(), options.id, *options.ignore)
    return any(matches(row.cells, name) for name in flags if name and not is_number(name))


def _aligned(header: Row, width: int, body: list[Row]) -> Row:
    names = [header.cells[0].removeprefix("#").strip(), *header.cells[1:]]
    if header.cells[0] == "#" and len(names) > width:  # "# x y", from numpy.savetxt
        names = names[1:]
    if len(names) == width - 1 and header.width == len(header.cells):
        if not _indexed(body) or (width == 2 and all(map(is_integer, body[0].cells))):
            raise ValueError(
                f"line {header.line} names {len(names)} of {width} columns. Name them all"
                + (", or pass --decimal , if each row is one number." if width == 2 else ".")
            )
        names = ["", *names]  # R's write.table leaves out the name of its row names
    width = max(width, min(header.width, body[-1].width) if body else 0)
    return Row(header.line, names + [""] * (width - len(names)))


def _indexed(body: list[Row]) -> bool:
    """Whether the first column could name the rows: distinct text or whole numbers."""
    cells = {row.cells[0] for row in body}
    return len(cells) == len(body) and all(is_integer(c) or not is_number(c) for c in cells)


def _numbers_are_names(row: Row, body: list[Row], numeric: list[int], options: Options) -> bool:
    """Whether a first row of mostly numbers names the columns, as in ``gene,2019,2020``."""
    if _is_asked_for(row, options):
        return True
    if not row.cells[0] and _indexed(body):
        return True  # pandas' unnamed index
    if options.precomputed:
        return False

    columns = [j for j in numeric if is_number(row.cell(j))]
    cells = [row.cells[j] for j in columns]
    fractional = any(not is_integer(r.cell(j)) for r in body for j in columns)
    counts = len(cells) > 1 and cells == [str(j) for j in range(len(cells))]
    if counts and (fractional or len(cells) > 4):
        return True  # pandas' default names
    years = [all(_YEAR.fullmatch(own.cell(j)) for j in columns) for own in (row, body[0])]
    if len(cells) > 2 and cells == sorted(set(cells)) and years == [True, False]:
        return True

    values = [_rough(cell) for cell in cells]
    ordered = len(cells) > 1 and values in (sorted(set(values)), sorted(set(values), reverse=True))
    if (
        counts
        or any(not is_number(row.cell(j)) and not is_missing(row.cell(j)) for j in numeric)
        or (ordered and fractional and all(map(is_integer, cells)) and _never_whole(body, columns))
        or (ordered and all(_far_from(body, j, v) for j, v in zip(columns, values, strict=True)))
    ):
        raise ValueError(
            f"line {row.line} ({', '.join(row.cells[:4])}{', ...' * (len(row.cells) > 4)}) may be "
            "the column names or a sample. Say which with --header or --no-header."
        )
    return False


def _rough(cell: str) -> float:
    """A value good enough to compare, before the decimal mark is known."""
    cell = narrow(cell)
    return parse(cell, "," if cell.rfind(",") > cell.rfind(".") else ".")


def _never_whole(body: list[Row], columns: list[int]) -> bool:
    return not any(all(is_integer(row.cell(j)) for j in columns) for row in body)


def _far_from(body: list[Row], column: int, value: float) -> bool:
    values = [_rough(row.cell(column)) for row in body if is_number(row.cell(column))]
    if len(values) < 5:
        return False
    low, high = min(values), max(values)
    return not 2 * low - high <= value <= 2 * high - low
