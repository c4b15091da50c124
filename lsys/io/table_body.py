"""Separates the rows of a table from the titles above them, the notes below them and the row names on their left.

Text is dropped only if it cannot be data. Anything doubtful is an error, so that no value is lost in silence.
"""

from __future__ import annotations

import re

from lsys.errors import counted, error
from lsys.io.delimited import Row, is_number

_TOTAL = re.compile(r"(grand )?(total|sum|mean|average)s?:?", re.IGNORECASE)
_LABEL = re.compile(r"[^\W\d][^:]*+:(\s|$)")  # the start of a note such as "Source: the survey"


def check_rows_above_header(header: Row, above: list[Row], below: list[Row]) -> None:
    """Check that the rows above the header, which are skipped, do not look like a part of the table."""
    width = len(header.filled)
    message = f"this row is above the header, which seems to be line {header.at.line}"
    for row in above:
        if _looks_like_data(row, width):
            raise error(row.at, message, "move it below the header, or start it with # if it is a remark")

    # In a table without numbers, a row of values may have been taken for the header.
    follows_other_header = bool(above) and _looks_like_header(above[-1], width) and _are_adjacent(above[-1], header)
    if follows_other_header and not any(row.numbers > 0 for row in below):
        raise error(above[-1].at, message, "if this is the header, check its names; if it is a title, start it with #")


def _looks_like_data(row: Row, width: int) -> bool:
    if row.numbers >= width:
        return True
    # With two columns, a title such as "Plot,7" would look like a row.
    fills_wide_table = width > 2 and len(row.filled) == width
    is_mostly_numbers = 2 * row.numbers > width
    return fills_wide_table and is_mostly_numbers


def _looks_like_header(row: Row, width: int) -> bool:
    return len(row.filled) == width and all(cell.isidentifier() for cell in row.filled)


def _are_adjacent(upper: Row, lower: Row) -> bool:
    """Whether two rows have no other line between them."""
    upper_end = upper.at.start + upper.at.length
    return upper.at.source.text.count("\n", upper_end, lower.at.start) == 1


def drop_titles(rows: list[Row], width: int) -> list[Row]:
    """`rows` without the titles at their start. A title has no number, and fewer than `width` values.

    If all the rows look like titles, none is dropped.
    """
    for index, row in enumerate(rows):
        is_title = row.numbers == 0 and len(row.filled) < width
        if not is_title:
            return rows[index:]
    return rows


def drop_notes(rows: list[Row], width: int) -> list[Row]:
    """`rows` without the notes at their end. A full row has `width` values.

    A note is in words, and could not be a row that has lost some of its values. The first row is never a note.
    """
    end = len(rows)
    for index in reversed(range(1, len(rows))):
        row = rows[index]
        column = _first_filled_column(row)
        text = row.cells[column]
        is_short = len(row.filled) < width
        is_under_number = column < len(rows[0].cells) and is_number(rows[0].cells[column])
        fits_table = not is_short and not is_under_number

        if _starts_with_label(text) and (not fits_table or width == 1):
            end = index
        elif row.numbers > 0 or fits_table:
            break
        elif _is_prose(text):
            is_set_apart = not _are_adjacent(rows[index - 1], row)
            if is_set_apart or (is_short and is_under_number):
                end = index
    return rows[:end]


def _first_filled_column(row: Row) -> int:
    return row.cells.index(row.filled[0])


def _starts_with_label(text: str) -> bool:
    """Whether `text` starts as a note does. "Total:" is not such a label: a row of totals must give an error."""
    return _LABEL.match(text) is not None and not _TOTAL.fullmatch(text)


def _is_prose(text: str) -> bool:
    """Whether `text` has several words, and is not a number with a unit."""
    return " " in text and not text[0].isdigit()


def has_row_names_without_heading(header: Row, body: list[Row]) -> bool:
    """Whether every row starts with a name for which the header has no cell, as R's write.table leaves them.

    The names are quoted, or are the rows' numbers. Between commas they must be quoted, because a decimal comma also
    gives a row one cell too many.
    """
    if any(len(row.cells) != len(header.cells) + 1 for row in body):
        return False
    are_numbered = all(row.cells[0] == str(number) for number, row in enumerate(body, start=1))
    if are_numbered and header.separator != ",":
        return True
    return all(_starts_with_quote(row) for row in (header, *body))


def _starts_with_quote(row: Row) -> bool:
    return row.at.source.text[row.at.start] == '"'


def count_empty_margin(body: list[Row], width: int) -> int:
    """How many columns on the left are empty in every row, and make rows longer than `width`."""
    longest = max((len(row.cells) for row in body), default=0)
    if longest <= width:
        return 0
    empty_columns = min(_first_filled_column(row) for row in body)
    return min(longest - width, empty_columns)


def check_margin(body: list[Row], margin: int) -> None:
    """Check that the first `margin` columns, which have no names, hold only row names and no values."""
    if margin == 0:
        return
    for row in body:
        for column, cell in enumerate(row.cells[:margin]):
            if is_number(cell) and not cell.isdigit():  # a whole number may be the number of the row
                raise row.fault(column, "this value's column has no name", "name it in the header, or delete it")
            if _TOTAL.fullmatch(cell):
                raise row.fault(column, f"a row called '{cell}' is not part of the table", "delete it")


def check_and_pad_rows(body: list[Row], width: int) -> None:
    """Check that no row is too long or has an open quote, and add empty cells to rows shorter than `width`."""
    for row in body:
        if len(row.cells) > width:
            message = f"this row has {counted(len(row.cells), 'value')}, but the table has {counted(width, 'column')}"
            hint = "between commas, write numbers as 1234.5" if row.separator == "," else "each column needs a name"
            raise row.fault(width, message, hint)
        for column, cell in enumerate(row.cells):
            if cell.startswith('"') and cell.count('"') % 2 == 1:
                raise row.fault(column, "this quote is never closed")
        row.cells.extend([""] * (width - len(row.cells)))
