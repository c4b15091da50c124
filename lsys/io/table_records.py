"""Reads a file of delimited text as records."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from lsys.errors import Location
from lsys.io.records import DataRecord, Entry, RecordLayout
from lsys.io.spreadsheet import read_named_table

_LIST_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+")


def read_table_records(path: Path, layout: RecordLayout, asked_at: Location | None) -> Iterator[DataRecord]:
    """A record for each row of the table in a file. `asked_at` is the text that names the file."""
    table = read_named_table(
        path, known=layout.spellings, columns=layout.columns, asked_at=asked_at, required=layout.required_count
    )
    if table.header is None:
        keys = list(table.names)
        key_locators = []
    else:
        keys = table.header.cells  # as they are written, so that the caller can warn of a wrong case
        key_locators = [partial(table.header.place, column) for column in range(len(keys))]
    allows_decimal_comma = True  # `read_named_table` has checked that no comma separates thousands
    is_unicode = table.is_unicode

    for row in table.rows:
        entries = []
        locate_cell = row.place
        for column, cell in enumerate(row.cells):
            if not cell:
                continue
            locate_value = partial(locate_cell, column)
            # Without a header, a message about a key points at the value.
            locate_key = key_locators[column] if key_locators else locate_value
            words = _split_list(cell)
            entries.append(Entry(keys[column], words, locate_key, locate_value, allows_decimal_comma, is_unicode))
        yield DataRecord(row.at, entries)


def _split_list(cell: str) -> list[str]:
    """The items of a cell such as `[1, 2, 3]`. Any other cell is one item."""
    if cell[0] == "[" and cell[-1] == "]":
        return _LIST_SEPARATOR.split(cell[1:-1].strip())
    return [cell]
