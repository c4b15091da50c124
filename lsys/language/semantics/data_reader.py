"""Reads the records of data files into tables: finds the column for each key, and turns each value into a number."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PureWindowsPath

from lsys.errors import Location, ModelError, Report, counted, error, suggestion
from lsys.io.data_files import YAML_SUFFIXES, find_referenced_file, normalise_name, quote_for_message
from lsys.io.delimited import parse_number
from lsys.io.records import DataRecord, Entry
from lsys.io.spreadsheet import TRUTHS
from lsys.io.table_records import read_table_records
from lsys.io.text_files import Folders
from lsys.io.yaml_records import read_yaml_records
from lsys.language import syntax as tree
from lsys.language.semantics.data_tables import DataColumn, DataTable
from lsys.limits import Limits, how_to_raise

_TRUTH_WORDS = TRUTHS | {"yes": 1.0, "on": 1.0, "no": 0.0, "off": 0.0}  # of spreadsheets, and of YAML
_NO_ROW = -1.0  # the value of a `row of` column that names no row
_MAX_WARNINGS_PER_TOPIC = 20  # a folder may hold hundreds of files with the same mistake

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
        self._warning_counts: Counter[str] = Counter()  # by topic

    def add_table(self, declaration: tree.DataDeclaration) -> DataTable:
        """Add an empty table for a `data` line, and return the table."""
        for column in declaration.columns:
            if column.other is not None and column.other.name not in self.tables:
                hint = suggestion(column.other.name, self.tables)
                raise error(column.other.at, f"no data called '{column.other.name}' is declared above", hint)
        table = DataTable(declaration)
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
        columns_by_key: _ColumnsByKey = dict(table.columns_by_spelling)
        for record in self._read_records(table, path, asked_at):
            self._add_row(table, record, columns_by_key, path)
            table.row_files.append(file_number)

        if table.row_count == first_row:
            self._report.warn(str(path), "this file has no data")
            return
        # A `row of` column can name a file, which then stands for its first row.
        for name in (path.name, path.stem):
            table.rows_by_name.setdefault(normalise_name(name), first_row)

    def _read_records(self, table: DataTable, path: Path, asked_at: Location | None) -> Iterator[DataRecord]:
        layout = table.record_layout()
        if path.suffix.lower() in YAML_SUFFIXES:
            return read_yaml_records(path, layout, asked_at, self._report)
        return read_table_records(path, layout, asked_at)

    def _add_row(self, table: DataTable, record: DataRecord, columns_by_key: _ColumnsByKey, path: Path) -> None:
        """Add the values of a record to the columns of a table. `path` is the record's file."""
        row = table.row_count
        if row >= self._limits.array_size:
            raise error(record.at, f"the data has more than {row:,} rows", how_to_raise("array_size"))

        entries = self._entries_by_column(table, record, columns_by_key)
        for column in table.columns:
            entry = entries.get(column)
            if entry is None:
                if not column.default:
                    raise error(record.at, f"this row has no '{column.name}'")
                column.values.extend(column.default)
            elif column.list_length or len(entry.words) > 1:
                column.values.extend(self._convert_list(column, entry, path))
            else:
                column.values.append(self._convert(column, entry.words[0].strip(), entry, path))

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
                self._warn(entry.locate_key(), f"'{entry.key}' has no value", topic=f"empty {column.name}")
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
            self._warn_of_case(entry.locate_key(), written=key, declared=in_other_case[0])
            return spellings[in_other_case[0]]

        is_ignored = any(fnmatchcase(key.lower(), pattern.lower()) for pattern in table.ignored_keys)
        if not is_ignored:
            message = f"the model's '{table.name}' has no key {quote_for_message(key)}, so it has no effect"
            longer_names = [name for name in spellings if name.lower().startswith(key.lower())]
            hint = suggestion(key, spellings) or suggestion(key, longer_names, cutoff=0)
            self._warn(entry.locate_key(), message, hint, topic=f"key {key}")
        return None

    # From values to numbers

    def _convert_list(self, column: DataColumn, entry: Entry, path: Path) -> list[float]:
        """The numbers for a list of values. A short list is completed from the column's default."""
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

        kind = column.declaration.kind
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
            self._warn_of_case(entry.locate_value(), written=word, declared=declared)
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
        if self._warning_counts[topic] < _MAX_WARNINGS_PER_TOPIC:  # a suggestion among many rows is slow to find
            hint = suggestion(normalise_name(name), table.rows_by_name)
            self._warn(entry.locate_value(), message, hint, topic=topic)
        return _NO_ROW

    # Warnings

    def _warn(self, at: Location, message: str, hint: str = "", *, topic: str) -> None:
        """Give a warning, unless there are already many with the same topic."""
        self._warning_counts[topic] += 1
        count = self._warning_counts[topic]
        if count > _MAX_WARNINGS_PER_TOPIC:
            return
        if count == _MAX_WARNINGS_PER_TOPIC:
            message += "; further ones like this are not listed"
        self._report.warn(at, message, hint)

    def _warn_of_case(self, at: Location, written: str, declared: str) -> None:
        self._warn(at, f"'{written}' is in the wrong case, and is read as '{declared}'", topic=f"key {written}")


def _first_text(table: DataTable, entries: dict[DataColumn, Entry]) -> str:
    """The value of the first text column that a record gives, or "" if the record gives none."""
    for column in table.text_columns:
        if column in entries:
            return entries[column].words[0]
    return ""


def _wrong_value_error(column: DataColumn, word: str, entry: Entry) -> ModelError:
    """The error for a value that is neither one of a column's words nor, in a column of numbers, a number."""
    choices = list(column.words)
    if column.declaration.kind == "number":
        choices.insert(0, "a number")
    hint = suggestion(word, column.words)
    if not hint and "," in word:
        hint = "write a decimal point, and no commas"
    message = f"'{column.name}' must be {' or '.join(choices)}, not {quote_for_message(word)}"
    return error(entry.locate_value(), message, hint)
