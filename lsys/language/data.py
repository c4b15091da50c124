"""Reads a model's `data` declarations into arrays of numbers."""

from __future__ import annotations

import math
from array import array
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from lsys.language import syntax as tree
from lsys.language.builtins import constant
from lsys.language.data_files import files_of, find_named, loosely
from lsys.language.delimited import number_in
from lsys.language.diagnostics import Location, Report, UsageError, counted, error, suggestion
from lsys.language.files import Folders
from lsys.language.limits import Limits, how_to_raise
from lsys.language.records import Entry, Record, Shape, read_records
from lsys.language.spreadsheet import TRUTHS

_TRUTHS = TRUTHS | {"yes": 1.0, "on": 1.0, "no": 0.0, "off": 0.0}
_NO_ROW = -1.0
_MOST_WARNINGS = 20


class Data(NamedTuple):
    """`arrays` has each one's shape and values by its full name, such as `species.height`."""

    arrays: Mapping[str, tuple[tuple[int, ...], Sequence[float]]]
    labels: Mapping[str, Sequence[str]]  # for data with a column of text: its first, by row


class _Column:
    def __init__(self, text: tree.Column) -> None:
        self.text, self.name, self.values = text, text.names[0].name, array("d")
        self.words = {word.lower(): constant(value) for word, value in text.words}
        given = text.default if isinstance(text.default, list) else [] if text.default is None else [text.default]
        self.default = [constant(value) for value in given]  # type: ignore[arg-type]
        self.width = len(self.default) if isinstance(text.default, list) else None


class _Table:
    def __init__(self, text: tree.DataDeclaration) -> None:
        self.text, self.columns = text, [_Column(column) for column in text.columns]
        self.spellings: dict[str, _Column] = {}
        for column in self.columns:
            for name in column.text.names:
                if name.name in ("count", "file") or self.spellings.setdefault(name.name, column) is not column:
                    raise error(name.at, f"this data already has a '{name.name}'")
        self.files = array("d")  # by row
        self.labels: list[str] = []
        self.rows_by_name: dict[str, int] = {}
        self.numbers_of_files: dict[Path, int] = {}
        self.named_by: dict[str, _Column | None] = dict(self.spellings)  # each key that the files have had

    @property
    def shape(self) -> Shape:
        names = [column.name for column in self.columns]
        required = max((n for n, column in enumerate(self.columns, 1) if not column.default), default=1)
        keys = [column.name for column in self.columns if column.text.is_key]
        return Shape(keys, [*names, *self.text.ignored], required, list(self.spellings))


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


def _arrays(table: _Table) -> dict[str, tuple[tuple[int, ...], Sequence[float]]]:
    """Data without rows still has an element 0, which holds the defaults."""
    name, count = table.text.name, len(table.files)
    arrays: dict[str, tuple[tuple[int, ...], Sequence[float]]] = {f"{name}.count": ((), [count])}
    arrays[f"{name}.file"] = (count or 1,), table.files or [0]
    for column in table.columns:
        shape = (count or 1, *[column.width] * bool(column.width))
        arrays[f"{name}.{column.name}"] = shape, column.values or column.default or [0]  # type: ignore[assignment]
    return arrays


class _Reader:
    def __init__(self, folders: Folders, limits: Limits, report: Report) -> None:
        self.folders, self._limits, self._report = folders, limits, report
        self.tables: dict[str, _Table] = {}
        self._texts: dict[str, int] = {}
        self._unknown: set[tuple[str, str]] = set()

    def declare(self, declaration: tree.DataDeclaration) -> _Table:
        for column in declaration.columns:
            if column.other and column.other.name not in self.tables:
                hint = suggestion(column.other.name, self.tables)
                raise error(column.other.at, f"no data called '{column.other.name}' is declared above", hint)
        self.tables[declaration.name] = _Table(declaration)
        return self.tables[declaration.name]

    def allow(self, paths: Sequence[Path]) -> None:
        """A file that the user has named may in turn name files beside it."""
        beside = (path if path.is_dir() else path.parent for path in paths)
        self.folders = self.folders._replace(others=(*self.folders.others, *beside))

    def read(self, table: _Table, path: Path, asked_at: Location | None, number: int) -> None:
        first = len(table.files)
        for record in read_records(path, table.shape, asked_at, self._report):
            self._add(table, record, path)
            table.files.append(number)
        if len(table.files) == first:
            self._report.warn(str(path), "this file has no data")
        else:
            for name in (path.name, path.stem):
                table.rows_by_name.setdefault(loosely(name), first)

    def _add(self, table: _Table, record: Record, path: Path) -> None:
        if len(table.files) >= self._limits.array_size:
            raise error(record.at, f"the data has more than {len(table.files):,} rows", how_to_raise("array_size"))
        found: dict[_Column, Entry] = {}
        for entry in record.entries:
            column = self._column(table, entry)
            if column and found.setdefault(column, entry) is not entry:
                raise error(entry.key_at(), f"'{column.name}' is also given as '{found[column].key}'")
        label = ""
        for column in table.columns:
            if given := found.get(column):
                column.values.extend(self._values(column, given, path))
                label = label or (given.words[0] if column.text.kind == "text" else "")
            elif column.default:
                column.values.extend(column.default)
            else:
                raise error(record.at, f"this row has no '{column.name}'")
        if any(column.text.kind == "text" for column in table.columns):
            table.labels.append(label or path.stem)
            table.rows_by_name.setdefault(loosely(table.labels[-1]), len(table.files))

    def _column(self, table: _Table, entry: Entry) -> _Column | None:
        """A key that is unknown, or in the wrong case, is reported where it first stands."""
        if entry.key not in table.named_by:
            alike = [name for name in table.spellings if name.lower() == entry.key.lower()]
            table.named_by[entry.key] = table.spellings[alike[0]] if len(alike) == 1 else None
            if len(alike) == 1:
                self._report.warn(entry.key_at(), f"'{entry.key}' is in the wrong case, and is read as '{alike[0]}'")
            elif not any(fnmatchcase(entry.key.lower(), name.lower()) for name in table.text.ignored):
                message = f"the model's '{table.text.name}' has no key '{entry.key}', so it has no effect"
                longer = [name for name in table.spellings if name.lower().startswith(entry.key.lower())]
                self._report.warn(
                    entry.key_at(), message, suggestion(entry.key, table.spellings) or suggestion(entry.key, longer, 0)
                )
        return table.named_by[entry.key]

    def _values(self, column: _Column, entry: Entry, path: Path) -> list[float]:
        if not 1 <= len(entry.words) <= (most := column.width or 1):
            wanted = f"a list of up to {most} values" if column.width else "one value"
            hint = "write numbers with a decimal point" * (len(entry.words) > most > 1)
            raise error(entry.at(), f"'{column.name}' takes {wanted}, not {len(entry.words)}", hint)
        values = [self._value(column, word.strip(), entry, path) for word in entry.words]
        return values + column.default[len(values) :] * bool(column.width)

    def _value(self, column: _Column, word: str, entry: Entry, path: Path) -> float:
        kind, other = column.text.kind, self.tables[column.text.other.name] if column.text.other else None
        if word.lower() in column.words:
            return column.words[word.lower()]
        if kind == "text":
            return self._texts.setdefault(loosely(word), len(self._texts) + 1)
        if kind == "row" and other:
            return self._row_of(other, word, entry)
        if kind == "file" and other:
            named = find_named(word, path, self.folders, entry.at(), self._report)
            if named not in other.numbers_of_files:
                other.numbers_of_files[named] = len(other.numbers_of_files) + 1
                self.read(other, named, entry.at(), other.numbers_of_files[named])
            return other.numbers_of_files[named]
        value = _TRUTHS.get(word.lower(), number_in(word)) if kind == "number" else None
        if value is not None and math.isfinite(value) and (entry.decimal_comma or "," not in word):
            return value
        listed = [word for word, _ in column.text.words]
        wanted = " or ".join(["a number"] * (kind == "number") + listed)
        hint = suggestion(word, listed) or "write a decimal point, and no commas" * ("," in word)
        raise error(entry.at(), f"'{column.name}' must be {wanted}, not '{word[:40]}'", hint)

    def _row_of(self, table: _Table, word: str, entry: Entry) -> float:
        for name in (word, PureWindowsPath(word).name, PureWindowsPath(word).stem):
            if loosely(name) in table.rows_by_name:
                return table.rows_by_name[loosely(name)]
        if (table.text.name, word) not in self._unknown and len(self._unknown) < _MOST_WARNINGS:
            self._unknown.add((table.text.name, word))
            message = f"'{word[:60]}' is not among the {counted(len(table.files), 'row')} of '{table.text.name}'"
            self._report.warn(entry.at(), message, suggestion(loosely(word), table.rows_by_name))
        return _NO_ROW
