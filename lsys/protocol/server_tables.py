"""Checks the rows that a server records, and adds them to the server's table."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lsys.language.clock import DATE_COLUMN
from lsys.protocol.server_errors import holds_real_numbers

if TYPE_CHECKING:
    from lsys.engine.runtime.machine import Machine
    from lsys.engine.runtime.table_store import TableStore
    from lsys.errors import Location

Record = dict[str, NDArray[Any]]  # the columns of one call of `Queries.record`, which all have the same length

_WRONG_RECORD = "it must record the same columns of numbers each time, and no 'step'"


def check_record_values(record: Record) -> None:
    """Raise ValueError unless every column is a flat array of numbers."""
    for column in record.values():
        if column.ndim != 1 or not holds_real_numbers(column):
            raise ValueError(_WRONG_RECORD)


def with_date_renamed(record: Record) -> Record:
    """The record for a model with a calendar, where a server's own column `date` gets an underscore."""
    new_name = DATE_COLUMN + "_"
    while new_name in record:
        new_name += "_"
    return {new_name if name == DATE_COLUMN else name: column for name, column in record.items()}


def check_record_names(record: Record, table: TableStore | None) -> None:
    """Raise ValueError unless the columns' names fit the server's table. `table` is None before the first record."""
    if not record or "step" in record or not all(map(str.isidentifier, record)):
        raise ValueError(_WRONG_RECORD)
    if table is None:
        return
    first_columns = ["step"] if table.start_date is None else ["step", DATE_COLUMN]
    if table.dtypes.keys() != {*first_columns, *record}:
        raise ValueError(_WRONG_RECORD)


def append_record(machine: Machine, table: TableStore | None, record: Record, step: int, at: Location) -> TableStore:
    """The table with the record's rows added. A column's type widens as needed, for example from int to float."""
    if table is None:
        table = machine.tables.new_table({name: column.dtype for name, column in record.items()})
    dtypes = {}
    columns: list[Any] = []
    for name, dtype in table.dtypes.items():
        if name in record:
            dtypes[name] = np.result_type(dtype, record[name])
            columns.append(record[name])
        else:
            dtypes[name] = np.dtype(dtype)
            columns.append(step if name == "step" else machine.now)
    rows = np.column_stack(np.broadcast_arrays(*columns))
    return machine.tables.append_rows(table._replace(dtypes=dtypes), rows, at)
