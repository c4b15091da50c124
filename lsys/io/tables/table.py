"""A table that has been split into cells, and its columns as numbers and as texts."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.errors import Location, ModelError, error, suggestion
from lsys.io.data_files import quote_for_message
from lsys.io.tables.cell_text import (
    is_missing,
    maybe_thousands_pattern,
    number_with_mark_pattern,
    parse_number,
)
from lsys.io.tables.cells import Cells, Indexes, first_rows
from lsys.io.tables.delimited import SPACES, WIDE_SPACES, Row, split_row
from lsys.io.tables.sheets import Sheet
from lsys.io.tables.skipped_lines import LineAccount
from lsys.io.tables.table_body import Body
from lsys.io.tables.wanted import TableOptions

_PLAIN_NUMBER = r"^-?[0-9]+(?:[.][0-9]+)?(?:[eE][-+]?[0-9]+)?$"
_PLAIN_CHARACTERS = "0123456789.-"
_MAX_LISTED_HEADINGS = 80

# Text in another code page, when it is read as Windows-1252, has rare signs, runs of accents, or capitals inside words.
_WESTERN_SIGNS = "\u00a0-\u00ff\u0152\u0153\u20ac\u2030\u2013\u2014\u2018\u2019\u201c\u201d\u2026"
_NOT_WESTERN = re.compile(
    rf"[^\x00-\x7f{_WESTERN_SIGNS}]|[^\x00-\x7f]{{4}}|[\u00c0-\u00ff]{{3}}|[a-z][\u00c0-\u00d6\u00d8-\u00de]"
)


class Texts(NamedTuple):
    """Some cells of a column, with each different text listed once."""

    texts: list[str]
    rows: Indexes  # the rows of these cells
    codes: Indexes  # for each of `rows`, the index of its text

    @classmethod
    def of(cls, cells: Cells, rows: Indexes | None = None) -> Texts:
        if rows is None:
            texts, codes = cells.distinct()
            return cls(texts, np.arange(len(cells)), codes)
        texts, codes = cells.take(rows).distinct()
        return cls(texts, rows, codes)

    def first_rows(self) -> list[int]:
        """For each text, the first row that has it."""
        return [int(row) for row in self.rows[first_rows(self.codes, len(self.texts))]]


class _Cell(NamedTuple):
    row: int
    column: int


class Table:
    """The rows of a table under its headings. Rows and columns are counted from 0."""

    def __init__(
        self,
        sheet: Sheet,
        *,
        separator: str,
        header: Row | None,
        headings: Sequence[str],
        body: Body,
        account: LineAccount,
        options: TableOptions,
    ) -> None:
        self.sheet = sheet
        self.separator = separator
        self.header = header  # None if the file has no header, and the headings are the caller's names
        self.headings = headings  # that of a margin, or of a column of row names, is empty
        self.columns = body.columns
        self.lines = body.lines
        self.account = account
        self.options = options
        self._number_columns: list[int] = []  # those that `numbers` has read

    @property
    def row_count(self) -> int:
        return len(self.lines)

    # Places

    def row_at(self, row: int) -> Location:
        return self.sheet.line_location(int(self.lines[row]))

    def row_locator(self) -> Callable[[int], Location]:
        """A function like `row_at` that does not keep the cells in memory."""
        sheet = self.sheet
        lines = self.lines
        return lambda row: sheet.line_location(int(lines[row]))

    def place(self, row: int, column: int) -> Location:
        """The location of a cell. That of a cell in a short row of aligned text is the whole row."""
        split = split_row(self.sheet.source, self.separator, self.row_at(row).start)
        if split.is_spaced and len(split.cells) < len(self.headings):
            return split.at
        return split.place(column)

    def heading_place(self, column: int) -> Location:
        """The location of a column's heading, or in a table without a header that of its first cell."""
        if self.header is None:
            return self.place(0, column)
        return self.header.place(max(0, column + len(self.header.cells) - len(self.headings)))

    def fault(self, row: int, column: int, message: str, hint: str = "") -> ModelError:
        """An error that points at a cell, for the caller to raise."""
        return error(self.place(row, column), message, hint)

    def missing_column_error(self, names: Sequence[str], how_to_name: str = "") -> ModelError:
        """The error for a column that has none of these names. `how_to_name` is the hint if no heading is similar."""
        existing = [heading for heading in self.headings if heading]
        listed = ", ".join(map(quote_for_message, existing[:_MAX_LISTED_HEADINGS]))
        if len(existing) > _MAX_LISTED_HEADINGS:
            listed += f" and {len(existing) - _MAX_LISTED_HEADINGS:,} more"
        message = f"the table has no column {' or '.join(map(quote_for_message, names))}; it has {listed}"
        hint = suggestion(names[-1], existing, cutoff=0.8) or how_to_name
        return error(self.header.at if self.header else self.sheet.source.name, message, hint)

    # Values

    def is_missing(self, cell: str) -> bool:
        """Whether a cell of a column of numbers or dates has no value."""
        return is_missing(cell) or self.is_declared_missing(cell)

    def is_declared_missing(self, cell: str) -> bool:
        """Whether the user has said that this cell stands for a missing value."""
        if cell.lower() in self.options.missing_texts:
            return True
        return bool(self.options.missing_numbers) and parse_number(cell) in self.options.missing_numbers

    def texts(self, column: int) -> Texts:
        """All the cells of a column."""
        return Texts.of(self.columns[column])

    def check_encoding(self, text: str, row: int, column: int) -> None:
        """Check that a cell that is used as text does not depend on a wrong guess of the file's code page."""
        if not self.sheet.is_unicode and _NOT_WESTERN.search(text):
            message = "the file does not say how this text is encoded, and it is not Western text in Windows-1252"
            raise self.fault(row, column, message, "save it as CSV UTF-8")

    def numbers(self, column: int) -> tuple[NDArray[np.float64], Texts]:
        """A column as finite numbers, and its cells that are neither numbers nor missing. Both give NaN.

        Call `check_decimal_marks` after the last column.
        """
        self._remove_thousands_marks(column)
        cells = self.columns[column]
        self._number_columns.append(column)
        values = np.empty(len(cells))
        end = 0
        for part in cells.parts():
            end += len(part)
            values[end - len(part) : end] = _read_plain_numbers(part)
        for code in self.options.missing_numbers:
            values[values == code] = np.nan

        others = Texts.of(cells, np.flatnonzero(~np.isfinite(values)))
        numbers = [parse_number(text) for text in others.texts]
        values[others.rows] = np.array(numbers, np.float64)[others.codes]  # None becomes NaN
        is_no_value = np.isinf(values[others.rows]) | np.isin(values[others.rows], list(self.options.missing_numbers))
        values[others.rows[is_no_value]] = np.nan

        is_missing_text = np.array([self.is_missing(text) for text in others.texts], np.bool_)
        is_unread = np.isnan(values[others.rows]) & ~is_missing_text[others.codes]
        return values, Texts.of(cells, others.rows[is_unread])

    def _remove_thousands_marks(self, column: int) -> None:
        """If the user has stated the decimal mark, the other mark can separate thousands, as in 1.250,5."""
        if self.options.decimal is None:
            return
        mark = "," if self.options.decimal == "." else "."
        grouped = f"^-?[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+(?:[{self.options.decimal}][0-9]*)?$"
        cells = self.columns[column]
        if cells.has_any(mark) and cells.find(f"[0-9][{mark}]|[{mark}][0-9]", unless=grouped) is None:
            self.columns[column] = cells.replaced(mark, "")

    def check_decimal_marks(self, noun: str = "table", how_to_settle: str = "") -> None:
        """Check that the commas or points in the numbers that were read cannot be separators of thousands."""
        stated = self.options.decimal
        first_uses = {}
        for mark in ",.":
            use = self._first_number_with(mark)
            if use is not None:
                first_uses[mark] = use
            elif mark == "," and stated != "," and self._has_decimal_points():
                return

        suspects = [use for mark, use in first_uses.items() if not self._is_surely_decimal(mark)]
        if stated is not None:
            for mark, use in first_uses.items():
                if mark != stated:
                    raise self._mark_error(use, f"has '{mark}', but the decimal mark is '{stated}'", "")
        elif len(first_uses) == 2:
            use = max(suspects or first_uses.values())
            message = f"the {noun} has numbers with commas and numbers with points"
            sure_marks = [mark for mark in first_uses if self._is_surely_decimal(mark)]
            hint = how_to_settle.format(mark=sure_marks[0]) if len(sure_marks) == 1 else ""
            raise self.fault(*use, message, hint or "use one decimal mark, and none between thousands")
        elif suspects:
            text = self.columns[suspects[0].column][suspects[0].row]
            as_thousands = re.sub("[.,]", "", text)
            hint = how_to_settle.format(mark=next(iter(first_uses))) or f"write {text}0 or {as_thousands}"
            raise self._mark_error(suspects[0], f"may mean {text.replace(',', '.')} or {as_thousands}", hint)

    def _has_decimal_points(self) -> bool:
        """Whether the separator shows that. Where points separate thousands, spreadsheets use neither of these."""
        return self.separator in (",", SPACES, WIDE_SPACES)

    def _is_surely_decimal(self, mark: str) -> bool:
        """Whether some cell of the table shows that a mark does not separate thousands."""
        if mark == "." and self._has_decimal_points():
            return True
        pattern = number_with_mark_pattern(mark)
        columns = [self.columns[column] for column in self._number_columns] + self.columns  # the likeliest first
        return any(cells.find(pattern, unless=maybe_thousands_pattern(mark)) is not None for cells in columns)

    def _first_number_with(self, mark: str) -> _Cell | None:
        """The first number with this decimal mark among those that were read, in the order of reading."""
        columns = [column for column in self._number_columns if self.columns[column].has_any(mark)]
        rows = {column: self.columns[column].find(number_with_mark_pattern(mark)) for column in columns}
        return min((_Cell(row, column) for column, row in rows.items() if row is not None), default=None)

    def _mark_error(self, cell: _Cell, problem: str, hint: str) -> ModelError:
        return self.fault(*cell, f"{quote_for_message(self.columns[cell.column][cell.row])} {problem}", hint)


def _read_plain_numbers(cells: Cells) -> NDArray[np.float64]:
    """The cells that are numbers of the most usual forms, and NaN for the others."""
    is_plain = cells.made_of(_PLAIN_CHARACTERS)
    numbers = cells.as_floats() if is_plain.all() else None
    if numbers is not None:
        return numbers

    if cells.has_any(","):
        cells = cells.replaced(",", ".")
        is_plain = cells.made_of(_PLAIN_CHARACTERS)
    rows = np.flatnonzero(is_plain)
    numbers = cells.take(rows).as_floats()
    if numbers is None or cells.has_any("eE"):
        rows = np.flatnonzero(cells.matching(_PLAIN_NUMBER))
        numbers = cells.take(rows).as_floats()
    values = np.full(len(cells), np.nan)
    values[rows] = numbers
    return values
