"""Reads a map from text, as spreadsheets, R and GIS programs save it.

The grid's size is known beforehand, so a row that is wrongly taken for a heading, or for numbers, shows as a wrong
count and is never misread in silence.
"""

from __future__ import annotations

import csv
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.language.diagnostics import Location, ModelError, Source, counted, error
from lsys.language.files import read_source

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_LINE = re.compile(r"(?m)^(?![ \t]*#|\"?sep=).*[^\s,;|\"].*$")  # neither blank nor a remark


class _Row(NamedTuple):
    at: Location
    cells: list[str]

    @property
    def numbers(self) -> int:
        return sum(map(bool, map(_NUMBER.fullmatch, self.cells)))

    def fault(self, column: int, message: str, hint: str) -> ModelError:
        line, start, end = self.at.source.text[self.at.start :][: self.at.length], 0, 0
        for cell in self.cells[: column + 1]:
            start = max(line.find(cell, end), end)
            end = start + len(cell) + 1
        return error(Location(self.at.source, self.at.start + start, len(self.cells[column])), message, hint)


def read_table(path: Path, rows: int, columns: int, largest: float) -> NDArray[np.float64]:
    """Numbers from 0 to `largest`, without the titles, headings and row names around them."""
    separator, found = _split(read_source(path), rows)
    body = _body(found, str(path), rows, columns)
    _check_decimal_marks(body, separator)
    values = np.empty((rows, columns))
    for number, row in enumerate(body):
        if row.numbers < len(row.cells):
            column, cell = next((n, cell) for n, cell in enumerate(row.cells) if not _NUMBER.fullmatch(cell))
            what = f"'{cell[:40]}' is not a number" if cell else f"value {column + 1} of this row is missing"
            raise row.fault(column, what, "every cell needs a plain number, such as 0 or 1234.5")
        if len(row.cells) != columns:
            message = f"this row has {counted(len(row.cells), 'value')}, but the grid has {counted(columns, 'cell')}"
            raise error(row.at, f"{message} along x", "a row has a value for each x, and no row number")
        values[number] = [float(cell.replace(",", ".")) for cell in row.cells]
        for column in map(int, np.flatnonzero((values[number] < 0) | (values[number] > largest))):
            raise row.fault(column, f"'{row.cells[column][:40]}' is not from 0 to {largest:g}", "")
    return values


def _split(source: Source, rows: int) -> tuple[str | None, list[_Row]]:
    """The separator, which is None for spaces, and the rows that are not blank."""
    lines = list(_LINE.finditer(source.text))
    last = [line[0].strip() for line in lines[-rows:]]
    separator = next((mark for mark in ";|\t," if 2 * sum(mark in line for line in last) >= len(last)), None)
    found = []
    for line in lines:
        at = Location(source, line.start(), len(line[0]))
        try:
            cells = next(csv.reader([line[0]], delimiter=separator, skipinitialspace=True)) if separator else None
        except csv.Error as fault:
            raise error(at, f"this row cannot be read: {fault}") from None
        cells = [cell.strip() for cell in cells or line[0].replace('"', " ").split()]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            found.append(_Row(at, cells))
    return separator, found


def _body(found: list[_Row], name: str, rows: int, columns: int) -> list[_Row]:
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
        blank_corner or not any(_NUMBER.fullmatch(row.cells[margin]) for row in body)
    )
    for row in head[:-1] if named and blank_corner else head:
        if row.numbers == sum(map(bool, row.cells)) >= columns or 2 * row.numbers > max(columns, 2):
            count = len(found) - found.index(row)
            hint = "if this row only numbers the columns, delete it; otherwise check `cells = (x, z)`"
            raise error(row.at, f"the map has {counted(count, 'row')} of numbers, {wanted}", hint)
    return [_Row(row.at, row.cells[margin + named :]) for row in body]


def _check_decimal_marks(body: list[_Row], separator: str | None) -> None:
    """A comma or a point is a decimal mark, unless it might separate thousands."""
    marked = {
        mark: [(row, n) for row in body for n, cell in enumerate(row.cells) if mark in cell and _NUMBER.fullmatch(cell)]
        for mark in (",." if separator == ";" or any("," in "".join(row.cells) for row in body) else "")
    }
    if marked and all(marked.values()):
        row, column = min(marked.values(), key=len)[0]
        raise row.fault(column, "the map has numbers with commas and numbers with points", "use one decimal mark only")
    for places in marked.values():
        if places and all(_THOUSANDS.fullmatch(row.cells[column]) for row, column in places):
            row, column = places[0]
            cell = row.cells[column]
            fraction, thousands = cell.replace(",", "."), re.sub("[.,]", "", cell)
            raise row.fault(column, f"'{cell}' may mean {fraction} or {thousands}", f"write {cell}0 or {thousands}")
