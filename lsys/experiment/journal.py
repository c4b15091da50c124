"""The runs that are done, until all are. SQLite keeps each batch whole whenever the sweep is killed."""

from __future__ import annotations

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lsys.errors import error
from lsys.experiment.work import RunOutcome, Table

NAME = "unfinished.sqlite"
_BYTES_PER_PIECE = 1 << 24
_SCHEMA = """
    CREATE TABLE IF NOT EXISTS runs (run INTEGER PRIMARY KEY, facts TEXT);
    CREATE TABLE IF NOT EXISTS pieces (kind TEXT, name TEXT, run INTEGER, number INTEGER, columns TEXT, data BLOB);
    CREATE INDEX IF NOT EXISTS pieces_in_order ON pieces (kind, name, run, number);
"""


class Journal:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def add(self, outcomes: Iterable[RunOutcome]) -> None:
        with self._connection as connection:
            for outcome in outcomes:
                facts = {key: getattr(outcome, key) for key in ("steps_done", "error", "warnings", "globals")}
                connection.execute("INSERT INTO runs VALUES (?, ?)", (outcome.run, json.dumps(facts)))
                connection.executemany("INSERT INTO pieces VALUES (?, ?, ?, ?, ?, ?)", _pieces(outcome))

    def done(self) -> Iterator[int]:
        return (run for (run,) in self._connection.execute("SELECT run FROM runs"))

    def outcomes(self) -> Iterator[RunOutcome]:
        """In order, without their tables and files."""
        rows = self._connection.execute("SELECT run, facts FROM runs ORDER BY run")
        return (RunOutcome(run, **json.loads(facts)) for run, facts in rows)

    def columns(self) -> dict[str, list[str]]:
        """Of each table. A macro can give it others in some runs."""
        query = "SELECT name, columns FROM pieces WHERE kind = 'table' GROUP BY name, columns ORDER BY name, min(run)"
        found: dict[str, list[str]] = {}
        for name, columns in self._connection.execute(query):
            found[name] = list(dict.fromkeys([*found.get(name, ()), *json.loads(columns)]))
        return found

    def rows(self, table: str) -> Iterator[tuple[int, Table]]:
        """Piece by piece, in the order of the runs."""
        query = "SELECT run, columns, data FROM pieces WHERE kind = 'table' AND name = ? ORDER BY run, number"
        for run, columns, data in self._connection.execute(query, (table,)):
            names = json.loads(columns)
            yield run, Table(names, np.frombuffer(data, "<f8").reshape(-1, len(names)))

    def files(self) -> Iterator[tuple[int, str, bytes]]:
        """Piece by piece; those of one file come together."""
        return self._connection.execute(
            "SELECT run, name, data FROM pieces WHERE kind = 'file' ORDER BY name, run, number"
        )


def _pieces(outcome: RunOutcome) -> Iterator[tuple[Any, ...]]:
    for name, (columns, rows) in outcome.tables.items():
        size = _BYTES_PER_PIECE // (8 * len(columns))
        for start in range(0, len(rows) or 1, size):
            yield (
                "table",
                name,
                outcome.run,
                start,
                json.dumps(columns),
                rows[start : start + size].astype("<f8").tobytes(),
            )
    for name, data in outcome.files.items():
        for start in range(0, len(data) or 1, _BYTES_PER_PIECE):
            yield "file", name, outcome.run, start, "", data[start : start + _BYTES_PER_PIECE]


@contextmanager
def opened(folder: Path) -> Iterator[Journal]:
    """Locked until the block ends, so that two sweeps cannot share a folder."""
    path = folder / NAME
    try:
        with closing(sqlite3.connect(path, timeout=0)) as connection:
            connection.executescript(f"PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; {_SCHEMA} COMMIT;")
            yield Journal(connection)
    except sqlite3.Error as fault:
        if fault.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise error(str(folder), "another sweep is writing to this folder") from None
        is_damaged = fault.sqlite_errorcode in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
        hint = "delete it to make all the runs again" if is_damaged else "run the sweep again to resume it"
        raise error(str(path), f"cannot use this file: {fault}", hint) from None
