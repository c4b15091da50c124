"""The rows of a table. Beyond a few megabytes they are kept on disk, so that a long run's memory stays flat."""

from __future__ import annotations

import tempfile
import weakref
from collections.abc import Container, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

_BYTES_IN_MEMORY = 1 << 22
_NUMBERS_PER_PIECE = 1 << 19

Columns = dict[str, NDArray[Any]]


class Spool:
    """A temporary file that has no name, and goes with its last user."""

    def __init__(self, folder: Path | None) -> None:
        self.file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY, dir=str(folder) if folder else None)  # noqa: SIM115
        weakref.finalize(self, self.file.close)


class TableStore(NamedTuple):
    """The first `length` rows in a spool. A run that goes back and on again writes the same rows once more."""

    dtypes: Mapping[str, DTypeLike]  # of the columns, which are all stored as 64-bit floats
    spool: Spool
    length: int = 0

    @property
    def size(self) -> int:
        return 8 * len(self.dtypes) * self.length

    def extended(self, numbers: NDArray[Any]) -> TableStore:
        """`numbers` are whole rows, one after another. Raises OSError if the disk is full."""
        self.spool.file.seek(self.size)
        self.spool.file.write(np.ascontiguousarray(numbers, np.float64).reshape(-1).data)
        return self._replace(length=self.length + numbers.size // len(self.dtypes))

    def rows(self, start: int = 0, stop: int | None = None) -> NDArray[np.float64]:
        rows = np.empty((min(self.length, self.length if stop is None else stop) - start, len(self.dtypes)))
        self.spool.file.seek(8 * len(self.dtypes) * start)
        self.spool.file.readinto(rows.reshape(-1).data)
        return rows

    def chunks(self, start: int = 0) -> Iterator[Columns]:
        """The rows from `start` on, a few megabytes at a time."""
        step = max(1, _NUMBERS_PER_PIECE // len(self.dtypes))
        for first in range(start, self.length, step):
            rows = self.rows(first, first + step)
            yield {name: rows[:, n].astype(kind) for n, (name, kind) in enumerate(self.dtypes.items())}

    def columns(self, names: Container[str] | None = None) -> Columns:
        """All of them, or those among `names`."""
        whole = {
            name: np.empty(self.length, kind) for name, kind in self.dtypes.items() if names is None or name in names
        }
        start = 0
        for piece in self.chunks():
            for name, column in whole.items():
                column[start : start + len(piece[name])] = piece[name]
            start += len(piece["step"])
        return whole
