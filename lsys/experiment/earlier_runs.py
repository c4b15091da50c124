"""Reads the runs of a finished sweep back from its result files, so that the sweep can go on.

The runs are copied into the journal before any result file is replaced. From then on the sweep is like any other
unfinished sweep, and a kill at any point loses no row. The runs' own files stay where they are.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from lsys.engine.runtime.timestamps import TIMESTAMP, is_timestamps
from lsys.errors import error
from lsys.experiment.claimed_folder import recorded_files
from lsys.experiment.folder_layout import SUMMARY, SUMMARY_CSV, TABLES
from lsys.experiment.journal import Journal, TablePiece
from lsys.experiment.journal_dates import dates_as_numbers
from lsys.experiment.manifest import Manifest
from lsys.experiment.plan import END_COLUMNS, RUN_COLUMNS
from lsys.experiment.result_files import name_in_journal
from lsys.experiment.work import RunOutcome, TableRows
from lsys.io.provenance import FileDigest
from lsys.io.stored_formats import reporting_damage
from lsys.io.timestamp_text import MISSING_DATE

_log = logging.getLogger("lsys")


def table_files(folder: Path) -> dict[str, Path]:
    """The Parquet file of each table in a sweep's folder, by the table's name."""
    paths = (folder / TABLES).glob("[!.]*.parquet")  # a name with a dot in front is an unfinished draft
    return {path.stem: path for path in sorted(paths)}


def read_parquet(path: Path) -> pd.DataFrame:
    with reporting_damage(path, "table"):
        return pd.read_parquet(path)


def read_earlier_summary(folder: Path, manifest: Manifest) -> pd.DataFrame | None:
    """The summary of the runs that the result files have, or None if no summary can be trusted."""
    path = folder / SUMMARY
    if not path.exists():
        return _summary_from_csv(folder)
    summary = read_parquet(path)
    if not _is_summary_of(summary, manifest):
        hint = "move it to another folder, and the sweep will make it again"
        raise error(str(path), "this is not the summary that the sweep wrote", hint)
    return summary


def _is_summary_of(summary: pd.DataFrame, manifest: Manifest) -> bool:
    """Whether a summary has the first runs of a manifest."""
    if summary.empty or not {*RUN_COLUMNS, *END_COLUMNS}.issubset(summary.columns):
        return False
    count = len(summary)
    return np.array_equal(summary["run"], np.arange(count)) and np.array_equal(summary["seed"], manifest.seeds[:count])


def _summary_from_csv(folder: Path) -> pd.DataFrame | None:
    """The runs that succeeded, as summary.csv has them. That file has every digit, but not the whole of each error.

    A spreadsheet rounds numbers when it saves them, so the file counts only if it is just as it was written.
    """
    path = folder / SUMMARY_CSV
    if not path.is_file():
        return None
    with reporting_damage(path, "table"):
        if recorded_files(folder).get(SUMMARY_CSV) != FileDigest.of(path):
            return None
        summary = pd.read_csv(path, dtype=str, keep_default_na=False)
    _log.info("%s is missing; rebuilding it from %s", folder / SUMMARY, SUMMARY_CSV)
    return summary[summary["error"] == ""]


def copy_into_journal(summary: pd.DataFrame, folder: Path, manifest: Manifest, journal: Journal) -> None:
    """Add the runs of a summary, with their rows of the tables, to an empty journal: all of them or none."""
    succeeded = summary["run"][summary["error"] == ""]
    journal.add(_outcomes(summary, manifest), _table_pieces(folder, runs=set(map(int, succeeded))))


def _outcomes(summary: pd.DataFrame, manifest: Manifest) -> Iterator[RunOutcome]:
    """The outcomes without tables. The summary's cells may be numbers and dates, or their texts."""
    reserved = {*RUN_COLUMNS, *manifest.plan.parameters, *END_COLUMNS}
    columns = [name for name in summary.columns if name not in reserved]
    names = []
    numbers = np.empty((len(summary), len(columns)))
    for index, column in enumerate(columns):
        cells = _read_cells(summary[column])
        names.append(name_in_journal(column, holds_dates=is_timestamps(cells)))
        numbers[:, index] = _as_numbers(cells)
    rows = zip(summary["run"], summary["steps_done"], summary["error"], numbers, strict=True)
    for run, steps_done, message, values in rows:
        final_values = {} if message else dict(zip(names, map(float, values), strict=True))
        yield RunOutcome(int(run), steps_done=int(steps_done), error=message, globals=final_values)


def _read_cells(column: pd.Series[Any]) -> NDArray[Any]:
    """A column of globals as floats or as timestamps."""
    cells = column.to_numpy()
    if cells.dtype != object:
        return cells
    try:
        return np.array([float(cell) for cell in cells])
    except ValueError:
        return np.where(cells == MISSING_DATE, "NaT", cells).astype(TIMESTAMP)


def _as_numbers(cells: NDArray[Any]) -> NDArray[Any]:
    return dates_as_numbers(cells) if is_timestamps(cells) else cells


def _table_pieces(folder: Path, runs: set[int]) -> Iterator[tuple[str, TablePiece]]:
    """The rows of these runs in all tables, with the name of their table. A table need not fit in memory."""
    for name, path in table_files(folder).items():
        with reporting_damage(path, "table"), pq.ParquetFile(path) as file:
            if file.schema_arrow.names[:2] != ["run", "step"] or not runs:
                continue  # no run has a share in this file, which may be the user's own
            fields = list(file.schema_arrow)[1:]
            columns = [name_in_journal(field.name, holds_dates=pa.types.is_timestamp(field.type)) for field in fields]
            no_rows = np.empty((0, len(columns)))
            yield name, TablePiece(min(runs), TableRows(columns, no_rows))  # keeps the columns of an empty table
            for batch in file.iter_batches():
                arrays = [_as_numbers(column.to_numpy(zero_copy_only=False)) for column in batch.columns]
                rows = np.column_stack(arrays[1:]).astype(np.float64)
                starts = np.flatnonzero(np.diff(arrays[0], prepend=-1))
                for start, stop in pairwise([*starts, len(rows)]):
                    run = int(arrays[0][start])
                    if run in runs:
                        yield name, TablePiece(run, TableRows(columns, rows[start:stop]))
