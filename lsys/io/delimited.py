"""Splits delimited text into rows of cells, and reads cells as numbers.

It accepts the forms that spreadsheets, R and people write, in any country.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from functools import cache
from typing import NamedTuple

from lsys.errors import Location, ModelError, Source, error

# The separators that are least likely to be in a text by accident come first. A space stands for any run of blanks.
SEPARATORS = (";", "|", "\t", ",", " ")
SHOWN_CELL_LENGTH = 40  # a message shows at most this much of a cell

# White space of every width, and the invisible marks that come with pasted text.
_BLANKS = " \t\n\f\v\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\u2060\ufeff"

_GROUP_MARKS = " '\u00a0\u2009\u202f\u2019"  # the spaces and apostrophes that may separate thousands
_SIGN = "[-+\u2212\u2013]?"  # also a typeset minus, or an en dash
_WHOLE_PART = rf"(?:[0-9]++|[1-9][0-9]{{0,2}}(?:[{_GROUP_MARKS}][0-9]{{3}})++)"  # 1234 or 1 234
_EXPONENT = rf"(?:[eE]{_SIGN}[0-9]++)"
_NUMBER = re.compile(rf"{_SIGN}(?:{_WHOLE_PART}(?:[.,][0-9]*+)?|[.,][0-9]++){_EXPONENT}?")
_MAYBE_THOUSANDS = re.compile(_SIGN + "[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234 or 1.234
_TO_PYTHON_NUMBER = str.maketrans(",\u2212\u2013", ".--", _GROUP_MARKS)  # the third argument is deleted

# Excel's way to state the separator, on the first line: sep=;
_SEPARATOR_LINE = re.compile(r'"?sep=(?P<separator>[^\w"\n])"?[,;\t ]*$', re.IGNORECASE | re.MULTILINE)

# A line that starts with # is a comment, unless the # starts one of these cells.
_ERROR_VALUE = r"[A-Z/0]++[!?]|N/?[AVD]\b"  # #DIV/0!, #NAME?, #N/A
_COLOUR_OR_OVERFLOW = r"(?:[0-9A-Fa-f]{6}|##++)[,;\t]"  # #00ff00, or the ##### of a column that was too narrow
_COMMENT_START = re.compile(rf"[ \t]*+#(?!{_ERROR_VALUE}|{_COLOUR_OR_OVERFLOW})")


class Row(NamedTuple):
    """One row of delimited text. Its cells have no quotes and no outer spaces."""

    at: Location
    cells: list[str]
    separator: str
    remark: bool = False  # the row is a comment, and its cells are the text after the #
    margin: int = 0  # how many cells have been cut from the left of the row

    @property
    def numbers(self) -> int:
        """How many of the cells are numbers."""
        return sum(1 for cell in self.cells if is_number(cell))

    @property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell]

    def cut(self, count: int) -> Row:
        """The row without its first `count` cells."""
        if count == 0:
            return self
        return Row(self.at, self.cells[count:], self.separator, self.remark, self.margin + count)

    def place(self, column: int) -> Location:
        """The location of a cell, or the end of the row if the row has no such cell.

        The row is split again for this. Only messages need locations, so a row does not store them.
        """
        source = self.at.source
        matches = _match_cells(source.text, self.separator, start=self.at.start, end=len(source.text))
        for column_in_file, match in enumerate(matches):
            if column_in_file == self.margin + column:
                return Location(source, match.start("cell"), length=len(match["cell"].rstrip()))
        return Location(source, self.at.start + self.at.length)

    def fault(self, column: int, message: str, hint: str = "") -> ModelError:
        """An error that points at a cell, for the caller to raise."""
        return error(self.place(column), message, hint)

    def number(self, column: int) -> float:
        """The number in a cell. A comma is read as a decimal mark; `check_decimal_marks` checks that this is safe."""
        cell = self.cells[column] if column < len(self.cells) else ""
        value = parse_number(cell)
        if value is not None:
            return value
        hint = "write a plain number, such as 0 or 1234.5"
        if not cell:
            raise self.fault(column, f"value {column + 1} of this row is missing", hint)
        raise self.fault(column, f"'{cell[:SHOWN_CELL_LENGTH]}' is not a number", hint)


def parse_number(cell: str) -> float | None:
    """The number in a cell, or None if the cell is not a number. A comma is read as a decimal mark."""
    if not is_number(cell):
        return None
    try:
        return float(cell)  # most cells need no translation, which is slow
    except ValueError:
        return float(cell.translate(_TO_PYTHON_NUMBER))


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def separators(source: Source) -> tuple[str, ...]:
    """The separators that a text may have. There is only one if the text starts with a `sep=` line."""
    separator_line = _SEPARATOR_LINE.match(source.text)
    if separator_line:
        return (separator_line["separator"],)
    return SEPARATORS


def split_rows(source: Source, separator: str) -> Iterator[Row]:
    """The rows of a text. Blank rows are skipped, and so are the empty cells at the end of a row."""
    text = source.text
    separator_line = _SEPARATOR_LINE.match(text)
    start = separator_line.end() + 1 if separator_line else 0
    while start < len(text):
        comment_start = _COMMENT_START.match(text, start)
        is_comment = comment_start is not None
        if comment_start:
            start = comment_start.end()
        line_end = _find_line_end(text, start)
        line = text[start:line_end]

        if '"' in line or separator == " ":
            # A quoted cell may go on over several lines, but not in a comment.
            limit = line_end if is_comment else len(text)
            matches = list(_match_cells(text, separator, start=start, end=limit))
            cells = [_unquote(match) for match in matches]
            row_end = matches[-1].end("cell")
            line_end = _find_line_end(text, row_end)
        else:
            cells = line.split(separator)
            row_end = line_end

        cells = [cell.strip(_BLANKS) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(Location(source, start, row_end - start), cells, separator, is_comment)
        start = line_end + 1


def _find_line_end(text: str, start: int) -> int:
    end = text.find("\n", start)
    return end if end >= 0 else len(text)


def _unquote(match: re.Match[str]) -> str:
    if match["quoted"] is None:
        return match["cell"]
    return match["quoted"].replace('""', '"')


def _match_cells(text: str, separator: str, start: int, end: int) -> Iterator[re.Match[str]]:
    """A match of `_cell_pattern` for each cell of the row at `start`.

    Python's csv module would not tell where the cells are, and lets a stray quote swallow the rest of the file.
    """
    pattern = _cell_pattern(separator)
    while match := pattern.match(text, start, end):
        yield match
        if not match["separator"]:
            return
        start = match.end()


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    """The pattern of one cell.

    Its groups are `cell` (as written), `quoted` (the text inside the quotes, if the cell has quotes), and `separator`
    (if another cell follows).
    """
    # Blanks around a cell are padding, except for those that separate cells.
    padding = "[ \u00a0]*+" if separator == "\t" else "[ \t\u00a0]*+"
    if separator == " ":
        separating = r" \t"
        padding_after_quote = ""
    else:
        separating = re.escape(separator)
        padding_after_quote = padding
    at_cell_end = rf"(?=[ \u00a0]*(?:[{separating}\n]|\Z))"
    quoted_cell = rf'"(?P<quoted>(?:[^"]++|"")*+)"{at_cell_end}{padding_after_quote}'
    plain_cell = rf"[^{separating}\n]*+"
    return re.compile(rf"{padding}(?P<cell>{quoted_cell}|{plain_cell})(?P<separator>[{separating}])?")


class _NumberCell(NamedTuple):
    """A cell whose number has a comma or a point."""

    row: Row
    column: int

    @property
    def text(self) -> str:
        return self.row.cells[self.column]


def check_decimal_marks(rows: Iterable[Row], noun: str = "table") -> None:
    """Check that the commas or points in numbers are decimal marks, and cannot be separators of thousands.

    `noun` is what a message calls the rows.
    """
    first_uses: dict[str, _NumberCell] = {}  # of each mark
    certain_marks: set[str] = set()  # those that some cell shows to be decimal marks
    for row in rows:
        for column, cell in enumerate(row.cells):
            if "," in cell:
                mark = ","
            elif "." in cell:
                mark = "."
            else:
                continue
            if mark in certain_marks or not is_number(cell):
                continue
            if mark not in first_uses:
                first_uses[mark] = _NumberCell(row, column)
            if _is_surely_decimal(mark, cell=cell, separator=row.separator):
                certain_marks.add(mark)

    ambiguous = [use for mark, use in first_uses.items() if mark not in certain_marks]
    if "," in first_uses and "." in first_uses:
        suspects = ambiguous or list(first_uses.values())
        raise _mixed_marks_error(suspects[-1], noun)
    if ambiguous:
        raise _ambiguous_mark_error(ambiguous[0])


def _is_surely_decimal(mark: str, cell: str, separator: str) -> bool:
    """Whether the comma or point in a number cannot be a separator of thousands."""
    # Where points separate thousands, the decimal mark is a comma, and spreadsheets separate cells in another way.
    if mark == "." and separator in (",", " "):
        return True
    return not _MAYBE_THOUSANDS.fullmatch(cell)


def _mixed_marks_error(cell: _NumberCell, noun: str) -> ModelError:
    message = f"the {noun} has numbers with commas and numbers with points"
    hint = f"use one decimal mark, and none between thousands; this is '{cell.text[:SHOWN_CELL_LENGTH]}'"
    return cell.row.fault(cell.column, message, hint)


def _ambiguous_mark_error(cell: _NumberCell) -> ModelError:
    as_fraction = cell.text.replace(",", ".")
    as_thousands = re.sub("[.,]", "", cell.text)
    message = f"'{cell.text}' may mean {as_fraction} or {as_thousands}"
    hint = f"write {cell.text}0 or {as_thousands}"
    return cell.row.fault(cell.column, message, hint)
