"""Reads a map from text, as spreadsheets, R and GIS programs save it.

The grid's size is known beforehand, so a row that is wrongly taken for a heading, or for numbers, shows as a wrong
count and is never misread in silence.
"""

from __future__ import annotations

from collections import deque
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from lsys.errors import Source, counted, error
from lsys.io.delimited import Row, check_decimal_marks, is_number, separators, split
from lsys.io.text_files import read_source


def read_table(path: Path, rows: int, columns: int, largest: float) -> NDArray[np.float64]:
    """Numbers from 0 to `largest`, without the titles, headings and row names around them."""
    source = read_source(path)
    found = [row for row in split(source, _separator(source, rows)) if not row.remark]
    body = _body(found, str(path), rows, columns)
    check_decimal_marks(body, "map")
    values = np.empty((rows, columns))
    for number, row in enumerate(body):
        numbers = list(map(row.number, range(len(row.cells))))
        if len(numbers) != columns:
            message = f"this row has {counted(len(row.cells), 'value')}, but the grid has {counted(columns, 'cell')}"
            raise error(row.at, f"{message} along x", "a row has a value for each x, and no row number")
        values[number] = numbers
        for column in map(int, np.flatnonzero((values[number] < 0) | (values[number] > largest))):
            raise row.fault(column, f"'{row.cells[column][:40]}' is not from 0 to {largest:g}")
    return values


def _separator(source: Source, rows: int) -> str:
    """The first that is in at least half of the map's lines."""
    lines = (line.strip() for line in source.text.split("\n") if line.strip(' \t,;|"'))
    last, marks = deque((line for line in lines if not line.startswith("#")), rows), separators(source)
    return next((mark for mark in marks if 2 * sum(mark in line for line in last) >= len(last)), marks[-1])


def _body(found: list[Row], name: str, rows: int, columns: int) -> list[Row]:
    """The map's own rows, without an empty margin or names on their left."""
    while found and not found[-1].numbers and len(found[-1].cells) < columns:
        found.pop()  # a note under the map
    head, body = found[:-rows], found[-rows:]
    wanted = f"but the grid has {counted(rows, 'cell')} along z"
    if len(body) < rows or (not body[0].numbers and body[-1].numbers):
        count = sum(row.numbers > 0 for row in found)
        raise error(name, f"the map has {counted(count, 'row')} of numbers, {wanted}", "check `cells = (x, z)`")
    margin = min(next(n for n, cell in enumerate(row.cells) if cell) for row in body)
    blank_corner = bool(head) and not any(head[-1].cells[: margin + 1])  # as R and pandas mark a column of row names
    named = all(len(row.cells) == margin + columns + 1 for row in body) and (
        blank_corner or not any(is_number(row.cells[margin]) for row in body)
    )
    for row in head[:-1] if named and blank_corner else head:
        if row.numbers == sum(map(bool, row.cells)) >= columns or 2 * row.numbers > max(columns, 2):
            count = len(found) - found.index(row)
            hint = "if this row only numbers the columns, delete it; otherwise check `cells = (x, z)`"
            raise error(row.at, f"the map has {counted(count, 'row')} of numbers, {wanted}", hint)
    return [row.cut(margin + named) for row in body]
