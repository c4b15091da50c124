"""The tables that collect the values of a model's `data` lines while the files are read."""

from __future__ import annotations

from array import array
from pathlib import Path

from lsys.errors import error
from lsys.io.records import RecordLayout
from lsys.language import syntax as tree
from lsys.language.builtins import constant
from lsys.language.semantics.scopes import DataArray

_RESERVED_NAMES = ("count", "file")  # all data has `NAME.count` and `NAME.file`


class DataColumn:
    """One declared column, with the values that have been read for it."""

    def __init__(self, declaration: tree.Column) -> None:
        self.declaration = declaration
        self.name = declaration.names[0].name
        self.words = [word for word, _ in declaration.words]  # as the model spells them
        self.word_values = {word.lower(): constant(value) for word, value in declaration.words}
        self.default = _default_values(declaration)  # empty if every row must give a value
        # A column whose default is a list holds a list of that length in each row.
        self.list_length = len(self.default) if isinstance(declaration.default, list) else None

        self.values = array("d")  # row by row
        self.row_cache: dict[str, float] = {}  # for a `row of` column: the row that each name was found to mean


def _default_values(column: tree.Column) -> list[float]:
    """The default of a column as a list of numbers."""
    if column.default is None:
        return []
    if not isinstance(column.default, list):
        return [constant(column.default)]
    values = [constant(item) for item in column.default if not isinstance(item, list)]
    if len(values) < len(column.default):
        raise error(column.names[0].at, "a column's default is a number or a list of numbers, with no list inside")
    return values


class DataTable:
    """One `data` line, with the rows that have been read for it from all its files."""

    def __init__(self, declaration: tree.DataDeclaration) -> None:
        self.name = declaration.name
        self.ignored_keys = declaration.ignored  # they may have wildcards
        self.columns = [DataColumn(column) for column in declaration.columns]
        self.text_columns = [column for column in self.columns if column.declaration.kind == "text"]
        self.columns_by_spelling = _index_by_spelling(self.columns)

        # For each row, the number of its file. Files that a `file of` column names count from 1, and others are 0.
        self.row_files = array("d")
        self.file_numbers: dict[Path, int] = {}
        self.labels: list[str] = []  # for each row, if there is a text column
        self.rows_by_name: dict[str, int] = {}  # by normalised label or file name, for `row of` columns to look up

    @property
    def row_count(self) -> int:
        return len(self.row_files)

    def record_layout(self) -> RecordLayout:
        """What the reader of a file must know about the columns."""
        # A table without a header may stop after the last column that has no default.
        required_count = 1
        for count, column in enumerate(self.columns, start=1):
            if not column.default:
                required_count = count
        names = [column.name for column in self.columns]
        return RecordLayout(
            key_columns=[column.name for column in self.columns if column.declaration.is_key],
            columns=[*names, *self.ignored_keys],
            required_count=required_count,
            spellings=list(self.columns_by_spelling),
        )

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
    """The columns by each of their names. No name may be reserved, or belong to two columns."""
    columns_by_spelling: dict[str, DataColumn] = {}
    for column in columns:
        for spelling in column.declaration.names:
            owner = columns_by_spelling.setdefault(spelling.name, column)
            if spelling.name in _RESERVED_NAMES or owner is not column:
                raise error(spelling.at, f"this data already has a '{spelling.name}'")
    return columns_by_spelling
