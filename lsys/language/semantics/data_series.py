"""Prepares dated tables as series, which a model reads at a time, as in `weather.tmin(now())`."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from lsys.errors import Report, counted, error
from lsys.io.calendar_units import SECONDS_PER_DAY
from lsys.language import syntax as tree
from lsys.language.clock import date_text
from lsys.language.program import LATEST_NEXT_ROW, DataSeries, Program
from lsys.language.semantics.data_tables import DataColumn, DataTable

_MAX_SHARE_OF_REPEATS = 0.1


def prepare_series(table: DataTable, report: Report) -> dict[str, DataSeries]:
    """If the model reads a table as a series: sort its rows, and give its columns by full name."""
    if not table.is_series or not table.date_columns:
        return {}
    columns = [column for column in table.columns if not column.list_length]
    dates = table.date_columns[0]
    times = np.frombuffer(dates.values) if dates.values else np.empty(0)
    if (np.diff(times) < 0).any():
        order = np.argsort(times, kind="stable")
        _sort_rows(table, order)
    else:
        order = np.arange(len(times))
    _check_repeated_dates(table, columns, times, order, report)

    interval = _commonest_interval(times)
    series = {}
    for column in columns:
        name = f"{table.name}.{column.name}"
        default = column.default[0] if column.default else None
        series[name] = DataSeries(name, f"{table.name}.{dates.name}", table.row_count, interval, default)
    return series


def _commonest_interval(times: NDArray[np.float64]) -> float:
    """The commonest number of seconds from one date to the next. A series of one date has the interval of a day."""
    spacings, counts = np.unique(np.diff(times).round(3), return_counts=True)
    counts[spacings == 0] = 0
    if not counts.any():
        return float(SECONDS_PER_DAY)
    return float(spacings[counts.argmax()])


def _interval_text(seconds: float) -> str:
    """An interval in the longest unit that divides it, such as "day" or "15 minutes"."""
    for unit, unit_seconds in (("day", SECONDS_PER_DAY), ("hour", 3600), ("minute", 60), ("second", 1)):
        if seconds == unit_seconds:
            return unit
        if seconds % unit_seconds == 0:
            return f"{seconds / unit_seconds:g} {unit}s"
    return f"{seconds:g} seconds"


def describe_series(table: DataTable, series: DataSeries) -> str:
    """A line of text on the interval of a series, and on the rows that it lacks."""
    spacings = np.diff(table.date_columns[0].values) / series.interval
    gaps = np.ceil(spacings[spacings > LATEST_NEXT_ROW].round(3) - 1)
    text = f"series {table.name}: a row every {_interval_text(series.interval)}"
    if len(gaps) == 0:
        return f"{text}, and none is missing"
    missing = counted(int(gaps.sum()), "row")
    return f"{text}; {missing} missing in {counted(len(gaps), 'gap')}, the longest of {gaps.max():.0f}"


def _sort_rows(table: DataTable, order: NDArray[np.int64]) -> None:
    for values in (table.row_files, *(column.values for column in table.columns)):
        rows = np.frombuffer(values).reshape(table.row_count, -1)
        rows[:] = rows[order]
    if table.labels:
        table.labels = [table.labels[row] for row in order]
    new_rows = np.argsort(order)
    table.rows_by_name = {name: int(new_rows[row]) for name, row in table.rows_by_name.items()}


def _check_repeated_dates(
    table: DataTable, columns: list[DataColumn], times: NDArray[np.float64], order: NDArray[np.int64], report: Report
) -> None:
    """Check the rows that have one date. `order` has each row's place before sorting.

    Equal rows are harmless, as where two downloads from a logger overlap. A few that differ may be corrections, or the
    hour that comes twice when summer time ends. Many show that the table is not one series.
    """
    repeats = np.flatnonzero(np.diff(times) == 0)
    if len(repeats) == 0:
        return
    differs = np.zeros(len(repeats), np.bool_)
    for column in columns:
        values = np.frombuffer(column.values)
        are_missing = np.isnan(values[repeats]) & np.isnan(values[repeats + 1])
        differs |= (values[repeats] != values[repeats + 1]) & ~are_missing
    conflicts = repeats[differs]
    if len(conflicts) == 0:
        return

    assert table.start is not None
    row = int(conflicts[0])
    at = table.locate_row(int(order[row + 1]))
    message = f"{date_text(table.start, times[row])} is also at {table.locate_row(int(order[row]))}, with other values"
    if len(conflicts) > _MAX_SHARE_OF_REPEATS * len(times):
        hint = 'a series has one row for each time; if the hour has its own column, write date(hour = "heading")'
        raise error(at, message, hint)
    others = counted(len(conflicts) - 1, "other repeated date")
    report.warn(at, message, f"the later row is used, here and for {others}")


def warn_of_series_use(program: Program, report: Report) -> None:
    """Warn of ways to read a series that are likely to be mistakes."""
    nodes = list(program.nodes())
    _warn_of_unfilled_gaps(program, nodes, report)
    if program.clock is not None and program.fauna is None:  # in an animal's event, `now()` may be any time
        _warn_of_unread_rows(program, nodes, program.clock.step, report)


def _warn_of_unread_rows(program: Program, nodes: list[tree.Statement], step: float, report: Report) -> None:
    """Warn where steps read a series at `now()`, and are so long that they miss most of its rows."""
    for node in nodes:
        match node:
            case tree.Call(name=name, arguments=(tree.Call(name="now"),)) if name in program.series:
                rows_in_step = step / program.series[name].interval
                if rows_in_step >= 2:
                    message = f"a step lasts {rows_in_step:.3g} rows of '{name}', and this reads only the first of them"
                    hint = f"for their mean, write {name}(now(), now() + {step:g}); for the first, {name}(now(), now())"
                    report.warn(node.at, message, hint)


def _warn_of_unfilled_gaps(program: Program, nodes: list[tree.Statement], report: Report) -> None:
    """Warn where a series with missing values is read by row, as such a row gives NaN."""
    targets = {node.target.name for node in nodes if isinstance(node, tree.Assignment)}
    unwarned = program.series.keys() - targets  # a model that adjusts each value leaves the gaps as they are
    for node in nodes:
        if isinstance(node, tree.Name) and node.name in unwarned:
            unwarned.remove(node.name)
            if np.isnan(program.data[node.name].values).any():
                message = f"'{node.name}' has missing values, which are NaN when they are read by row"
                report.warn(node.at, message, f"{node.name}(time) fills short gaps")
