"""Reads a model's `data` declarations into arrays of numbers."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from lsys.errors import Location, Report, UsageError, counted, error, suggestion
from lsys.io.data_files import files_of, find_named, loosely, quoted
from lsys.io.delimited import number_in
from lsys.io.records import DataRecord, Entry, RecordLayout, read_records
from lsys.io.spreadsheet import TRUTHS
from lsys.io.text_files import Folders
from lsys.language import syntax as tree
from lsys.language.builtins import constant
from lsys.language.semantics.scopes import Arrays
from lsys.limits import Limits, how_to_raise

_TRUTHS = TRUTHS | {"yes": 1.0, "on": 1.0, "no": 0.0, "off": 0.0}
_NO_ROW = -1.0
_MOST_WARNINGS = 20


class Data(NamedTuple):
    """`arrays` has each one's shape and values by its full name, such as `species.height`."""

    arrays: Arrays
    labels: Mapping[str, Sequence[str]]  # for data with a column of text: its first, by row


class _Column:
    def __init__(self, text: tree.Column) -> None:
        self.text, self.name, self.values = text, text.names[0].name, array("d")
        self.words = {word.lower(): constant(value) for word, value in text.words}
        self.listed = [word for word, _ in text.words]
        self.rows: dict[str, float] = {}  # of the names that it has had
        given = text.default if isinstance(text.default, list) else [] if text.default is None else [text.default]
        self.default = [constant(value) for value in given if not isinstance(value, list)]
        if len(self.default) < len(given):
            raise error(text.names[0].at, "a column's default is a number or a list of numbers, with no list inside")
        self.width = len(self.default) if isinstance(text.default, list) else None


class _Table:
    def __init__(self, text: tree.DataDeclaration) -> None:
        self.text, self.columns = text, [_Column(column) for column in text.columns]
        self.spellings: dict[str, _Column] = {}
        for column in self.columns:
            for name in column.text.names:
                if name.name in ("count", "file") or self.spellings.setdefault(name.name, column) is not column:
                    raise error(name.at, f"this data already has a '{name.name}'")
        self.texts = [column for column in self.columns if column.text.kind == "text"]
        self.files = array("d")  # by row
        self.labels: list[str] = []
        self.rows_by_name: dict[str, int] = {}
        self.numbers_of_files: dict[Path, int] = {}
        self.named_by: dict[str, _Column | None] = {}  # the keys of the file in hand

    @property
    def shape(self) -> RecordLayout:
        names = [column.name for column in self.columns]
        required = max((n for n, column in enumerate(self.columns, 1) if not column.default), default=1)
        keys = [column.name for column in self.columns if column.text.is_key]
        return RecordLayout(keys, [*names, *self.text.ignored], required, list(self.spellings))


def read_data(
    declarations: Mapping[str, tree.DataDeclaration],
    given: Mapping[str, Sequence[Path]],
    folders: Folders,
    limits: Limits,
    report: Report,
) -> Data:
    """`given` has the files or folders with which the user replaces those of the declarations."""
    for name in given.keys() - declarations.keys():
        hint = suggestion(name, declarations) or f"it has: {', '.join(declarations) or 'none'}"
        raise UsageError(f"the model has no data called '{name}'; {hint}")
    reader = _Reader(folders, limits, report)
    for name, declaration in declarations.items():
        table = reader.declare(declaration)
        reader.allow(given.get(name, ()))
        declared = ((folders.find(text.value, text.at), text.at) for text in declaration.sources if text.value)
        for source, at in [(path, None) for path in given[name]] if name in given else declared:
            for path in files_of(source, reader.folders, at or str(source)):
                with report.recovering():
                    reader.read(table, path, at, 0)
        report.raise_errors()
    labels = {name: table.labels for name, table in reader.tables.items() if table.labels}
    arrays = {name: value for table in reader.tables.values() for name, value in _arrays(table).items()}
    return Data(arrays, labels)


def _arrays(table: _Table) -> Arrays:
    """Data without rows still has an element 0, which holds the defaults."""
    name, count = table.text.name, len(table.files)
    arrays: dict[str, tuple[tuple[int, ...], Sequence[float]]] = {f"{name}.count": ((), [count])}
    arrays[f"{name}.file"] = (count or 1,), table.files or [0]
    for column in table.columns:
        shape = (count or 1, column.width) if column.width else (count or 1,)
        arrays[f"{name}.{column.name}"] = shape, column.values or column.default or [0]
    return arrays


class _Reader:
    def __init__(self, folders: Folders, limits: Limits, report: Report) -> None:
        self.folders, self._limits, self._report = folders, limits, report
        self.tables: dict[str, _Table] = {}
        self._given: set[Path] = set()
        self._texts: dict[str, int] = {}
        self._warned: Counter[str] = Counter()

    def declare(self, declaration: tree.DataDeclaration) -> _Table:
        for column in declaration.columns:
            if column.other and column.other.name not in self.tables:
                hint = suggestion(column.other.name, self.tables)
                raise error(column.other.at, f"no data called '{column.other.name}' is declared above", hint)
        self.tables[declaration.name] = _Table(declaration)
        return self.tables[declaration.name]

    def allow(self, paths: Sequence[Path]) -> None:
        """A file that the user has named may in turn name files beside it."""
        self._given.update(paths)
        beside = (path if path.is_dir() else path.parent for path in paths)
        self.folders = self.folders._replace(others=(*self.folders.others, *beside))

    def read(self, table: _Table, path: Path, asked_at: Location | None, number: int) -> None:
        first, table.named_by = len(table.files), dict(table.spellings)
        for record in read_records(path, table.shape, asked_at, self._report):
            self._add(table, record, path)
            table.files.append(number)
        if len(table.files) == first:
            self._report.warn(str(path), "this file has no data")
        else:
            for name in (path.name, path.stem):
                table.rows_by_name.setdefault(loosely(name), first)

    def _warn(self, topic: str, at: Location, message: str, hint: str = "") -> None:
        """A folder may hold hundreds of files with the same slip."""
        self._warned[topic] += 1
        if self._warned[topic] <= _MOST_WARNINGS:
            last = "; further ones like this are not listed" * (self._warned[topic] == _MOST_WARNINGS)
            self._report.warn(at, message + last, hint)

    def _add(self, table: _Table, record: DataRecord, path: Path) -> None:
        if len(table.files) >= self._limits.array_size:
            raise error(record.at, f"the data has more than {len(table.files):,} rows", how_to_raise("array_size"))
        found: dict[_Column, Entry] = {}
        for entry in record.entries:
            column = table.named_by[entry.key] if entry.key in table.named_by else self._column(table, entry)
            if column and not entry.words:
                self._warn(f"empty {column.name}", entry.key_at(), f"'{entry.key}' has no value")
            elif column and found.setdefault(column, entry) is not entry:
                raise error(entry.key_at(), f"'{column.name}' is also given as '{found[column].key}'")
        for column in table.columns:
            if not (given := found.get(column)):
                if not column.default:
                    raise error(record.at, f"this row has no '{column.name}'")
                column.values.extend(column.default)
            elif column.width or len(given.words) > 1:
                column.values.extend(self._values(column, given, path))
            else:
                column.values.append(self._value(column, given.words[0].strip(), given, path))
        if table.texts:
            table.labels.append(next((found[text].words[0] for text in table.texts if text in found), "") or path.stem)
            table.rows_by_name.setdefault(loosely(table.labels[-1]), len(table.files))

    def _column(self, table: _Table, entry: Entry) -> _Column | None:
        """A key that is unknown, or in the wrong case, is reported where it first stands in each file."""
        key = entry.key
        alike = [name for name in table.spellings if name.lower() == key.lower()]
        table.named_by[key] = table.spellings[alike[0]] if len(alike) == 1 else None
        if len(alike) == 1:
            self._warn_of_case(key, alike[0], entry.key_at())
        elif not any(fnmatchcase(key.lower(), name.lower()) for name in table.text.ignored):
            message = f"the model's '{table.text.name}' has no key {quoted(key)}, so it has no effect"
            longer = [name for name in table.spellings if name.lower().startswith(key.lower())]
            hint = suggestion(key, table.spellings) or suggestion(key, longer, 0)
            self._warn(f"key {key}", entry.key_at(), message, hint)
        return table.named_by[key]

    def _warn_of_case(self, key: str, right: str, at: Location) -> None:
        self._warn(f"key {key}", at, f"'{key}' is in the wrong case, and is read as '{right}'")

    def _values(self, column: _Column, entry: Entry, path: Path) -> list[float]:
        if len(entry.words) > (most := column.width or 1):
            wanted = f"a list of up to {most} values" if column.width else "one value"
            hint = "write numbers with a decimal point" * (most > 1)
            raise error(entry.at(), f"'{column.name}' takes {wanted}, not {len(entry.words)}", hint)
        values = [self._value(column, word.strip(), entry, path) for word in entry.words]
        return values + column.default[len(values) :]

    def _value(self, column: _Column, word: str, entry: Entry, path: Path) -> float:
        kind, listed = column.text.kind, column.listed
        if listed and word.lower() in column.words:
            if column.text.is_key and word not in listed:
                self._warn_of_case(word, next(one for one in listed if one.lower() == word.lower()), entry.at())
            return column.words[word.lower()]
        if kind in ("number", ""):
            value = number_in(word) if kind else None
            value = _TRUTHS.get(word.lower()) if kind and value is None else value
            if value is not None and math.isfinite(value) and (entry.decimal_comma or "," not in word):
                return value
            wanted = " or ".join(["a number"] * bool(kind) + listed)
            hint = suggestion(word, listed) or "write a decimal point, and no commas" * ("," in word)
            raise error(entry.at(), f"'{column.name}' must be {wanted}, not {quoted(word)}", hint)
        if not entry.unicode and not word.isascii():
            raise error(entry.at(), "the file does not say how this text is encoded", "save it as UTF-8")
        if column.text.other is None:
            return self._texts.setdefault(loosely(word), len(self._texts) + 1)
        other = self.tables[column.text.other.name]
        if kind == "file":
            return self._file_of(other, word, entry, path, suggestion(word, listed))
        if word not in column.rows:
            column.rows[word] = self._row_of(other, word, entry)
        return column.rows[word]

    def _file_of(self, table: _Table, word: str, entry: Entry, path: Path, hint: str) -> float:
        is_users = not self._given.isdisjoint((path, path.parent))
        named = find_named(word, path, self.folders, entry.at(), self._report, hint, is_users)
        if named not in table.numbers_of_files:
            table.numbers_of_files[named] = len(table.numbers_of_files) + 1
            self.read(table, named, entry.at(), table.numbers_of_files[named])
        return table.numbers_of_files[named]

    def _row_of(self, table: _Table, word: str, entry: Entry) -> float:
        for name in (word, PureWindowsPath(word).name, PureWindowsPath(word).stem):
            if loosely(name) in table.rows_by_name:
                return table.rows_by_name[loosely(name)]
        message = f"{quoted(word)} is not among the {counted(len(table.files), 'row')} of '{table.text.name}'"
        if number_in(word) is not None:
            raise error(entry.at(), message, "a name belongs here; is a column missing?")
        if self._warned[topic := f"row {table.text.name}"] < _MOST_WARNINGS:
            self._warn(topic, entry.at(), message, suggestion(loosely(word), table.rows_by_name))
        return _NO_ROW
