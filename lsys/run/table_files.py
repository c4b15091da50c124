"""Writes a run's tables as CSV while the run goes on."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.runtime.table_store import Columns, TableStore
from lsys.engine.runtime.timestamps import is_timestamps
from lsys.io.output import ResultWriter, reporting_write_errors
from lsys.io.timestamp_text import DateUnit, timestamp_texts
from lsys.language import syntax as tree
from lsys.language.program import Parameter, Program
from lsys.language.semantics.checks import assigned_names
from lsys.run.date_precision import date_unit

_LARGEST_EXACT_INTEGER = 2**53
_MOST_EXACT_CHARACTERS = 12


class _Written(NamedTuple):
    """How much of a partial file is whole."""

    rows: int = 0
    size: int = 0  # in bytes


class TableFiles:
    """Rows go to NAME.partial.csv, which becomes NAME.csv only at the end. So an earlier, complete run's files stay."""

    def __init__(self, writer: ResultWriter, folder: Path, program: Program) -> None:
        self._single_columns = _columns_of_parameters(program)
        self._program = program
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
        unit = date_unit(self._program, table=name)
        with reporting_write_errors(path), self._open(name) as file:
            written = self._written[name]
            try:
                file.seek(written.size)
                if written.size == 0:
                    _write_all(file, ",".join(table.dtypes).encode() + b"\n")
                for columns in table.chunks(written.rows):
                    for column in self._single_columns.get(name, ()):
                        columns[column] = columns[column].astype(np.float32)
                    _write_all(file, _as_csv(columns, unit))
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


def _columns_of_parameters(program: Program) -> dict[str, set[str]]:
    """For each table, the columns that get nothing but 32-bit parameters, as they stand in the string."""
    if program.double:
        return {}
    plain_parameters = set()  # as the identities of their nodes in the syntax tree
    for rule in program.rules:
        changed = set(assigned_names(*rule.parts()))
        for node in rule.nodes():
            if not isinstance(node, tree.Name) or node.name in changed:
                continue
            if isinstance(rule.names.get(node.name), Parameter):
                plain_parameters.add(id(node))

    columns = {name: set(table.field_names) for name, table in program.tables.items()}
    for node in program.nodes():
        if isinstance(node, tree.Record):
            for column, value in zip(program.tables[node.table].field_names, node.values, strict=True):
                if id(value) not in plain_parameters:
                    columns[node.table].discard(column)
    return columns


def _as_csv(columns: Columns, unit: DateUnit) -> bytes:
    """Each number gets the fewest digits that give it back exactly, at the precision of its column."""
    import pyarrow as pa  # slow to import, and a run without tables does not need it
    from pyarrow import csv

    table = pa.table([_for_writing(values, unit) for values in columns.values()], names=list(columns))
    buffer = pa.BufferOutputStream()
    csv.write_csv(table, buffer, csv.WriteOptions(include_header=False, quoting_style="none"))
    text: bytes = buffer.getvalue().to_pybytes()
    if any(np.isnan(values).any() for values in columns.values()):
        return text.replace(b"nan", b"NaN")  # as R spells it
    return text


def _for_writing(values: NDArray[Any], unit: DateUnit) -> Any:
    """A column in the type whose shortest text is wanted. Dates are written to the `unit`."""
    if is_timestamps(values):
        return timestamp_texts(values, unit)
    is_whole = (np.abs(values) < _LARGEST_EXACT_INTEGER) & (values == np.trunc(values))
    if is_whole.all():
        return values.astype(np.int64)  # as a float, a large whole number would get an exponent
    if values.dtype == np.float32:
        return _without_noise(values)
    return values


def _without_noise(singles: NDArray[Any]) -> Any:
    """32-bit numbers as their authors know them: 0.1 and not 0.10000000149011612, but 2097152.25 and not 2097152.2."""
    import pyarrow as pa
    import pyarrow.compute as pc

    exact = pa.array(singles.astype(np.float64))
    shortest = pa.array(singles).cast(pa.string()).cast(pa.float64())
    is_short = pc.less_equal(pc.utf8_length(exact.cast(pa.string())), _MOST_EXACT_CHARACTERS)
    return pc.if_else(is_short, exact, shortest)
