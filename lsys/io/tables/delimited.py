"""Splits one row of delimited text into cells, and says where each cell is.

Arrow's parser reads the regular rows of a table. This is for the lines that it cannot read, such as titles, comments
and short rows, and for the positions that messages need, which no CSV parser gives.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

from lsys.errors import Location, ModelError, Source, error
from lsys.io.tables.cell_text import BLANKS, is_number, is_value

SPACES = " "  # stands for any run of spaces and tabs
WIDE_SPACES = "  "  # stands for a tab, or two or more spaces, so that a cell can hold single spaces

# The separators that are least likely to be in a text by accident come first.
SEPARATORS = (";", "|", "\t", ",", SPACES, WIDE_SPACES)

# A line that starts with # is a comment, unless the # starts one of these cells.
_ERROR_VALUE = r"[A-Z/0]++[!?]|N/?[AVD]\b"  # #DIV/0!, #NAME?, #N/A
_COLOUR_OR_OVERFLOW = r"(?:[0-9A-Fa-f]{6}|##++)[,;\t]"  # #00ff00, or the ##### of a column that was too narrow
_COMMENT_START = re.compile(rf"[ \t]*+#(?!{_ERROR_VALUE}|{_COLOUR_OR_OVERFLOW})")


@dataclass(frozen=True)
class Row:
    """One row of delimited text. Its cells have no quotes and no outer spaces, and the last one is not empty."""

    at: Location
    cells: list[str]
    separator: str
    written_width: int  # the number of cells with the empty ones at the end
    is_comment: bool  # if so, `at` and the cells are the text after the #

    @property
    def end(self) -> int:
        return self.at.start + self.at.length

    @cached_property
    def numbers(self) -> int:
        """How many of the cells are numbers."""
        return sum(1 for cell in self.cells if is_number(cell))

    @cached_property
    def values(self) -> int:
        """How many of the cells are numbers, dates or times."""
        return sum(1 for cell in self.cells if is_value(cell))

    @cached_property
    def filled(self) -> list[str]:
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell]

    @property
    def margin(self) -> int:
        """How many cells at the start are empty."""
        return self.cells.index(self.filled[0])

    @property
    def is_spaced(self) -> bool:
        """Whether spaces separate the cells, so that an empty cell leaves no trace."""
        return self.separator in (SPACES, WIDE_SPACES)

    @property
    def is_padded(self) -> bool:
        """Whether the line has runs of blanks, as aligned text has."""
        return "  " in self.at.source.text[self.at.start : self.end].expandtabs()

    @property
    def is_set_apart(self) -> bool:
        """Whether the line above is empty or a comment."""
        text = self.at.source.text
        start = line_start(text, self.at.start)
        if start == 0:
            return False
        above = split_row(self.at.source, self.separator, line_start(text, start - 1))
        return above.is_comment or not above.cells

    def between_single_spaces(self) -> list[str]:
        """The cells if each space is a separator, so that two spaces enclose an empty cell. R writes them so."""
        text = self.at.source.text
        line = text[self.at.start : line_end(text, self.at.start)]
        return [cell.strip('"') for cell in re.findall(r'(?:^| )("[^"]*"|[^ ]*)', line)]

    def places(self) -> list[Location]:
        """The location of each cell. The row is split again for this, as few rows need locations."""
        matches = _match_cells(self.at.source.text, self.separator, start=self.at.start, end=self.end)
        return [Location(self.at.source, match.start("cell"), len(match["cell"].rstrip())) for match in matches]

    def place(self, column: int) -> Location:
        """The location of a cell, or the end of the row if the row has no such cell."""
        places = self.places()
        if column < len(places):
            return places[column]
        return Location(self.at.source, self.end)

    def fault(self, column: int, message: str, hint: str = "") -> ModelError:
        """An error that points at a cell, for the caller to raise."""
        return error(self.place(column), message, hint)


def split_rows(source: Source, separator: str, start: int = 0) -> Iterator[Row]:
    """The rows from the position `start` on. Rows in which every cell is empty are left out."""
    empty_lines = re.compile(rf"(?:[ \t{re.escape(separator)}]*+\n)*+")  # a spreadsheet can save a million of them
    while start < len(source.text):
        start = next(empty_lines.finditer(source.text, start)).end()
        row = split_row(source, separator, start)
        if row.cells:
            yield row
        start = line_end(source.text, row.end) + 1


def split_row(source: Source, separator: str, start: int) -> Row:
    """The row on the line that begins at the position `start`."""
    text = source.text
    comment_start = _COMMENT_START.match(text, start)
    if comment_start:
        start = comment_start.end()
    end = line_end(text, start)
    line = text[start:end]

    if '"' in line or separator in (SPACES, WIDE_SPACES):
        # A quoted cell may go on over several lines, but not in a comment.
        limit = end if comment_start else len(text)
        matches = list(_match_cells(text, separator, start=start, end=limit))
        cells = [_unquote(match) for match in matches]
        end = matches[-1].end("cell")
    else:
        cells = line.split(separator)

    cells = [cell.strip(BLANKS) for cell in cells]
    written_width = len(cells)
    while cells and not cells[-1]:
        cells.pop()
    if separator in (SPACES, WIDE_SPACES):
        written_width = len(cells)
    return Row(Location(source, start, end - start), cells, separator, written_width, comment_start is not None)


def line_end(text: str, position: int) -> int:
    """The end of the line that holds a position."""
    end = text.find("\n", position)
    return end if end >= 0 else len(text)


def line_start(text: str, position: int) -> int:
    """The start of the line that holds a position."""
    return text.rfind("\n", 0, position) + 1


def _unquote(match: re.Match[str]) -> str:
    if match["quoted"] is None:
        return match["cell"]
    return match["quoted"].replace('""', '"')


def _match_cells(text: str, separator: str, start: int, end: int) -> Iterator[re.Match[str]]:
    """A match of `_cell_pattern` for each cell of the row at `start`."""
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
    if separator in (SPACES, WIDE_SPACES):
        separating = r" \t"
        padding_after_quote = ""
    else:
        separating = re.escape(separator)
        padding_after_quote = padding
    at_cell_end = rf"(?=[ \u00a0]*(?:[{separating}\n]|\Z))"
    quoted_cell = rf'"(?P<quoted>(?:[^"]++|"")*+)"{at_cell_end}{padding_after_quote}'
    plain_cell = rf"[^{separating}\n]*+"
    if separator == WIDE_SPACES:
        plain_cell += r"(?: [^ \t\n]++)*+"
    return re.compile(rf"{padding}(?P<cell>{quoted_cell}|{plain_cell})(?P<separator>[{separating}])?")
