"""Reads a table with named columns, from among the titles, notes and margins that people save around it."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from lsys.errors import Location, Source, error
from lsys.io import table_body, table_header
from lsys.io.delimited import SHOWN_CELL_LENGTH, Row, check_decimal_marks, is_number, split_rows
from lsys.io.text_files import is_unicode, read_source

# A spreadsheet writes TRUE and FALSE in its user's language.
_TRUE_WORDS = ("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar")
_FALSE_WORDS = ("false", "falsch", "faux", "falso", "onwaar")
TRUTHS = dict.fromkeys(_TRUE_WORDS, 1.0) | dict.fromkeys(_FALSE_WORDS, 0.0)

_WORKBOOK_SUFFIXES = (".xls", ".xlsx", ".xlsm", ".ods", ".numbers")

_FORMULA_SIGNS = "=+\\-@\uff1d\uff0b\uff0d\uff20"  # = + - @, and their full-width forms
_FORMULA_START = re.compile(rf"[\t\r]|[\s\ufeff\u200b\"]*+[{_FORMULA_SIGNS}]")
# The sign is optional so that a long run of line ends is matched once, and not tried again from each line end.
_INNER_CELL_START = re.compile(rf"(?P<separator>[;\t\r\n][\s\"]*+)(?P<sign>[{_FORMULA_SIGNS}])?")


def escape_formulas(cell: str) -> str:
    """`cell` made safe to write to a CSV file: an apostrophe goes before what a spreadsheet would run as a formula.

    A formula may also follow a semicolon, tab or line end, where a spreadsheet set to another separator starts a cell.
    """
    if _FORMULA_START.match(cell):
        cell = "'" + cell
    return _INNER_CELL_START.sub(_escape_inner_formula, cell)


def _escape_inner_formula(match: re.Match[str]) -> str:
    if match["sign"]:
        return f"{match['separator']}'{match['sign']}"
    return match[0]


class NamedTable(NamedTuple):
    """A table whose columns have names. Every row has a cell for each name, though the cell may be empty."""

    names: tuple[str, ...]
    header: Row | None  # None if the file has no header, and the caller gave the names
    rows: list[Row]
    is_unicode: bool = True  # if not, the file's code page is a guess

    def texts(self, column: int) -> list[str]:
        """The cells of a column as text. Text that depends on a guessed code page is an error."""
        if not self.is_unicode:
            for row in self.rows:
                cell = row.cells[column]
                if not cell.isascii() and not is_number(cell):
                    raise row.fault(column, "the file does not say how this text is encoded", "save it as CSV UTF-8")
        return [row.cells[column] for row in self.rows]

    def numbers(self, column: int) -> list[float]:
        """The cells of a column as numbers."""
        return [cell_number(row, column) for row in self.rows]


def cell_number(row: Row, column: int) -> float:
    """A cell of a table as a finite number. TRUE is 1 and FALSE is 0."""
    cell = row.cells[column]
    if cell.lower() in TRUTHS:
        return TRUTHS[cell.lower()]
    value = row.number(column)
    if math.isinf(value):
        raise row.fault(column, f"'{cell[:SHOWN_CELL_LENGTH]}' is too large a number")
    return value


def read_named_table(
    path: Path,
    known: Collection[str] = (),
    columns: Sequence[str] = (),
    asked_at: Location | None = None,
    required: int | None = None,
) -> NamedTable:
    """The table in a file of delimited text.

    The header is the row with the most names from `known` or `columns`, ignoring case. These names get the caller's
    spelling, and other names stay as they are written.

    If the file has no such row and `columns` are given, the table has no header and its columns are `columns`. Rows
    then need only the first `required` of the columns; by default, all. `asked_at` is the text that names the file.
    """
    if path.suffix.lower() in _WORKBOOK_SUFFIXES:
        raise error(asked_at or str(path), f"'{path.name}' is a workbook", "save it as CSV")
    if required is None:
        required = len(columns)
    source = read_source(path, asked_at)
    samples = table_header.sample_rows(source)

    known_names = {*known, *columns}
    majority_of_required = required // 2 + 1
    header = table_header.find_header_by_names(samples, known_names, min_names=majority_of_required)
    if header is None and not columns:
        header = table_header.guess_header(source, samples)

    if header is None:
        table = _read_without_header(source, samples, tuple(columns), required)
    else:
        table = _read_under_header(header, known_names)
    check_decimal_marks(table.rows)
    return table._replace(is_unicode=is_unicode(source, path))


def _read_under_header(header: Row, known_names: Collection[str]) -> NamedTable:
    """The table under a header, without the notes below it and the row names on its left."""
    rows = _rows_without_comments(header.at.source, header.separator)
    above = [row for row in rows if row.at.start < header.at.start]
    # A file that was joined from several files repeats the header.
    below = [row for row in rows if row.at.start > header.at.start and row.cells != header.cells]
    table_body.check_rows_above_header(header, above=above, below=below)

    body = table_body.drop_notes(below, width=len(header.filled))
    if table_body.has_row_names_without_heading(header, body):
        body = [row.cut(1) for row in body]

    margin = table_header.count_unnamed_columns(header)
    table_body.check_margin(body, margin)
    header = header.cut(margin)
    body = [row.cut(margin) for row in body]

    names = table_header.read_column_names(header, known_names)
    table_body.check_and_pad_rows(body, width=len(names))
    return NamedTable(names, header, body)


def _read_without_header(
    source: Source, samples: table_header.RowSamples, names: tuple[str, ...], required: int
) -> NamedTable:
    """The table in a file that has no header, without its titles, notes and empty margin."""
    separator = table_header.guess_separator(samples, min_width=required, max_width=len(names))
    rows = [] if separator is None else _rows_without_comments(source, separator)
    body = table_body.drop_titles(rows, width=required)
    body = table_body.drop_notes(body, width=required)
    margin = table_body.count_empty_margin(body, width=len(names))
    body = [row.cut(margin) for row in body]
    table_body.check_and_pad_rows(body, width=len(names))
    return NamedTable(names, header=None, rows=body)


def _rows_without_comments(source: Source, separator: str) -> list[Row]:
    return [row for row in split_rows(source, separator) if not row.remark]
