"""The tables that a model declares. Compiled code appends rows to regions, from which they are moved to stores."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from lsys.engine.runtime.memory import Memory
from lsys.engine.runtime.table_store import BYTES_PER_NUMBER, Spool, TableStore
from lsys.engine.runtime.timestamps import TIMESTAMP
from lsys.engine.state import Region
from lsys.errors import Location, error
from lsys.language.clock import DATE_COLUMN
from lsys.language.program import Program
from lsys.limits import how_to_raise, megabytes

_NUMBERS_BEFORE_STORING = 1 << 16  # in the tables' regions


class ModelTables:
    """The tables of one run. `when` gives the end of a message, which names the current step."""

    def __init__(
        self, program: Program, memory: Memory, *, most_bytes: int, folder: Path | None, when: Callable[[], str]
    ) -> None:
        self._declarations = program.tables
        self._start_date = program.start_date
        self._memory = memory
        self._most_bytes = most_bytes
        self._folder = folder
        self._when = when
        self._stores: dict[str, TableStore] = {}
        for name, table in program.tables.items():
            dtypes: dict[str, DTypeLike] = dict.fromkeys(table.field_names, np.float64)
            dtypes |= {column.name: TIMESTAMP for column in table.dates}
            self._stores[name] = self.new_table(dtypes)
        self._completed_numbers = [0] * len(self._stores)  # in each table's region

    def stores(self) -> dict[str, TableStore]:
        """The completed rows of each table."""
        self._store_rows()
        return dict(self._stores)

    def restore(self, stores: Mapping[str, TableStore]) -> None:
        self._stores = dict(stores)
        self._completed_numbers = [0] * len(stores)
        self._memory.used[Region.TABLES :] = 0

    def complete_rows(self) -> None:
        """Keep the rows that have been recorded so far, even if the run fails later."""
        self._completed_numbers = self._memory.used[Region.TABLES :].tolist()
        if sum(self._completed_numbers) > _NUMBERS_BEFORE_STORING:
            self._store_rows()

    def add_timed_rows(self, name: str, numbers: NDArray[Any]) -> None:
        """Add rows that do not come from the model's own code. Each has the step and its columns, from its time on."""
        rows = numbers.reshape(-1, 1 + len(self._declarations[name].fields))
        if self._start_date is not None:
            rows = np.insert(rows, 1, rows[:, 1], axis=1)  # the time is also the date
        self._add_rows(name, rows)

    def _add_rows(self, name: str, rows: NDArray[Any]) -> None:
        self._stores[name] = self.append_rows(self._stores[name], rows, self._declarations[name].at)

    def new_table(self, dtypes: Mapping[str, DTypeLike]) -> TableStore:
        """An empty table with a `step` column, a `date` column if the model has a calendar, and then these columns."""
        first_columns: dict[str, DTypeLike] = {"step": np.int64}
        if self._start_date is not None:
            first_columns[DATE_COLUMN] = TIMESTAMP
        return TableStore({**first_columns, **dtypes}, Spool(self._folder), start_date=self._start_date)

    def append_rows(self, table: TableStore, rows: NDArray[Any], at: Location) -> TableStore:
        """The table with more rows. An error is located `at` the table's declaration."""
        if table.byte_size + BYTES_PER_NUMBER * rows.size > self._most_bytes:
            raise error(at, f"this table outgrows {megabytes(self._most_bytes)}{self._when()}", how_to_raise("table"))
        try:
            return table.extended(rows)
        except OSError as cause:
            raise error(at, f"cannot keep this table's rows on disk: {str(cause.strerror).lower()}") from None

    def _store_rows(self) -> None:
        """Move the completed rows from the regions to the stores."""
        for number, name in enumerate(self._declarations):
            count = self._completed_numbers[number]
            if count:
                region = Region.TABLES + number
                self._add_rows(name, self._memory.buffer(region).items[:count])
                self._memory.used[region] = 0
                self._completed_numbers[number] = 0
