"""Delimited text as rows of cells, and cells as numbers, in the forms that spreadsheets, R and people write."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from lsys.errors import Location, ModelError, Source, error

SEPARATORS = (";", "|", "\t", ",", " ")  # the least likely to be an accident come first

_BLANKS = " \t\n\f\v\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"
_GROUP_MARKS = " '\u00a0\u2009\u202f\u2019"
_PLAIN = str.maketrans(",\u2212\u2013", ".--", _GROUP_MARKS)
_SIGN = "[-+\u2212\u2013]?"
_NUMBER = re.compile(
    rf"{_SIGN}(?:(?:[0-9]++|[1-9][0-9]{{0,2}}(?:[{_GROUP_MARKS}][0-9]{{3}})++)(?:[.,][0-9]*+)?|[.,][0-9]++)"
    rf"(?:[eE]{_SIGN}[0-9]++)?"
)
_THOUSANDS = re.compile(_SIGN + "[1-9][0-9]{0,2}[.,][0-9]{3}")
_DECLARATION = re.compile(r'"?sep=([^\w"\n])"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)
# A spreadsheet's error values, such as #N/A, and colours are not remarks.
_REMARK = re.compile(r"[ \t]*+#(?![A-Z/0]++[!?]|N/?[AVD]\b|(?:[0-9A-Fa-f]{6}|##++)[,;\t])")


class Row(NamedTuple):
    """Cells without their quotes and outer spaces. A cell's place is worked out only when it is asked for."""

    at: Location
    cells: list[str]
    separator: str
    remark: bool = False  # it follows a #
    margin: int = 0  # how many cells have been cut from its left

    @property
    def numbers(self) -> int:
        return sum(map(is_number, self.cells))

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    def cut(self, count: int) -> Row:
        return Row(self.at, self.cells[count:], self.separator, self.remark, self.margin + count) if count else self

    def place(self, column: int) -> Location:
        source = self.at.source
        for number, cell in enumerate(_cells(source.text, self.at.start, self.separator), -self.margin):
            if number == column:
                return Location(source, cell.start("cell"), len(cell["cell"].rstrip()))
        return Location(source, self.at.start + self.at.length)

    def fault(self, column: int, message: str, hint: str = "") -> ModelError:
        return error(self.place(column), message, hint)

    def number(self, column: int) -> float:
        """A comma is a decimal mark; `check_decimal_marks` says whether that is safe."""
        cell = self.cells[column] if column < len(self.cells) else ""
        if (value := number_in(cell)) is None:
            what = f"'{cell[:40]}' is not a number" if cell else f"value {column + 1} of this row is missing"
            raise self.fault(column, what, "write a plain number, such as 0 or 1234.5")
        return value


def number_in(cell: str) -> float | None:
    try:
        return float(cell) if is_number(cell) else None
    except ValueError:
        return float(cell.translate(_PLAIN))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def separators(source: Source) -> tuple[str, ...]:
    """Those that the text may have: only one, if it starts with a `sep=` line. A space stands for any run of them."""
    declared = _DECLARATION.match(source.text)
    return (declared[1],) if declared else SEPARATORS


def split(source: Source, separator: str) -> Iterator[Row]:
    """The rows that are not blank, without the empty cells at their ends."""
    text, declared = source.text, _DECLARATION.match(source.text)
    start = declared.end() + 1 if declared else 0
    while start < len(text):
        if remark := _REMARK.match(text, start):
            start = remark.end()
        end = text.find("\n", start) % (len(text) + 1)
        line = text[start:end]
        if '"' in line or separator == " ":
            found = list(_cells(text, start, separator, end if remark else len(text)))
            cells = [cell["cell"] if cell["quoted"] is None else cell["quoted"].replace('""', '"') for cell in found]
            end = found[-1].end("cell")
        else:
            cells = line.split(separator)
        cells = [cell.strip(_BLANKS) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(Location(source, start, end - start), cells, separator, bool(remark))
        start = text.find("\n", end) % (len(text) + 1) + 1


def _cells(text: str, start: int, separator: str, end: int | None = None) -> Iterator[re.Match[str]]:
    """Those of one row. The csv module would not tell where they are, and lets a stray quote swallow the file."""
    pattern = _cell_pattern(separator)
    while cell := pattern.match(text, start, len(text) if end is None else end):
        yield cell
        if not cell["more"]:
            return
        start = cell.end()


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    marks = r" \t" if separator == " " else re.escape(separator)
    padding = "[ \u00a0]*+" if separator == "\t" else "[ \t\u00a0]*+"
    quoted = rf'"(?P<quoted>(?:[^"]++|"")*+)"(?=[ \u00a0]*(?:[{marks}\n]|\Z)){"" if separator == " " else padding}'
    return re.compile(rf"{padding}(?P<cell>{quoted}|[^{marks}\n]*+)(?P<more>[{marks}])?")


def check_decimal_marks(rows: Iterable[Row], noun: str = "table") -> None:
    """A comma or a point is a decimal mark, unless it might separate thousands."""
    first: dict[str, tuple[Row, int]] = {}
    certain: set[str] = set()
    for row in rows:
        for column, cell in enumerate(row.cells):
            mark = "," if "," in cell else "." if "." in cell else ""
            if mark and mark not in certain and is_number(cell):
                first.setdefault(mark, (row, column))
                if not _THOUSANDS.fullmatch(cell) or (mark == "." and row.separator in ", "):
                    certain.add(mark)
    doubtful = [place for mark, place in first.items() if mark not in certain]
    if len(first) == 2:
        row, column = (doubtful or list(first.values()))[-1]
        hint = f"use one decimal mark, and none between thousands; this is '{row.cells[column][:40]}'"
        raise row.fault(column, f"the {noun} has numbers with commas and numbers with points", hint)
    for row, column in doubtful:
        cell = row.cells[column]
        fraction, thousands = cell.replace(",", "."), re.sub("[.,]", "", cell)
        raise row.fault(column, f"'{cell}' may mean {fraction} or {thousands}", f"write {cell}0 or {thousands}")
