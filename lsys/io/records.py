"""The rows of a data file, YAML or delimited text, as keys with located values."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from lsys.errors import Location, Report, Source, error
from lsys.io import spreadsheet
from lsys.io.text_files import read_source

YAML = (".yml", ".yaml")
_MOST_REPEATS = 10**6  # of values through aliases
_HINTS = {  # by the character at which YAML stops
    "\t": "indent with spaces, not tabs",
    ":": "check the indentation, and put quotes round a text that has a colon",
    "`": "take away the line of backticks",
}


class Entry(NamedTuple):
    """One value or a list of them. An empty cell has no entry, and a YAML key without a value has no words."""

    key: str
    words: Sequence[str]
    key_at: Callable[[], Location]  # a place is worked out only for a message
    at: Callable[[], Location]
    decimal_comma: bool = False
    unicode: bool = True  # if not, the file's code page is a guess


class DataRecord(NamedTuple):
    at: Location
    entries: Sequence[Entry]


class RecordLayout(NamedTuple):
    """What the reader must know of a declaration."""

    keys: Sequence[str]  # the columns that are the levels of a YAML file
    columns: Sequence[str]  # in the order of a table without a header
    required: int  # how many of them such a table has at least
    spellings: Sequence[str]


def read_records(path: Path, shape: RecordLayout, asked_at: Location | None, report: Report) -> Iterator[DataRecord]:
    if path.suffix.lower() in YAML:
        source = read_source(path, asked_at)
        return _Tree(source, spreadsheet.is_unicode(source, path), report).records(shape.keys)
    return _rows(spreadsheet.read_named_table(path, shape.spellings, shape.columns, asked_at, shape.required))


def _rows(sheet: spreadsheet.NamedTable) -> Iterator[DataRecord]:
    header, unicode = sheet.header, sheet.unicode
    keys = header.cells if header else sheet.names
    heads = [partial(header.place, n) if header else None for n in range(len(keys))]
    for row in sheet.rows:
        entries, place = [], row.place
        for n, cell in enumerate(row.cells):
            if cell:
                at = partial(place, n)
                entries.append(Entry(keys[n], _listed(cell), heads[n] or at, at, True, unicode))
        yield DataRecord(row.at, entries)


def _listed(cell: str) -> list[str]:
    is_list = cell[0] == "[" and cell[-1] == "]"
    return re.split(r"\s*[,;]\s*|\s+", cell[1:-1].strip()) if is_list else [cell]


class _Tree:
    """A YAML file as nodes, which keep their places. No object is constructed from it."""

    def __init__(self, source: Source, unicode: bool, report: Report) -> None:
        self._source, self._unicode, self._report = source, unicode, report
        self._budget = len(source.text) + _MOST_REPEATS

    def records(self, keys: Sequence[str]) -> Iterator[DataRecord]:
        for document in self._documents():
            if keys or document.id != "sequence":
                yield from self._descend(document, keys, ())
            else:
                yield from (self._record(item, ()) for item in document.value)

    def _documents(self) -> list[Any]:
        import yaml

        # YAML forbids a tab after a value, and takes a no-break space for a letter. The places stay the same.
        text = re.sub(
            r"(?m)^[ \t]*$|(?<=\S)[ \t]+", lambda run: " " * len(run[0]), self._source.text.replace("\xa0", " ")
        )
        try:
            documents = [node for node in yaml.compose_all(text, yaml.SafeLoader) if not _is_empty(node)]
        except yaml.MarkedYAMLError as fault:
            at = Location(self._source, fault.problem_mark.index if fault.problem_mark else 0)
            hint = _HINTS.get(text[at.start : at.start + 1], "")
            raise error(at, f"this is not valid YAML: {fault.problem}", hint) from None
        except yaml.reader.ReaderError as fault:
            raise error(Location(self._source, fault.position), "YAML cannot hold this character") from None
        except RecursionError:
            raise error(self._source.name, "this file is nested too deeply") from None
        return documents

    def _at(self, node: Any) -> Location:
        if (budget := self._budget - 1) < 0:
            raise error(self._source.name, "this file's aliases repeat too much")
        self._budget, start = budget, node.start_mark.index
        return Location(self._source, start, node.end_mark.index - start)

    def _pairs(self, node: Any) -> list[tuple[Any, Any]]:
        if node.id != "mapping":
            hint = "put a space after each colon" if ":" in self._at(node).words and node.id == "scalar" else ""
            raise error(self._at(node), "expected lines of the form 'key: value'", hint)
        pairs: dict[str, tuple[Any, Any]] = {}
        for key, value in node.value:
            if key.id != "scalar" or key.value == "<<":
                raise error(self._at(key), "expected a plain key")
            if earlier := pairs.pop(key.value, None):
                message = f"'{key.value}' is given again at line {self._at(key).line}, so this one does not count"
                self._report.warn(self._at(earlier[0]), message)
            pairs[key.value] = key, value
        return list(pairs.values())

    def _descend(self, node: Any, keys: Sequence[str], path: tuple[Entry, ...]) -> Iterator[DataRecord]:
        items = node.value if node.id == "sequence" else [] if _is_empty(node) else [node]
        if keys:
            for key, value in (pair for item in items for pair in self._pairs(item)):
                yield from self._descend(value, keys[1:], (*path, self._entry(keys[0], key, key)))
            return
        if not items:
            raise error(path[-1].at(), "nothing stands under this key", "indent its settings further than it")
        yield self._record(items[0], path)
        if len(items) > 1:
            hint = "only the first of the list is read; give each its own key, or take away this '-'"
            self._report.warn(self._at(items[1]), "this is ignored", hint)

    def _record(self, node: Any, path: tuple[Entry, ...]) -> DataRecord:
        own = [self._entry(key.value, key, value) for key, value in self._pairs(node)]
        return DataRecord(self._at(node), [*path, *own])

    def _entry(self, name: str, key: Any, value: Any) -> Entry:
        """What is nested further is kept as text, which only a key that is ignored can bear."""
        items = value.value if value.id == "sequence" else [] if _is_empty(value) else [value]
        words = [item.value if item.id == "scalar" else self._at(item).words for item in items]
        self._budget -= len(words)
        key_at, at = self._at(key), self._at(value)
        return Entry(name, words, lambda: key_at, lambda: at, unicode=self._unicode)


def _is_empty(node: Any) -> bool:
    return node is None or node.tag.endswith(":null")
