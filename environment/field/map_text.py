"""Reads a map from text, as spreadsheets, R and GIS programs save it.

The grid's size is known beforehand. So a row that is wrongly taken for a heading, or for numbers, shows as a wrong
count of rows, and the map is never misread in silence.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lsys.errors import Source, counted, error
from lsys.io.delimited import Row, check_decimal_marks, is_number, separators, split_rows
from lsys.io.text_files import read_source

_EMPTY_LINE_CHARACTERS = ' \t,;|"'  # a spreadsheet saves an empty row as separators and quotes
_SHOWN_CHARACTERS = 40  # of a cell, in a message


def read_text_map(path: Path, *, rows: int, columns: int, largest: float) -> NDArray[np.float64]:
    """Read a table of numbers from 0 to `largest`. Titles, headings, row names and notes around it are skipped."""
    source = read_source(path)
    separator = _guess_separator(source, rows)
    all_rows = [row for row in split_rows(source, separator) if not row.remark]
    body = _find_body(all_rows, file_name=str(path), rows=rows, columns=columns)
    check_decimal_marks(body, "map")
    values = np.empty((rows, columns))
    for index, row in enumerate(body):
        values[index] = _read_row(row, columns=columns, largest=largest)
    return values


def _read_row(row: Row, *, columns: int, largest: float) -> NDArray[np.float64]:
    values = np.array([row.number(column) for column in range(len(row.cells))], np.float64)
    if len(values) != columns:
        message = f"this row has {counted(len(values), 'value')}, but the grid has {counted(columns, 'cell')} along x"
        raise error(row.at, message, "a row has a value for each x, and no row number")
    is_wrong = (values < 0) | (values > largest)
    if is_wrong.any():
        column = int(is_wrong.argmax())
        raise row.fault(column, f"'{row.cells[column][:_SHOWN_CHARACTERS]}' is not from 0 to {largest:g}")
    return values


def _guess_separator(source: Source, rows: int) -> str:
    """The first possible separator that is in at least half of the last `rows` lines, which hold the map."""
    lines = [line.strip() for line in source.text.split("\n") if line.strip(_EMPTY_LINE_CHARACTERS)]
    map_lines = [line for line in lines if not line.startswith("#")][-rows:]
    candidates = separators(source)
    for separator in candidates:
        lines_with_separator = [line for line in map_lines if separator in line]
        if 2 * len(lines_with_separator) >= len(map_lines):
            return separator
    return candidates[-1]


def _find_body(all_rows: list[Row], *, file_name: str, rows: int, columns: int) -> list[Row]:
    """The map's own rows, without the empty columns and the row names on their left."""
    all_rows = _without_notes_below(all_rows, columns)
    head = all_rows[:-rows]
    body = all_rows[-rows:]
    if len(body) < rows or _starts_with_heading(body):
        numeric_rows = [row for row in all_rows if row.numbers > 0]
        raise error(file_name, _wrong_row_count(found=len(numeric_rows), wanted=rows), "check `cells = (x, z)`")

    margin = min(_leading_empty_cells(row) for row in body)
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
    return [row.cut(first_column) for row in body]


def _without_notes_below(all_rows: list[Row], columns: int) -> list[Row]:
    """The rows without the notes under the map, which are short rows that hold no number."""
    kept = list(all_rows)
    while kept and kept[-1].numbers == 0 and len(kept[-1].cells) < columns:
        kept.pop()
    return kept


def _starts_with_heading(body: list[Row]) -> bool:
    """Whether the rows that should be the map reach up into its heading, because the map is too short."""
    return body[0].numbers == 0 and body[-1].numbers > 0


def _leading_empty_cells(row: Row) -> int:
    return next(column for column, cell in enumerate(row.cells) if cell)


def _looks_like_map_row(row: Row, columns: int) -> bool:
    """Whether a row is a full row of numbers, or has numbers for more than half of the columns and at least two."""
    filled_cells = [cell for cell in row.cells if cell]
    is_full_row = row.numbers == len(filled_cells) and row.numbers >= columns
    return is_full_row or 2 * row.numbers > max(columns, 2)


def _wrong_row_count(*, found: int, wanted: int) -> str:
    return f"the map has {counted(found, 'row')} of numbers, but the grid has {counted(wanted, 'cell')} along z"
