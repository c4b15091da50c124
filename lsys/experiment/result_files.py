"""Writes a sweep's result files from its journal. The files do not depend on where or in what order runs were made."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from itertools import groupby
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from lsys.engine.runtime.timestamps import TIMESTAMP
from lsys.errors import counted, error
from lsys.experiment.folder_layout import FILES, SUMMARY, SUMMARY_CSV, TABLES
from lsys.experiment.journal import Journal, TablePiece
from lsys.experiment.journal_dates import DATE_MARK, numbers_as_dates
from lsys.experiment.manifest import Manifest
from lsys.experiment.plan import END_COLUMNS, Value, value_as_text
from lsys.io.output import ResultWriter, prepare_folder
from lsys.io.provenance import FileDigest
from lsys.io.set_aside import Obstacle, SetAside
from lsys.io.spreadsheet import escape_formulas
from lsys.io.timestamp_text import timestamp_texts, unit_that_fits

_NUMBERS_PER_ROW_GROUP = 1 << 19  # 4 MB
_MOST_WARNINGS = 10
_COLUMN_MARK = "="  # which no name in a model can have


def write_results(manifest: Manifest, journal: Journal, folder: Path, writer: ResultWriter) -> None:
    """Write the tables, the runs' own files, and last the summary, which marks the runs as finished."""
    output = _Output(folder, writer)
    for name, columns in journal.table_columns().items():
        prepare_folder(folder / TABLES)
        _write_table(columns, journal.table_pieces(name), folder / TABLES / f"{name}.parquet", output)
    _write_run_files(journal, folder / FILES, output)

    outcomes = _collect_outcomes(journal, manifest.run_count)
    for warning, run_count in outcomes.warning_counts.most_common(_MOST_WARNINGS):
        logging.getLogger("lsys").warning("%s\n(in %s)", warning, counted(run_count, "run"))
    summary = _make_summary(manifest, outcomes)
    with output.replacing(folder / SUMMARY_CSV) as draft:
        write_summary_csv(summary, draft)
    with output.replacing(folder / SUMMARY) as draft:
        summary.to_parquet(draft, index=False)


class _Output:
    """Replaces a sweep's result files.

    If the folder has results but has lost its summary, their runs have been made again. Another machine or release
    may then give other numbers, so an old file is set aside unless the new one is the same.
    """

    def __init__(self, folder: Path, writer: ResultWriter) -> None:
        self._folder = folder
        self._writer = writer
        self._has_summary = (folder / SUMMARY).exists()
        self._set_aside = SetAside(folder)

    @contextmanager
    def replacing(self, path: Path) -> Iterator[Path]:
        with self._writer.replacing(path) as draft:
            yield draft
            if not self._has_summary and path.is_file() and FileDigest.of(path) != FileDigest.of(draft):
                name = path.relative_to(self._folder).as_posix()
                self._set_aside.keep(Obstacle(name, f"it differs from the new one, and there was no {SUMMARY}"))


def _write_run_files(journal: Journal, folder: Path, output: _Output) -> None:
    """Write the files that the model has written, in a folder for each run."""
    for (run, name), pieces in groupby(journal.file_pieces(), key=lambda piece: (piece.run, piece.name)):
        if PurePath(name).anchor or ".." in PurePath(name).parts:
            continue  # the run has written this file in a folder that the user allowed
        path = folder / str(run) / name
        prepare_folder(path.parent)
        with output.replacing(path) as draft, draft.open("wb") as file:
            file.writelines(piece.data for piece in pieces)


# The names of columns.


def name_in_journal(column: str, *, holds_dates: bool) -> str:
    """The journal's name for a column that is read back from a result file.

    The column `seed_` may be the model's `seed` or the model's `seed_`. So it is marked as a column's name already.
    """
    name = _COLUMN_MARK + column if column.endswith("_") else column
    return DATE_MARK + name if holds_dates else name


def _column_names(names: Collection[str], *, reserved: Collection[str]) -> dict[str, str]:
    """The column for each name in the journal. A reserved name gets underscores until it is like no other.

    So does a name for numbers, if other runs have dates under that name.
    """
    unmarked_names = {name.removeprefix(DATE_MARK) for name in names}
    columns = {}
    for name in names:
        column = name.removeprefix(DATE_MARK)
        if column in reserved or DATE_MARK + name in names:
            while column in reserved or column in unmarked_names:
                column += "_"
        columns[name] = column.removeprefix(_COLUMN_MARK)
    return columns


def _date_columns(column_of: Mapping[str, str]) -> set[str]:
    """The columns that hold dates. `column_of` is a result of `_column_names`."""
    return {column for name, column in column_of.items() if name.startswith(DATE_MARK)}


# The summary.


class _OutcomeColumns(NamedTuple):
    """The outcomes of all runs. Each array and list has an item for each run."""

    globals: dict[str, NDArray[np.float64]]  # NaN where a run has no such global
    steps_done: NDArray[np.int64]
    errors: list[str]
    warning_counts: Counter[str]  # the number of runs that gave each warning


def _collect_outcomes(journal: Journal, run_count: int) -> _OutcomeColumns:
    columns = _OutcomeColumns(
        globals={},
        steps_done=np.zeros(run_count, np.int64),
        errors=[""] * run_count,
        warning_counts=Counter(),
    )
    for outcome in journal.outcomes():
        columns.steps_done[outcome.run] = outcome.steps_done
        columns.errors[outcome.run] = outcome.error
        columns.warning_counts.update(outcome.warnings)
        for name, value in outcome.globals.items():
            if name not in columns.globals:
                columns.globals[name] = np.full(run_count, np.nan)
            columns.globals[name][outcome.run] = value
    return columns


def _make_summary(manifest: Manifest, outcomes: _OutcomeColumns) -> pd.DataFrame:
    """A row for each run, with the `RUN_COLUMNS`, the parameters, the model's globals and the `END_COLUMNS`."""
    plan = manifest.plan
    places = manifest.run_numbers().places()
    columns: dict[str, Any] = {
        "run": np.arange(manifest.run_count),
        "setting": places.settings,
        "replicate": places.replicates,
        "seed": manifest.seeds,
    }
    for name, values in plan.parameter_columns():
        columns[name] = _parameter_array(values)[places.settings]
    column_of = _column_names(outcomes.globals, reserved=[*columns, *END_COLUMNS])
    for name, column in column_of.items():
        final_values = outcomes.globals[name]
        if column in columns:  # the earlier runs of an extended sweep have this column under its marked name
            final_values = np.where(np.isnan(final_values), columns[column], final_values)
        columns[column] = final_values
    for column in _date_columns(column_of):
        columns[column] = numbers_as_dates(columns[column])
    columns["steps_done"] = outcomes.steps_done
    columns["error"] = outcomes.errors
    return pd.DataFrame(columns)


def _parameter_array(values: Sequence[Value]) -> NDArray[Any]:
    """A parameter's values as numbers or as dates. If they are neither all numbers nor all dates, they are text."""
    if all(isinstance(value, datetime) for value in values):
        return np.array(values, TIMESTAMP)
    if any(isinstance(value, str | datetime) for value in values):
        return np.array([value_as_text(value) for value in values], dtype=object)
    numbers = np.array(values)
    if numbers.dtype == object:  # a whole number is too large for 64 bits
        return numbers.astype(np.float64)
    return numbers


# CSV files.


def write_summary_csv(summary: pd.DataFrame, draft: Path) -> None:
    """Write the summary as CSV, with only the first line of each error."""
    first_error_lines = summary["error"].str.partition("\n")[0]
    write_csv(summary.assign(error=first_error_lines), draft)


def write_csv(table: pd.DataFrame, draft: Path) -> None:
    """Write a table as CSV, in such a way that no text can become a formula in a spreadsheet."""
    escaped_columns: dict[str, Any] = {}
    for name in table:
        if table[name].dtype.kind == TIMESTAMP.kind:
            dates = table[name].to_numpy(TIMESTAMP)
            escaped_columns[str(name)] = timestamp_texts(dates, unit_that_fits(dates))
        elif not pd.api.types.is_numeric_dtype(table[name]):
            escaped_columns[str(name)] = table[name].map(_escape_cell)
    table = table.assign(**escaped_columns)
    table.to_csv(draft, index=False, na_rep="NaN", lineterminator="\n", float_format=_format_number)


def _format_number(value: Any) -> str:
    """The shortest text that gives the same float again."""
    return repr(float(value)).removesuffix(".0")


def _escape_cell(value: Any) -> str:
    text = str(value)
    if _is_plain_number(text):
        return text  # -5 starts like a formula, but must stay a number
    return escape_formulas(text)


def _is_plain_number(text: str) -> bool:
    """Whether a text is a number in digits with no spaces around it. Python's `float` also accepts "-inf" and " 1"."""
    try:
        float(text)
    except ValueError:
        return False
    return text == text.strip() and text[-1].isdigit()


# Parquet files.


def _write_table(names: Sequence[str], pieces: Iterable[TablePiece], path: Path, output: _Output) -> None:
    """Write the rows of all runs for one table, with the run's number in front. The table need not fit in memory."""
    column_of = _column_names(names, reserved=["run"])
    date_columns = _date_columns(column_of)
    types = {"step": pa.int64(), **dict.fromkeys(date_columns, pa.timestamp("us"))}
    fields = [pa.field("run", pa.int64())]
    for column in dict.fromkeys(column_of.values()):
        fields.append(pa.field(column, types.get(column, pa.float64())))
    schema = pa.schema(fields)
    position_of = {name: schema.names.index(column) for name, column in column_of.items()}
    try:
        with output.replacing(path) as draft, pq.ParquetWriter(draft, schema, compression="zstd") as writer:
            for rows in _row_groups(pieces, position_of, width=len(fields)):
                arrays = dict(zip(schema.names, map(np.ascontiguousarray, rows.T), strict=True))
                for column in date_columns:
                    arrays[column] = numbers_as_dates(arrays[column])
                writer.write_table(pa.table(arrays).cast(schema))
    except pa.ArrowException as cause:
        raise error(str(path), f"cannot write this file: {cause}") from None


def _row_groups(
    pieces: Iterable[TablePiece], position_of: Mapping[str, int], width: int
) -> Iterator[NDArray[np.float64]]:
    """Join the pieces into arrays of a few megabytes."""
    group = []
    number_count = 0
    for piece in pieces:
        rows = _full_rows(piece, position_of, width)
        group.append(rows)
        number_count += rows.size
        if number_count >= _NUMBERS_PER_ROW_GROUP:
            yield np.concatenate(group)
            group = []
            number_count = 0
    if number_count:
        yield np.concatenate(group)


def _full_rows(piece: TablePiece, position_of: Mapping[str, int], width: int) -> NDArray[np.float64]:
    """A piece's rows with the run's number and then all columns. A column that the piece lacks is NaN."""
    rows = np.full((len(piece.table.rows), width), np.nan)
    rows[:, 0] = piece.run
    positions = [position_of[name] for name in piece.table.columns]
    rows[:, positions] = piece.table.rows
    return rows
