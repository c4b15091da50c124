"""Reads a map from text, as spreadsheets, R and GIS programs save it.

The grid's size is known beforehand. So a row that is wrongly taken for a heading, or for numbers, shows as a wrong
count of rows, and the map is never misread in silence.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lsys.errors import counted, error
from lsys.io.data_files import quote_for_message
from lsys.io.tables.cell_text import is_number
from lsys.io.tables.delimited import SPACES, WIDE_SPACES, Row, split_rows
from lsys.io.tables.sheets import Sheet, open_sheets
from lsys.io.tables.table import Table
from lsys.io.tables.table_reader import table_of_rows

_EMPTY_LINE_CHARACTERS = ' \t,;|"'  # a spreadsheet saves an empty row as separators and quotes


def read_text_map(path: Path, *, rows: int, columns: int, largest: float) -> NDArray[np.float64]:
    """Read a table of numbers from 0 to `largest`. Titles, headings, row names and notes around it are skipped."""
    sheet, *other_sheets = open_sheets(path)
    if other_sheets:
        raise error(str(path), "this workbook has several sheets", "save the map in a file of its own")
    separator = _guess_separator(sheet, rows)
    all_rows = [
        row for row in split_rows(sheet.source, separator, sheet.start_of(sheet.first_line)) if not row.is_comment
    ]
    body, first_column = _find_body(all_rows, file_name=str(path), rows=rows, columns=columns)
    for row in body:
        _check_width(row, first_column=first_column, columns=columns)

    table = table_of_rows(sheet, body)
    values = np.column_stack([table.numbers(first_column + x)[0] for x in range(columns)])
    table.check_decimal_marks("map")
    _check_values(table, values, first_column=first_column, largest=largest)
    return values


def _check_width(row: Row, *, first_column: int, columns: int) -> None:
    count = len(row.cells) - first_column
    if count != columns:
        message = f"this row has {counted(count, 'value')}, but the grid has {counted(columns, 'cell')} along x"
        raise error(row.at, message, "a row has a value for each x, and no row number")


def _check_values(table: Table, values: NDArray[np.float64], *, first_column: int, largest: float) -> None:
    is_wrong = ~((values >= 0) & (values <= largest))
    if not is_wrong.any():
        return
    row, x = (int(index) for index in np.argwhere(is_wrong)[0])
    column = first_column + x
    cell = table.columns[column][row]
    if is_number(cell):
        raise table.fault(row, column, f"{quote_for_message(cell)} is not from 0 to {largest:g}")
    message = f"{quote_for_message(cell)} is not a number" if cell else f"value {x + 1} of this row is missing"
    raise table.fault(row, column, message, "write a plain number, such as 0 or 1234.5")


def _guess_separator(sheet: Sheet, rows: int) -> str:
    """The first possible separator that is in at least half of the last `rows` lines, which hold the map."""
    lines = [line.strip() for line in sheet.source.text.split("\n") if line.strip(_EMPTY_LINE_CHARACTERS)]
    map_lines = [line for line in lines if not line.startswith("#")][-rows:]
    candidates = [separator for separator in sheet.separators if separator != WIDE_SPACES]
    for separator in candidates:
        lines_with_separator = [line for line in map_lines if separator in line]
        if 2 * len(lines_with_separator) >= len(map_lines):
            return separator
    return SPACES if SPACES in candidates else candidates[0]


def _find_body(all_rows: list[Row], *, file_name: str, rows: int, columns: int) -> tuple[list[Row], int]:
    """The map's own rows, and its first column. On its left may be empty columns and row names."""
    all_rows = _without_notes_below(all_rows, columns)
    head = all_rows[:-rows]
    body = all_rows[-rows:]
    if len(body) < rows or _starts_with_heading(body):
        numeric_rows = [row for row in all_rows if row.numbers > 0]
        raise error(file_name, _wrong_row_count(found=len(numeric_rows), wanted=rows), "check `cells = (x, z)`")

    margin = min(row.margin for row in body)
    # R and pandas leave the heading of a column of row names empty.
    has_blank_corner = bool(head) and not any(head[-1].cells[: margin + 1])
    has_extra_column = all(len(row.cells) == margin + columns + 1 for row in body)
    starts_with_text = not any(is_number(row.cells[margin]) for row in body)
    has_row_names = has_extra_column and (has_blank_corner or starts_with_text)
    if has_row_names and has_blank_corner:
        head = head[:-1]  # that row is certainly a heading, even if it numbers the columns

    for index, row in enumerate(head):
        if _looks_like_map_row(row, columns):
            hint = "if this row only numbers the columns, delete it; otherwise check `cells = (x, z)`"
            raise error(row.at, _wrong_row_count(found=len(all_rows) - index, wanted=rows), hint)
    first_column = margin + 1 if has_row_names else margin
    return body, first_column


def _without_notes_below(all_rows: list[Row], columns: int) -> list[Row]:
    """The rows without the notes under the map, which are short rows that hold no number."""
    kept = list(all_rows)
    while kept and kept[-1].numbers == 0 and len(kept[-1].cells) < columns:
        kept.pop()
    return kept


def _starts_with_heading(body: list[Row]) -> bool:
    """Whether the rows that should be the map reach up into its heading, because the map is too short."""
    return body[0].numbers == 0 and body[-1].numbers > 0


def _looks_like_map_row(row: Row, columns: int) -> bool:
    """Whether a row is a full row of numbers, or has numbers for more than half of the columns and at least two."""
    is_full_row = row.numbers == len(row.filled) and row.numbers >= columns
    return is_full_row or 2 * row.numbers > max(columns, 2)


def _wrong_row_count(*, found: int, wanted: int) -> str:
    return f"the map has {counted(found, 'row')} of numbers, but the grid has {counted(wanted, 'cell')} along z"
