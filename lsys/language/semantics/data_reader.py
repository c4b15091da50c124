"""Reads data files into tables, and turns each word into a number.

A YAML file is read here, record by record. A table is read by `table_import`, a column at a time.
"""

from __future__ import annotations

import math
import os
from array import array
from collections.abc import Collection, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path, PureWindowsPath

from lsys.errors import Location, ModelError, Report, counted, error, suggestion
from lsys.io.data_files import YAML_SUFFIXES, find_referenced_file, normalise_name, quote_for_message
from lsys.io.records import DataRecord, Entry
from lsys.io.tables.cell_text import TRUTHS, parse_number
from lsys.io.text_files import Folders, name_in_messages
from lsys.io.yaml_records import read_yaml_records
from lsys.language import syntax as tree
from lsys.language.clock import Clock
from lsys.language.semantics.data_tables import YES_OR_NO, DataColumn, DataTable, RowPlaces
from lsys.language.semantics.data_warnings import DataWarnings
from lsys.limits import Limits, how_to_raise

_TRUTH_WORDS = TRUTHS | YES_OR_NO
_NO_ROW = -1.0  # the value of a `row of` column that names no row

_ColumnsByKey = dict[str, DataColumn | None]  # for the keys of one file; None for a key that has no column


class DataReader:
    """Reads all the data of one model. A table can refer to the rows and files of the tables declared before it."""

    def __init__(self, folders: Folders, limits: Limits, report: Report) -> None:
        self.folders = folders
        self.tables: dict[str, DataTable] = {}
        self._limits = limits
        self._report = report
        self._user_paths: set[Path] = set()
        self._text_codes: dict[str, int] = {}  # by normalised text; the same text has the same code in every table
        self._warnings = DataWarnings(report)
        self.summary: list[str] = []  # lines of text on what was read

    def add_table(
        self, declaration: tree.DataDeclaration, clock: Clock | None, called_names: Collection[str]
    ) -> DataTable:
        """Add an empty table for a `data` line, and return the table. The model calls the functions `called_names`."""
        for column in declaration.columns:
            if column.other is not None and column.other.name not in self.tables:
                hint = suggestion(column.other.name, self.tables)
                raise error(column.other.at, f"no data called '{column.other.name}' is declared above", hint)
            if column.kind == "file" and column.other and self.tables[column.other.name].is_series:
                raise error(
                    column.other.at, f"'{column.other.name}' is read as a series, so no files can be added to it"
                )
        table = DataTable(declaration, clock, called_names)
        self.tables[declaration.name] = table
        return table

    def allow_user_paths(self, paths: Sequence[Path]) -> None:
        """Allow the folders of paths that the user has given, because such a file may name files beside it."""
        self._user_paths.update(paths)
        # Unlike `Path.is_dir`, `os.path.isdir` raises no error for a name that is too long.
        user_folders = [path if os.path.isdir(path) else path.parent for path in paths]
        self.folders = self.folders._replace(others=(*self.folders.others, *user_folders))

    def read_file(self, table: DataTable, path: Path, asked_at: Location | None, file_number: int = 0) -> None:
        """Add the rows of a file to a table. `asked_at` is the text that names the file."""
        first_row = table.row_count
        if path.suffix.lower() in YAML_SUFFIXES:
            self._read_yaml(table, path, asked_at, file_number)
        else:
            self._read_table(table, path, asked_at, file_number)

        if table.row_count == first_row:
            self._report.warn(str(path), "this file has no data")
            return
        # A `row of` column can name a file, which then stands for its first row.
        for name in (path.name, path.stem):
            table.rows_by_name.setdefault(normalise_name(name), first_row)

    def _read_table(self, data: DataTable, path: Path, asked_at: Location | None, file_number: int) -> None:
        # These import Arrow, which a model with only YAML files does not need.
        from lsys.io.tables.cells import release_unused_memory
        from lsys.io.tables.table_reader import read_table
        from lsys.language.semantics.data_summary import describe_table
        from lsys.language.semantics.table_import import TableImport

        table = read_table(path, data.wanted(), asked_at)
        first_row = data.row_count
        if table.row_count == 0:
            self._report.warnings += table.account.warnings
            self.summary += describe_table(data, table, columns=(), unread=())
            return
        if first_row + table.row_count > self._limits.array_size:
            raise self._too_many_rows_error(table.row_at(self._limits.array_size - first_row))

        imported = TableImport(table, data, self._warnings)
        values = imported.read(partial(self._convert_entry, path=path))
        self._report.warnings += table.account.warnings
        self.summary += describe_table(data, table, imported.summaries, imported.unread_headings())
        if data.text_columns:
            labels = imported.labels(fallback=path.stem)
            data.labels += labels
            first_rows = dict(zip(reversed(labels), reversed(range(first_row, len(data.labels))), strict=True))
            for label in dict.fromkeys(labels):
                data.rows_by_name.setdefault(normalise_name(label), first_rows[label])

        row_count = table.row_count
        data.row_places.append(RowPlaces(first_row, table.row_locator()))
        del table, imported  # their cells take more memory than the values
        release_unused_memory()
        for column in data.columns:
            column.values.frombytes(values.pop(column).ravel().data.cast("B"))
        data.row_files += array("d", [file_number]) * row_count

    def _read_yaml(self, table: DataTable, path: Path, asked_at: Location | None, file_number: int) -> None:
        columns_by_key: _ColumnsByKey = dict(table.columns_by_spelling)
        key_columns = [column.name for column in table.columns if column.declaration.is_key]
        places: list[Location] = []
        table.row_places.append(RowPlaces(table.row_count, places.__getitem__))
        for record in read_yaml_records(path, key_columns, asked_at, self._report):
            self._add_row(table, record, columns_by_key, path)
            table.row_files.append(file_number)
            places.append(record.at)
        self.summary.append(f"data {table.name}, from {name_in_messages(path)}: {counted(len(places), 'row')}")

    def _too_many_rows_error(self, at: Location) -> ModelError:
        return error(at, f"the data has more than {self._limits.array_size:,} rows", how_to_raise("array_size"))

    def _add_row(self, table: DataTable, record: DataRecord, columns_by_key: _ColumnsByKey, path: Path) -> None:
        """Add the values of a record to the columns of a table. `path` is the record's file."""
        row = table.row_count
        if row >= self._limits.array_size:
            raise self._too_many_rows_error(record.at)

        entries = self._entries_by_column(table, record, columns_by_key)
        for column in table.columns:
            entry = entries.get(column)
            if entry is not None and column.kind == "date":
                column.values.append(_seconds_of_date(entry, table.start))
            elif entry is not None:
                column.values.extend(self._convert_entry(column, entry, path))
            elif column.default:
                column.values.extend(column.default)
            elif column.may_have_gaps:
                column.values.append(math.nan)
            else:
                raise error(record.at, f"this row has no '{column.name}'")

        if table.text_columns:
            label = _first_text(table, entries) or path.stem
            table.labels.append(label)
            table.rows_by_name.setdefault(normalise_name(label), row)

    # From keys to columns

    def _entries_by_column(
        self, table: DataTable, record: DataRecord, columns_by_key: _ColumnsByKey
    ) -> dict[DataColumn, Entry]:
        """The entries of a record that give values for columns.

        New keys are added to `columns_by_key`, so that a wrong key is reported only once in each file.
        """
        entries: dict[DataColumn, Entry] = {}
        for entry in record.entries:
            if entry.key not in columns_by_key:
                columns_by_key[entry.key] = self._column_for_undeclared_key(table, entry)
            column = columns_by_key[entry.key]
            if column is None:
                continue
            if not entry.words:
                self._warnings.warn(entry.locate_key(), f"'{entry.key}' has no value", topic=f"empty {column.name}")
            elif column in entries:
                raise error(entry.locate_key(), f"'{column.name}' is also given as '{entries[column].key}'")
            else:
                entries[column] = entry
        return entries

    def _column_for_undeclared_key(self, table: DataTable, entry: Entry) -> DataColumn | None:
        """The column whose name differs from a key only in case, or None. It warns, unless the key is to be ignored."""
        key = entry.key
        spellings = table.columns_by_spelling
        in_other_case = [name for name in spellings if name.lower() == key.lower()]
        if len(in_other_case) == 1:
            self._warnings.wrong_case(entry.locate_key(), written=key, declared=in_other_case[0])
            return spellings[in_other_case[0]]

        if not table.ignores(key):
            self._warnings.unknown_key(entry.locate_key(), key, table)
        return None

    # From values to numbers

    def _convert_entry(self, column: DataColumn, entry: Entry, path: Path) -> list[float]:
        """The numbers for an entry's value or list of values. A short list is completed from the column's default."""
        max_length = column.list_length or 1
        if len(entry.words) > max_length:
            expected = f"a list of up to {max_length} values" if column.list_length else "one value"
            # Decimal commas make a list seem longer than it is.
            hint = "write numbers with a decimal point" if max_length > 1 else ""
            raise error(entry.locate_value(), f"'{column.name}' takes {expected}, not {len(entry.words)}", hint)
        values = [self._convert(column, word.strip(), entry, path) for word in entry.words]
        return values + column.default[len(values) :]

    def _convert(self, column: DataColumn, word: str, entry: Entry, path: Path) -> float:
        """The number that is stored for one value, `word`, of an entry in the file `path`."""
        if column.words and word.lower() in column.word_values:
            return self._declared_word_value(column, word, entry)

        kind = column.kind
        if kind == "number":
            value = parse_number(word)
            if value is None:
                value = _TRUTH_WORDS.get(word.lower())
            if value is not None and math.isfinite(value) and (entry.allows_decimal_comma or "," not in word):
                return value
            raise _wrong_value_error(column, word, entry)
        if not kind:  # the column takes only its declared words
            raise _wrong_value_error(column, word, entry)

        if not entry.is_unicode and not word.isascii():
            raise error(entry.locate_value(), "the file does not say how this text is encoded", "save it as UTF-8")
        if column.declaration.other is None:
            return self._text_code(word)
        other_table = self.tables[column.declaration.other.name]
        if kind == "file":
            return self._referenced_file_number(other_table, word, entry, path, hint=suggestion(word, column.words))
        if word not in column.row_cache:
            column.row_cache[word] = self._referenced_row(other_table, word, entry)
        return column.row_cache[word]

    def _declared_word_value(self, column: DataColumn, word: str, entry: Entry) -> float:
        """The value of one of a column's declared words. Case is ignored, but a key in the wrong case is reported."""
        if column.declaration.is_key and word not in column.words:
            declared = next(declared for declared in column.words if declared.lower() == word.lower())
            self._warnings.wrong_case(entry.locate_value(), written=word, declared=declared)
        return column.word_values[word.lower()]

    def _text_code(self, text: str) -> int:
        """The number that stands for a text. Texts are numbered from 1 as they first appear."""
        next_code = len(self._text_codes) + 1
        return self._text_codes.setdefault(normalise_name(text), next_code)

    def _referenced_file_number(self, table: DataTable, name: str, entry: Entry, referrer: Path, hint: str) -> float:
        """The number of the file that a `file of` column names. The file is read into `table` the first time."""
        user_gave_referrer = referrer in self._user_paths or referrer.parent in self._user_paths
        path = find_referenced_file(
            name,
            referrer=referrer,
            user_gave_referrer=user_gave_referrer,
            folders=self.folders,
            at=entry.locate_value(),
            report=self._report,
            hint=hint,
        )
        if path not in table.file_numbers:
            file_number = len(table.file_numbers) + 1
            table.file_numbers[path] = file_number
            self.read_file(table, path, entry.locate_value(), file_number)
        return table.file_numbers[path]

    def _referenced_row(self, table: DataTable, name: str, entry: Entry) -> float:
        """The row of `table` that a `row of` column names, by the row's label or by the name or path of its file."""
        as_path = PureWindowsPath(name)  # it takes both kinds of slash
        for candidate in (name, as_path.name, as_path.stem):
            row = table.rows_by_name.get(normalise_name(candidate))
            if row is not None:
                return row

        message = f"{quote_for_message(name)} is not among the {counted(table.row_count, 'row')} of '{table.name}'"
        if parse_number(name) is not None:
            raise error(entry.locate_value(), message, "a name belongs here; is a column missing?")
        topic = f"row {table.name}"
        if self._warnings.has_room(topic):  # a suggestion among many rows is slow to find
            hint = suggestion(normalise_name(name), table.rows_by_name)
            self._warnings.warn(entry.locate_value(), message, hint, topic=topic)
        return _NO_ROW


def _seconds_of_date(entry: Entry, start: datetime | None) -> float:
    """The seconds from the clock's start to the date in an entry of a YAML file."""
    assert start is not None
    text = " ".join(entry.words)
    try:
        return (datetime.fromisoformat(text).replace(tzinfo=None) - start).total_seconds()
    except ValueError:
        raise error(
            entry.locate_value(), f"{quote_for_message(text)} is not a date", "write it as 2024-12-31"
        ) from None


def _first_text(table: DataTable, entries: dict[DataColumn, Entry]) -> str:
    """The value of the first text column that a record gives, or "" if the record gives none."""
    for column in table.text_columns:
        if column in entries:
            return entries[column].words[0]
    return ""


def _wrong_value_error(column: DataColumn, word: str, entry: Entry) -> ModelError:
    """The error for a value that is neither one of a column's words nor, in a column of numbers, a number."""
    choices = list(column.words)
    if column.kind == "number":
        choices.insert(0, "a number")
    hint = suggestion(word, column.words)
    if not hint and "," in word:
        hint = "write a decimal point, and no commas"
    message = f"'{column.name}' must be {' or '.join(choices)}, not {quote_for_message(word)}"
    return error(entry.locate_value(), message, hint)
