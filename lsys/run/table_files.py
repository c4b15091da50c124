"""Writes a run's tables as CSV while the run goes on."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.runtime.table_store import Columns, TableStore
from lsys.io.output import ResultWriter, reporting_write_errors

_LARGEST_EXACT_INTEGER = 2**53


class _Written(NamedTuple):
    """How much of a partial file is whole."""

    rows: int = 0
    size: int = 0  # in bytes


class TableFiles:
    """Rows go to NAME.partial.csv, which becomes NAME.csv only at the end. So an earlier, complete run's files stay."""

    def __init__(self, writer: ResultWriter, folder: Path) -> None:
        self._writer = writer
        self._folder = folder
        self._written: dict[str, _Written] = {}

    def partial_path(self, name: str) -> Path:
        return self._folder / f"{name}.partial.csv"

    def final_path(self, name: str) -> Path:
        return self._folder / f"{name}.csv"

    def update(self, tables: Mapping[str, TableStore]) -> None:
        """Add the rows that are new."""
        for name, table in tables.items():
            if table.length > self._written.get(name, _Written()).rows:
                self._append(name, table)

    def finish(self, tables: Mapping[str, TableStore]) -> None:
        """Write the last rows of every table, and only then give the files their final names."""
        for name, table in tables.items():
            self._append(name, table, to_disk=True)
        for name in tables:
            with reporting_write_errors(self.final_path(name)):
                self._writer.publish(self.partial_path(name), self.final_path(name))

    def _append(self, name: str, table: TableStore, to_disk: bool = False) -> None:
        path = self.partial_path(name)
        with reporting_write_errors(path), self._open(name) as file:
            written = self._written[name]
            try:
                file.seek(written.size)
                for text in _csv_lines(table, first_row=written.rows, with_header=written.size == 0):
                    _write_all(file, text)
                self._written[name] = _Written(rows=table.length, size=file.tell())
            finally:
                file.truncate(self._written[name].size)  # Ctrl-C or a full disk must not leave half a row
            if to_disk:
                os.fsync(file.fileno())

    def _open(self, name: str) -> BinaryIO:
        """The partial file. If somebody has moved or replaced it, a new one is started."""
        path = self.partial_path(name)
        if not self._writer.is_own(path):
            draft = self._writer.new_draft(path)
            draft.touch()
            try:
                self._writer.publish(draft, path, growing=True)
            finally:
                draft.unlink(missing_ok=True)
            self._written[name] = _Written()
        return path.open("r+b", buffering=0)


def _write_all(file: BinaryIO, data: bytes) -> None:
    """A file without a buffer may take only a part of what it is given."""
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]


def _csv_lines(table: TableStore, *, first_row: int, with_header: bool) -> Iterator[bytes]:
    if with_header:
        yield ",".join(table.dtypes).encode() + b"\n"
    for columns in table.chunks(first_row):
        yield _as_csv(columns)


def _as_csv(columns: Columns) -> bytes:
    """Each number gets the fewest digits that give the same 64-bit float again."""
    import pyarrow as pa  # slow to import, and a run without tables does not need it
    from pyarrow import csv

    table = pa.table([_as_integers_if_whole(values) for values in columns.values()], names=list(columns))
    buffer = pa.BufferOutputStream()
    csv.write_csv(table, buffer, csv.WriteOptions(include_header=False))
    text: bytes = buffer.getvalue().to_pybytes()
    if any(np.isnan(values).any() for values in columns.values()):
        return text.replace(b"nan", b"NaN")  # as R spells it
    return text


def _as_integers_if_whole(values: NDArray[Any]) -> NDArray[Any]:
    """As a float, a large whole number would be written with an exponent."""
    is_whole = (np.abs(values) < _LARGEST_EXACT_INTEGER) & (values == np.trunc(values))
    if is_whole.all():
        return values.astype(np.int64)
    return values.astype(np.float64)
