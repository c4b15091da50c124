"""The headings of a table's columns, which the header does not always give one for one."""

from __future__ import annotations

import re
from collections.abc import Sequence

from lsys.io.tables.delimited import SPACES, Row

# The heading of a column of row names, after the table has been through pandas or R.
_UNNAMED_HEADING = re.compile(r"Unnamed: 0|\.\.\.1")


def headings_of(header: Row, rows: Sequence[Row]) -> list[str]:
    """The heading of each column of a table that starts with `rows`. A column of row names has an empty heading."""
    headings = list(header.cells)
    if header.is_spaced and headings[0] == "@" and len(headings) > 1:  # DSSAT marks its header so
        return headings[1:]
    if _has_row_names_without_heading(header, rows):
        headings.insert(0, "")
    for column, heading in enumerate(headings[:-1]):
        if heading and not _UNNAMED_HEADING.fullmatch(heading):
            break
        headings[column] = ""
    return headings


def _has_row_names_without_heading(header: Row, rows: Sequence[Row]) -> bool:
    """Whether every row starts with a name for which the header has no cell, as R's write.table leaves them.

    The names are quoted, or are the rows' numbers. Between commas they must be quoted, because a decimal comma also
    gives a row one cell too many.
    """
    width = len(header.cells) + 1
    are_quoted_numbers = all(_starts_with_quote(row) and row.cells[0].isdigit() for row in rows)
    if rows and are_quoted_numbers and header.separator == SPACES and _starts_with_quote(header):
        return all(width in (len(row.cells), len(row.between_single_spaces())) for row in rows)  # cells may be empty
    if not any(len(row.cells) == width for row in rows):
        return False
    rows = [row for row in rows if row.values > 0] or rows  # without any notes
    if not all(len(row.cells) <= width <= row.written_width for row in rows):
        return False
    are_numbered = all(row.cells[0] == str(number) for number, row in enumerate(rows, start=1))
    if are_numbered and header.separator != ",":
        return True
    return all(_starts_with_quote(row) for row in (header, *rows))


def _starts_with_quote(row: Row) -> bool:
    return row.at.source.text[row.at.start] == '"'
