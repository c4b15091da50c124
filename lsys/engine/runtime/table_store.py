"""The rows of a table. Beyond a few megabytes they are kept on disk, so that a long run's memory stays flat."""

from __future__ import annotations

import tempfile
import weakref
from collections.abc import Container, Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from lsys.engine.runtime.timestamps import TIMESTAMP, to_timestamps

BYTES_PER_NUMBER = 8
_BYTES_IN_MEMORY = 1 << 22
_NUMBERS_PER_CHUNK = 1 << 19

Columns = dict[str, NDArray[Any]]


class Spool:
    """A temporary file without a name. It is in memory while it is small, and is closed when nothing refers to it."""

    def __init__(self, folder: Path | None) -> None:
        self.file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY, dir=str(folder) if folder else None)  # noqa: SIM115
        weakref.finalize(self, self.file.close)


class TableStore(NamedTuple):
    """A table as it was at some step: the first `length` rows of a spool.

    Adding rows gives a new store on the same spool, so a snapshot costs nothing. That is safe because a run that goes
    back and then on again writes the same rows once more.
    """

    dtypes: Mapping[str, DTypeLike]  # of the columns when they are read; all are stored as 64-bit floats
    spool: Spool
    length: int = 0
    start_date: datetime | None = None  # a column of timestamps is stored as the seconds since this date

    @property
    def row_bytes(self) -> int:
        return BYTES_PER_NUMBER * len(self.dtypes)

    @property
    def byte_size(self) -> int:
        return self.row_bytes * self.length

    def extended(self, numbers: NDArray[Any]) -> TableStore:
        """This table with more rows. `numbers` are whole rows, one after another. Raises OSError on a full disk."""
        flat = np.ascontiguousarray(numbers, np.float64).reshape(-1)
        self.spool.file.seek(self.byte_size)
        self.spool.file.write(flat.data)
        return self._replace(length=self.length + len(flat) // len(self.dtypes))

    def rows(self, start: int = 0, stop: int | None = None) -> NDArray[np.float64]:
        """The rows from `start` up to `stop`, as one array."""
        stop = self.length if stop is None else min(stop, self.length)
        rows = np.empty((stop - start, len(self.dtypes)))
        self.spool.file.seek(self.row_bytes * start)
        self.spool.file.readinto(rows.reshape(-1).data)
        return rows

    def chunks(self, start: int = 0) -> Iterator[Columns]:
        """The rows from `start` on, a few megabytes at a time."""
        rows_per_chunk = max(1, _NUMBERS_PER_CHUNK // len(self.dtypes))
        for first in range(start, self.length, rows_per_chunk):
            rows = self.rows(first, first + rows_per_chunk)
            yield {name: self.as_column(name, rows[:, index]) for index, name in enumerate(self.dtypes)}

    def as_column(self, name: str, stored: NDArray[np.float64]) -> NDArray[Any]:
        """A column's stored numbers, in the type that the column has when it is read."""
        dtype = np.dtype(self.dtypes[name])
        if self.start_date is not None and dtype == TIMESTAMP:
            return to_timestamps(stored, self.start_date)
        return stored.astype(dtype)

    def columns(self, names: Container[str] | None = None) -> Columns:
        """All the columns, or those among `names`."""
        columns = {}
        for name, dtype in self.dtypes.items():
            if names is None or name in names:
                columns[name] = np.empty(self.length, dtype)
        start = 0
        for chunk in self.chunks():
            stop = start + len(chunk["step"])
            for name, column in columns.items():
                column[start:stop] = chunk[name]
            start = stop
        return columns
