"""Writes a run's tables as CSV while it goes on."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.engine.runtime.table_store import TableStore
from lsys.io.output import writing


class TableFiles:
    """Rows go to NAME.partial.csv, which becomes NAME.csv only at the end. So an earlier, complete run's files stay."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._sizes: dict[str, tuple[int, int]] = {}  # the rows and bytes that each file has whole

    def partial(self, name: str) -> Path:
        return self._folder / f"{name}.partial.csv"

    def update(self, ledgers: Mapping[str, TableStore]) -> None:
        """Add the rows that are new."""
        for name, ledger in ledgers.items():
            if ledger.length > self._sizes.get(name, (0, 0))[0]:
                self._append(name, ledger)

    def _append(self, name: str, ledger: TableStore) -> None:
        rows, size = self._sizes.get(name, (0, 0))
        with writing(path := self.partial(name)), path.open("r+b" if size else "wb") as file:
            file.truncate(size)  # Ctrl-C may have ended the last call within a row
            file.seek(size)
            file.write(b"" if size else ",".join(ledger.dtypes).encode() + b"\n")
            file.writelines(map(_as_csv, ledger.chunks(rows)))
            self._sizes[name] = ledger.length, file.tell()

    def finish(self, ledgers: Mapping[str, TableStore]) -> Iterator[tuple[Path, int]]:
        """Yields each file, with its number of rows."""
        for name, ledger in ledgers.items():
            self._append(name, ledger)
            with writing(path := self._folder / f"{name}.csv"):
                with self.partial(name).open("r+b") as file:
                    os.fsync(file.fileno())
                self.partial(name).replace(path)
            yield path, ledger.length


def _as_csv(columns: Mapping[str, NDArray[Any]]) -> bytes:
    import pyarrow as pa
    from pyarrow import csv

    text = pa.BufferOutputStream()
    csv.write_csv(
        pa.table(list(map(_shortest, columns.values())), list(columns)), text, csv.WriteOptions(include_header=False)
    )
    written: bytes = text.getvalue().to_pybytes()
    return written.replace(b"nan", b"NaN") if any(np.isnan(values).any() for values in columns.values()) else written


@np.errstate(over="ignore")
def _shortest(values: NDArray[Any]) -> NDArray[Any]:
    """In the shortest form that loses nothing: as integers, 32-bit or 64-bit numbers."""
    if ((np.abs(values) < 2**53) & (values == np.trunc(values))).all():
        return values.astype(np.int64)
    return values.astype(np.float32) if (values == values.astype(np.float32)).all() else values
