"""The tables that collect the values of a model's `data` lines while the files are read."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Collection
from datetime import datetime
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from lsys.errors import Location, error
from lsys.io.tables.wanted import Wanted, WantedColumn
from lsys.language import syntax as tree
from lsys.language.builtins import constant
from lsys.language.clock import CALENDAR_EXAMPLE, Clock, with_dates_as_numbers
from lsys.language.semantics.data_options import read_date_options, read_file_options
from lsys.language.semantics.scopes import DataArray

YES_OR_NO = {"yes": 1.0, "on": 1.0, "no": 0.0, "off": 0.0}  # YAML's words for true and false

_RESERVED_NAMES = ("count", "file")  # all data has `NAME.count` and `NAME.file`


class DataColumn:
    """One declared column, with the values that have been read for it."""

    def __init__(self, declaration: tree.Column, clock: Clock | None, *, is_in_series: bool) -> None:
        self.declaration = declaration
        self.kind = declaration.kind
        self.name = declaration.names[0].name
        self.spellings = [name.name for name in declaration.names] + [text.value for text in declaration.headings]
        self.words = [word for word, _ in declaration.words]  # as the model spells them
        self.word_values = {word.lower(): constant(value) for word, value in declaration.words}
        self.date = read_date_options(declaration.date_options)
        self.default = _default_values(declaration, clock)  # empty if every row must give a value
        # A column whose default is a list holds a list of that length in each row.
        self.list_length = len(self.default) if isinstance(declaration.default, list) else None
        self.may_have_gaps = is_in_series and self.kind != "date" and not self.list_length
        if self.kind == "date":
            _check_date_column(declaration, clock)

        self.values = array("d")  # row by row
        self.row_cache: dict[str, float] = {}  # for a `row of` column: the row that each name was found to mean

    @property
    def has_own_heading(self) -> bool:
        """Whether a table has this column. It does not if this is a date whose parts are all in other columns."""
        return not self.date.has("day")


def _default_values(column: tree.Column, clock: Clock | None) -> list[float]:
    """The default of a column as a list of numbers."""
    if column.default is None:
        return []
    if not isinstance(column.default, list):
        return [constant(with_dates_as_numbers(column.default, clock))]
    values = [constant(item) for item in column.default if not isinstance(item, list)]
    if len(values) < len(column.default):
        raise error(column.names[0].at, "a column's default is a number or a list of numbers, with no list inside")
    return values


def _check_date_column(column: tree.Column, clock: Clock | None) -> None:
    at = column.names[0].at
    if clock is None or clock.start is None:
        raise error(at, "a date column needs a clock that has a start", f"as in {CALENDAR_EXAMPLE}")
    if column.words or isinstance(column.default, list):
        raise error(at, "a date column takes no words and no lists")


class RowPlaces(NamedTuple):
    """Where the rows of one file are."""

    first_row: int  # in the whole table
    locate: Callable[[int], Location]  # takes a row of the file


class DataTable:
    """One `data` line, with the rows that have been read for it from all its files."""

    def __init__(self, declaration: tree.DataDeclaration, clock: Clock | None, called_names: Collection[str]) -> None:
        """`called_names` are the names of all the functions that the model calls."""
        self.name = declaration.name
        self.ignored_keys = declaration.ignored  # they may have wildcards
        self.options = read_file_options(declaration.options)
        self.start: datetime | None = clock.start if clock else None  # dates are stored as seconds since then
        # The model reads a series at a time, as in `weather.tmin(now())`.
        self.is_series = any(f"{self.name}.{column.names[0].name}" in called_names for column in declaration.columns)
        self.columns = [DataColumn(column, clock, is_in_series=self.is_series) for column in declaration.columns]
        self.text_columns = [column for column in self.columns if column.kind == "text"]
        self.date_columns = [column for column in self.columns if column.kind == "date"]
        self.columns_by_spelling = _index_by_spelling(self.columns)

        # For each row, the number of its file. Files that a `file of` column names count from 1, and others are 0.
        self.row_files = array("d")
        self.row_places: list[RowPlaces] = []
        self.file_numbers: dict[Path, int] = {}
        self.labels: list[str] = []  # for each row, if there is a text column
        self.rows_by_name: dict[str, int] = {}  # by normalised label or file name, for `row of` columns to look up

    @property
    def row_count(self) -> int:
        return len(self.row_files)

    def ignores(self, key: str) -> bool:
        return any(fnmatchcase(key.lower(), pattern.lower()) for pattern in self.ignored_keys)

    def locate_row(self, row: int) -> Location:
        places = next(places for places in reversed(self.row_places) if places.first_row <= row)
        return places.locate(row - places.first_row)

    def wanted(self) -> Wanted:
        """What the reader of tables must know about the columns."""
        columns = []
        for column in self.columns:
            if column.has_own_heading:
                is_text = column.kind in ("text", "row", "file")
                columns.append(WantedColumn(column.spellings, is_required=not column.default, takes_any_text=is_text))
        headings = {heading.lower() for column in columns for heading in column.headings}
        for column in self.date_columns:
            for heading in column.date.headings.values():
                if heading.lower() not in headings:
                    headings.add(heading.lower())
                    columns.append(WantedColumn([heading], is_required=True))
        words = {*YES_OR_NO, *(word for column in self.columns for word in column.word_values)}
        return Wanted(columns, ignored=self.ignored_keys, words=words, options=self.options)

    def arrays(self) -> dict[str, DataArray]:
        """The arrays that the model sees, by full name. Data without rows still has a row 0, with the defaults."""
        stored_rows = max(self.row_count, 1)
        arrays = {
            f"{self.name}.count": DataArray(shape=(), values=[self.row_count]),
            f"{self.name}.file": DataArray(shape=(stored_rows,), values=self.row_files or [0]),
        }
        for column in self.columns:
            shape = (stored_rows, column.list_length) if column.list_length else (stored_rows,)
            values = column.values or column.default or [0]
            arrays[f"{self.name}.{column.name}"] = DataArray(shape, values)
        return arrays


def _index_by_spelling(columns: list[DataColumn]) -> dict[str, DataColumn]:
    """The columns by each of their names and headings. No name may be reserved, or belong to two columns."""
    columns_by_spelling: dict[str, DataColumn] = {}
    for column in columns:
        for name in column.declaration.names:
            if name.name in _RESERVED_NAMES:
                hint = f'give the column another name, as in: number | "{name.name}"'
                raise error(name.at, f"this data already has a '{name.name}'", hint)
        for spelling in column.spellings:
            if columns_by_spelling.setdefault(spelling, column) is not column:
                raise error(column.declaration.names[0].at, f"this data already has a '{spelling}'")
    return columns_by_spelling
