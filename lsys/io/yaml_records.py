"""Reads a YAML file as records.

The file is read only as far as PyYAML's nodes, which keep their positions. No Python object is constructed from it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from lsys.errors import Location, Report, Source, error
from lsys.io.records import DataRecord, Entry
from lsys.io.text_files import decode_source, is_unicode, read_bytes

# A node of PyYAML. Its `id` is "scalar", "sequence" or "mapping", and decides the type of its `value`.
_Node: TypeAlias = Any

_MAX_ALIAS_REPEATS = 10**6  # how many more values aliases may give than the file has characters
_MERGE_KEY = "<<"
_HINTS_BY_CHARACTER = {  # for the character at which the parser stops
    "\t": "indent with spaces, not tabs",
    ":": "check the indentation, and put quotes round a text that has a colon",
    "`": "take away the line of backticks",
}
_BLANKS_BUT_NOT_INDENTATION = re.compile(r"^[ \t]*$|(?<=\S)[ \t]+", re.MULTILINE)


def read_yaml_records(
    path: Path, key_columns: Sequence[str], asked_at: Location | None, report: Report
) -> Iterator[DataRecord]:
    """The records of all the documents in a YAML file.

    `key_columns` are the levels of a nested file, outermost first. `asked_at` is the text that names the file.
    """
    data = read_bytes(path, asked_at)
    source = decode_source(data, path, asked_at)
    reader = _YamlRecordReader(source, is_unicode(data), report)
    for document in _parse_documents(source):
        yield from reader.read_document(document, key_columns)


def _parse_documents(source: Source) -> list[_Node]:
    """The root nodes of the documents that are not empty."""
    import yaml  # imported here, as it is slow to import and data may all be in tables

    text = _with_plain_spaces(source.text)
    try:
        return [document for document in yaml.compose_all(text, yaml.SafeLoader) if not _is_empty(document)]
    except yaml.MarkedYAMLError as caught:
        start = caught.problem_mark.index if caught.problem_mark else 0
        hint = _HINTS_BY_CHARACTER.get(text[start : start + 1], "")
        raise error(Location(source, start), f"this is not valid YAML: {caught.problem}", hint) from None
    except yaml.reader.ReaderError as caught:
        raise error(Location(source, caught.position), "YAML cannot hold this character") from None
    except RecursionError:
        raise error(source.name, "this file is nested too deeply") from None


def _with_plain_spaces(text: str) -> str:
    """`text` with a space for each no-break space, and for each tab that is not indentation.

    YAML forbids a tab after a value, and takes a no-break space for a letter. Every character keeps its position.
    """
    text = text.replace("\xa0", " ")
    return _BLANKS_BUT_NOT_INDENTATION.sub(lambda blanks: " " * len(blanks[0]), text)


def _is_empty(node: _Node) -> bool:
    return node is None or node.tag.endswith(":null")


def _as_list(node: _Node) -> list[_Node]:
    """The items of a sequence. An empty node has no items, and any other node is its own only item."""
    if node.id == "sequence":
        return list(node.value)
    if _is_empty(node):
        return []
    return [node]


class _YamlRecordReader:
    """Turns the nodes of one file into records."""

    def __init__(self, source: Source, is_unicode: bool, report: Report) -> None:
        self._source = source
        self._is_unicode = is_unicode
        self._report = report
        # Aliases of aliases let a small file stand for billions of values, so the visits to nodes are limited.
        self._visits_left = len(source.text) + _MAX_ALIAS_REPEATS

    def read_document(self, document: _Node, key_columns: Sequence[str]) -> Iterator[DataRecord]:
        """The records of a document: a list of records, a single record, or records nested under keys."""
        if document.id == "sequence" and not key_columns:
            for item in document.value:
                yield self._record(item, outer_keys=())
        else:
            yield from self._read_nested(document, key_columns, outer_keys=())

    def _read_nested(
        self, node: _Node, key_columns: Sequence[str], outer_keys: tuple[Entry, ...]
    ) -> Iterator[DataRecord]:
        """The records under `node`, which has one level of keys for each of `key_columns`.

        `outer_keys` has an entry for each of the keys above `node`.
        """
        items = _as_list(node)
        if not key_columns:
            yield from self._read_innermost(items, outer_keys)
            return
        for item in items:
            for key, value in self._key_value_pairs(item):
                key_entry = self._entry(key_columns[0], key=key, value=key)  # the key is the column's value
                yield from self._read_nested(value, key_columns[1:], (*outer_keys, key_entry))

    def _read_innermost(self, items: Sequence[_Node], outer_keys: tuple[Entry, ...]) -> Iterator[DataRecord]:
        """The one record under the innermost key. If the key holds a list, only the first item is used."""
        if not items:
            hint = "indent its settings further than it"
            raise error(outer_keys[-1].locate_value(), "nothing stands under this key", hint)
        yield self._record(items[0], outer_keys)
        if len(items) > 1:
            hint = "only the first of the list is read; give each its own key, or take away this '-'"
            self._report.warn(self._locate(items[1]), "this is ignored", hint)

    def _record(self, mapping: _Node, outer_keys: tuple[Entry, ...]) -> DataRecord:
        entries = list(outer_keys)
        for key, value in self._key_value_pairs(mapping):
            entries.append(self._entry(key.value, key=key, value=value))
        return DataRecord(self._locate(mapping), entries)

    def _key_value_pairs(self, node: _Node) -> list[tuple[_Node, _Node]]:
        """The keys and values of a node that must be a mapping. If a key is repeated, its last value is used."""
        if node.id != "mapping":
            has_colon = ":" in self._locate(node).words
            hint = "put a space after each colon" if has_colon and node.id == "scalar" else ""
            raise error(self._locate(node), "expected lines of the form 'key: value'", hint)
        pairs: dict[str, tuple[_Node, _Node]] = {}
        for key, value in node.value:
            if key.id != "scalar" or key.value == _MERGE_KEY:
                raise error(self._locate(key), "expected a plain key")
            if key.value in pairs:
                earlier_key, _ = pairs.pop(key.value)
                message = f"'{key.value}' is given again at line {self._locate(key).line}, so this one does not count"
                self._report.warn(self._locate(earlier_key), message)
            pairs[key.value] = (key, value)
        return list(pairs.values())

    def _entry(self, name: str, key: _Node, value: _Node) -> Entry:
        """The entry for a key and its value."""
        words = []
        for item in _as_list(value):
            if item.id == "scalar":
                words.append(item.value)
            else:
                # No column takes deeper nesting. It is kept as text, as it is no error under an ignored key.
                words.append(self._locate(item).words)
        self._visits_left -= len(words)
        key_location = self._locate(key)
        value_location = self._locate(value)
        return Entry(
            key=name,
            words=words,
            locate_key=lambda: key_location,
            locate_value=lambda: value_location,
            allows_decimal_comma=False,
            is_unicode=self._is_unicode,
        )

    def _locate(self, node: _Node) -> Location:
        """The location of a node. Each call counts as a visit to the node."""
        if self._visits_left <= 0:
            raise error(self._source.name, "this file's aliases repeat too much")
        self._visits_left -= 1
        start = node.start_mark.index
        return Location(self._source, start, length=node.end_mark.index - start)
