"""Fills the columns of a `data` line from a table in a file.

Numbers and dates are converted a column at a time. Each other text is converted only once, however many rows have it.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.errors import error
from lsys.io.calendar_units import EPOCH
from lsys.io.data_files import quote_for_message
from lsys.io.records import Entry
from lsys.io.tables.dates import DateLayout, read_dates
from lsys.io.tables.missing_codes import find_missing_codes
from lsys.io.tables.table import Table, Texts
from lsys.io.tables.wanted import match_headings, plain_heading
from lsys.language.semantics.data_summary import ColumnSummary
from lsys.language.semantics.data_tables import DataColumn, DataTable
from lsys.language.semantics.data_warnings import DataWarnings

Values = NDArray[np.float64]  # a row for each row of the table, and a column for each item of a list
Converter = Callable[[DataColumn, Entry], list[float]]

_MAX_UNKNOWN_HEADINGS = 20  # that get a warning, in one table
_LIST_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+")
_DECIMAL_HINT = 'if the decimal mark is "{mark}", write (decimal = "{mark}") after the file in the model'


class _TextCells(NamedTuple):
    """The cells of one of the table's columns that are still to be converted as text."""

    column: DataColumn
    table_column: int
    found: Texts
    converted: Values  # a row for each different text


class TableImport:
    """The values that one table gives for the columns of a `data` line."""

    def __init__(self, table: Table, data: DataTable, warnings: DataWarnings) -> None:
        self._table = table
        self._data = data
        self._warnings = warnings
        self._indexes = self._match_columns()  # for each declared column, the table's columns that give its values
        self._date_layouts = {column: self._date_layout(column) for column in data.date_columns}
        self._notes: dict[DataColumn, str] = {}
        self.summaries: list[ColumnSummary] = []

    def read(self, convert: Converter) -> dict[DataColumn, Values]:
        """The values of each column. `convert` turns one cell's text into numbers."""
        self._warn_of_headings()
        parts: dict[tuple[DataColumn, int], Values] = {}
        texts = []
        for column, indexes in self._indexes.items():
            if column.kind == "date":
                continue
            for index in indexes:
                parts[column, index], found = self._read_numbers(column, index)
                converted = np.full((len(found.texts), column.list_length or 1), np.nan)
                texts.append(_TextCells(column, index, found, converted))
        dates = {column: self._read_dates(column) for column in self._data.date_columns}
        self._table.check_decimal_marks(how_to_settle=_DECIMAL_HINT)

        self._convert_texts(texts, convert)
        for column, index, found, converted in texts:
            parts[column, index][found.rows] = converted[found.codes]
        result = {}
        for column in self._data.columns:
            values = dates[column] if column in dates else self._merge(column, parts)
            self._fill_missing(column, values)
            result[column] = values
        self._warn_of_empty_row()
        return result

    def labels(self, fallback: str) -> list[str]:
        """For each row, the first of its texts, or else `fallback`."""
        labels = np.full(self._table.row_count, fallback, object)
        for column in reversed(self._data.text_columns):
            for index in self._indexes[column]:
                found = self._table.texts(index)
                texts = np.array([_split_list(text)[0] if text else "" for text in found.texts], object)[found.codes]
                labels = np.where(texts == "", labels, texts)
        return list(labels)

    def unread_headings(self) -> list[str]:
        return [self._table.headings[index] for index in self._unread_columns()]

    # From headings to columns

    def _match_columns(self) -> dict[DataColumn, list[int]]:
        table = self._table
        columns = [column for column in self._data.columns if column.has_own_heading]
        spellings = [spelling for column in columns for spelling in column.spellings]
        found = match_headings(table.headings, spellings, table.sheet.is_unicode)
        indexes: dict[DataColumn, list[int]] = {column: [] for column in self._data.columns}
        for column in columns:
            # A heading in quotes was copied from the file, so the column's own name is only a fallback.
            quoted = [text.value for text in column.declaration.headings if text.value in found]
            for spelling in quoted or column.spellings:
                indexes[column] += self._sole_match(spelling, found.get(spelling, []), is_optional=bool(column.default))
            indexes[column] = sorted(set(indexes[column]))
        ignored = match_headings(table.headings, self._data.ignored_keys, is_unicode=True)
        has_known_heading = any(indexes.values()) or bool(ignored)
        for column in columns:
            is_needed = not column.default or not has_known_heading
            if is_needed and not indexes[column]:
                hint = f'to name a column by its heading, write: {column.name} | "heading"'
                raise table.missing_column_error(column.spellings, hint)
        return indexes

    def _sole_match(self, name: str, indexes: list[int], is_optional: bool) -> list[int]:
        """The one column that a name matches, or none. It is an error if the name could mean several."""
        if len(indexes) <= 1:
            return indexes
        first, second = (self._table.headings[index] for index in indexes[:2])
        at = self._table.heading_place(indexes[1])
        if plain_heading(first) == plain_heading(second):
            raise error(at, f"two columns are called {quote_for_message(second)}", "give one of them another heading")
        if is_optional:
            return []
        message = f"'{name}' could be {quote_for_message(first)} or {quote_for_message(second)}"
        raise error(at, message, f'name one by its heading, as in: {name} | "{first}"')

    def _date_layout(self, column: DataColumn) -> DateLayout:
        table = self._table
        columns = {}
        for part, heading in column.date.headings.items():
            found = match_headings(table.headings, [heading], table.sheet.is_unicode)
            if heading not in found:
                raise table.missing_column_error([heading])
            [columns[part]] = self._sole_match(heading, found[heading], is_optional=False)
        if self._indexes[column]:
            columns["day"] = self._indexes[column][0]
        assert self._data.start is not None
        return DateLayout(columns, column.date.constants, column.date.format, near_year=self._data.start.year)

    def _columns_of(self, column: DataColumn) -> list[int]:
        """The table's columns that a declared column is read from."""
        if column in self._date_layouts:
            return sorted(self._date_layouts[column].columns.values())
        return self._indexes[column]

    def _unread_columns(self) -> list[int]:
        read = {index for column in self._data.columns for index in self._columns_of(column)}
        return [index for index, heading in enumerate(self._table.headings) if heading and index not in read]

    def _warn_of_headings(self) -> None:
        table = self._table
        if table.header is None:
            return
        # A station's file has many columns that no model needs, so there the warning is of those that it lacks.
        if self._data.date_columns:
            for column in self._data.columns:
                if not self._columns_of(column):
                    message = f"the table has no column {quote_for_message(column.spellings[-1])}, so it is the default"
                    self._warnings.warn(table.header.at, message, topic=f"absent {column.name}")
            return

        for column, indexes in self._indexes.items():
            for index in indexes:
                written = table.headings[index]
                declared = [name.name for name in column.declaration.names if name.name.lower() == written.lower()]
                if declared and written not in column.spellings:
                    self._warnings.wrong_case(table.heading_place(index), written, declared[0])
        unknown = (index for index in self._unread_columns() if not self._data.ignores(table.headings[index]))
        with_values = (index for index in unknown if table.columns[index].find(".") is not None)
        for index in islice(with_values, _MAX_UNKNOWN_HEADINGS):
            self._warnings.unknown_key(table.heading_place(index), table.headings[index], self._data)

    # From cells to values

    def _read_numbers(self, column: DataColumn, index: int) -> tuple[Values, Texts]:
        """The values of the cells that are plain numbers, and the cells that must be converted as text."""
        if column.kind == "number":
            numbers, others = self._table.numbers(index)
            if not column.words and not column.list_length:
                self._check_for_missing_codes(column, index, numbers)
                return numbers[:, np.newaxis], others
        return self._blank(column), self._table.texts(index)

    def _blank(self, column: DataColumn) -> Values:
        return np.full((self._table.row_count, column.list_length or 1), np.nan)

    def _check_for_missing_codes(self, column: DataColumn, index: int, numbers: NDArray[np.float64]) -> None:
        """Warn of numbers such as -999. Where a dated table allows missing values, they are read as such."""
        for code in find_missing_codes(numbers):
            has_code = numbers == code
            message = f"{code:g} looks like the mark of a missing value"
            hint = f"to say that it is one, write (missing = {code:g}) after the file in the model"
            if column.may_have_gaps or (column.default and self._data.date_columns):
                message += ", and is read as one"
                numbers[has_code] = np.nan
            else:
                message += ", but is read as a number"
            at = self._table.place(int(has_code.argmax()), index)
            self._warnings.warn(at, message, hint, topic=f"code {code}")

    def _read_dates(self, column: DataColumn) -> Values:
        if column.has_own_heading and not self._indexes[column]:
            return self._blank(column)
        seconds, self._notes[column] = read_dates(self._table, self._date_layouts[column])
        assert self._data.start is not None
        seconds -= (self._data.start - EPOCH).total_seconds()
        return seconds[:, np.newaxis]

    def _convert_texts(self, texts: list[_TextCells], convert: Converter) -> None:
        """Convert the texts in the order of reading, as that order gives them their codes."""
        jobs = []
        for position, cells in enumerate(texts):
            jobs += [(row, position, code) for code, row in enumerate(cells.found.first_rows())]
        table = self._table
        for row, position, code in sorted(jobs):
            column, index, found, converted = texts[position]
            text = found.texts[code]
            if self._is_missing(column, text):
                continue
            if column.kind in ("text", "row", "file"):
                table.check_encoding(text, row, index)
            entry = Entry(
                key=table.headings[index],
                words=_split_list(text),
                locate_key=partial(table.heading_place, index),
                locate_value=partial(table.place, row, index),
                allows_decimal_comma=True,  # `check_decimal_marks` has checked that no comma separates thousands
                is_unicode=True,
            )
            converted[code] = convert(column, entry)

    def _is_missing(self, column: DataColumn, text: str) -> bool:
        """Whether a cell has no value. In a column of text, NA may be a name."""
        if not text:
            return True
        if text.lower() in column.word_values:
            return False
        if column.kind in ("number", ""):
            return self._table.is_missing(text)
        return self._table.is_declared_missing(text)

    def _merge(self, column: DataColumn, parts: dict[tuple[DataColumn, int], Values]) -> Values:
        """The values of a column. The table may have it under several of its names, but a row under only one."""
        if not self._indexes[column]:
            return self._blank(column)
        first, *others = self._indexes[column]
        values = parts[column, first]
        for index in others:
            is_given = ~np.isnan(parts[column, index][:, 0])
            if not np.isnan(values[is_given]).all():
                message = f"'{column.name}' is also given as '{self._table.headings[first]}'"
                raise error(self._table.heading_place(index), message)
            values[is_given] = parts[column, index][is_given]
        return values

    def _fill_missing(self, column: DataColumn, values: Values) -> None:
        table = self._table
        is_missing = np.isnan(values[:, 0])
        indexes = self._columns_of(column)
        summary = ColumnSummary.of(column, values, missing_count=int(is_missing.sum()))
        headings = [table.headings[index] for index in indexes]
        self.summaries.append(summary._replace(headings=headings, note=self._notes.get(column, "")))
        if column.default:
            values[is_missing] = column.default
        elif is_missing.any() and not column.may_have_gaps:
            row = int(is_missing.argmax())
            hint = "fill it in, or start the row with ##"
            if column.kind != "date":
                hint = f"fill it in, or give the column a default in the model, as in: {column.name} = 0"
            raise table.fault(row, indexes[0], f"this row has no '{column.name}'", hint)

    def _warn_of_empty_row(self) -> None:
        """An empty row may stand for missing values, unless the rows have dates, which show what is missing."""
        at = self._table.account.first_empty_row
        if at is not None and not self._data.date_columns:
            hint = "if it is a row of missing values, write NA in it; if not, delete it"
            self._warnings.warn(at, "this empty row is skipped, so the rows below it move up", hint, topic="empty row")


def _split_list(cell: str) -> list[str]:
    """The items of a cell such as `[1, 2, 3]`. Any other cell is one item."""
    if cell[0] == "[" and cell[-1] == "]":
        return _LIST_SEPARATOR.split(cell[1:-1].strip())
    return [cell]
