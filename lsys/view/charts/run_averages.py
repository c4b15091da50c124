"""Averages a table over the runs of an experiment. The table is read in batches, so it need not fit in memory.

There are two stages. First the rows of each run are averaged, to give one value for each run at each x. Then the runs
of each series are summarised by their moments. So the replicates in a confidence interval are runs, and not rows.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from numpy.typing import NDArray

from lsys.run.plot_declarations import Plot
from lsys.view.charts.chart_figure import COLOURS, MOST_PANELS
from lsys.view.charts.course_x import Placing, ways_to_place_rows
from lsys.view.charts.plotting import select_steps
from lsys.view.charts.statistics import drawable, merge_moments, moments

_BATCH_ROWS = 1 << 17
_READ_BUFFER_BYTES = 1 << 20
_MOST_X_VALUES = 10_000
# If all the runs together have this many times as many values of x as any one run, the runs have too few in common.
_MOST_X_VALUES_RATIO = 1.5
_SUM_KEYS = ["run", "step", "by", "x"]


class CannotAverageError(Exception):
    """The runs of a table cannot be averaged in the way that was tried."""


def average_over_runs(
    path: Path, plot: Plot, series_of_runs: Sequence[pd.Series[int]], steps: int, one_row_per_step: bool
) -> list[pd.DataFrame]:
    """The moments of a plot's columns over runs, once for each way of putting the runs into series.

    `path` is a Parquet file that is sorted by run, and `steps` is the length of the longest run. Each item of
    `series_of_runs` gives the number of each run's series. Each result is indexed by `series`, `by` and `x`.

    With `one_row_per_step`, the table can be averaged only if both the step and x rise from each row of a run to the
    next. Raises `CannotAverageError` if the table cannot be averaged.
    """
    if not plot.y:
        raise CannotAverageError
    for x_of_rows in ways_to_place_rows(path, plot, steps):
        with suppress(CannotAverageError):
            return _average(path, plot, series_of_runs, x_of_rows, one_row_per_step)
    raise CannotAverageError


def _average(
    path: Path, plot: Plot, series_of_runs: Sequence[pd.Series[int]], x_of_rows: Placing, one_row_per_step: bool
) -> list[pd.DataFrame]:
    """As `average_over_runs`, with the rows at the x that `x_of_rows` gives them."""
    batches = _read_batches(path, plot, one_row_per_step)
    totals: dict[int, pd.DataFrame] = {}  # by position in `series_of_runs`
    most_x_in_a_run = 0
    for means in _means_of_runs(batches, plot, x_of_rows):
        run = _index_level(means, "run")
        by = _index_level(means, "by")
        x = _index_level(means, "x")
        x_counts = pd.Series(x).groupby(run).nunique()
        most_x_in_a_run = max(most_x_in_a_run, x_counts.to_numpy().max(initial=0))
        for position, series_of_run in enumerate(series_of_runs):
            series = series_of_run.reindex(run).to_numpy(np.float64)  # NaN for a run that is in no series
            if np.isfinite(series).any():
                part = moments(means, keys=[series, by, x])
                totals[position] = merge_moments(totals[position], part) if position in totals else part
    if len(totals) < len(series_of_runs) or most_x_in_a_run < 2:
        raise CannotAverageError

    results = [totals[position].sort_index().rename_axis(["series", "by", "x"]) for position in sorted(totals)]
    x_in_all_runs = len(results[0].index.unique("x"))
    if plot.x != "step" and x_in_all_runs > _MOST_X_VALUES_RATIO * most_x_in_a_run:
        raise CannotAverageError  # x is a result, such as a density, whose values differ from run to run
    return results


def _index_level(table: pd.DataFrame, name: str) -> NDArray[Any]:
    return table.index.get_level_values(name).to_numpy()


def _read_batches(path: Path, plot: Plot, one_row_per_step: bool) -> Iterator[pd.DataFrame]:
    """Yield the columns and the steps that a plot needs, one batch of rows at a time."""
    columns = ["run", "step", plot.x, *plot.y[:MOST_PANELS]]
    if plot.by:
        columns.append(plot.by)
    times = np.empty((0, 3))
    with pq.ParquetFile(path, pre_buffer=False, buffer_size=_READ_BUFFER_BYTES) as file:
        for batch in file.iter_batches(_BATCH_ROWS, columns=list(dict.fromkeys(columns)), use_threads=False):
            rows = batch.to_pandas()
            if one_row_per_step:
                previous_row = times[-1:]
                new_times = np.column_stack([rows["run"], rows["step"], _rising_x(rows, plot)])
                times = np.concatenate([previous_row, new_times])
                _check_that_time_rises(times)
            if plot.steps == "last":
                yield rows  # a run's last step is not known until all its rows are read
            else:
                yield select_steps(plot, rows)


def _rising_x(rows: pd.DataFrame, plot: Plot) -> pd.Series[float]:
    """The numbers that must rise from row to row, if x is a measure of time."""
    if plot.x_is_date_of_row:
        return rows["step"]  # the date follows the step, but the start and the first step may share a date
    return drawable(rows[plot.x]) if plot.x in plot.dates else rows[plot.x]


def _check_that_time_rises(times: NDArray[Any]) -> None:
    """Check that both the step and x rise within each run. The columns of `times` are the run, the step and x."""
    run, step, x = times.T
    is_same_run = run[1:] == run[:-1]
    both_rise = (step[1:] > step[:-1]) & (x[1:] > x[:-1])
    if (is_same_run & ~both_rise).any():
        raise CannotAverageError  # a step has several rows, or x is not a measure of time


def _means_of_runs(batches: Iterator[pd.DataFrame], plot: Plot, x_of_rows: Placing) -> Iterator[pd.DataFrame]:
    """Yield the means of whole runs, a few runs at a time, indexed by `run`, `by` and `x`."""
    unfinished = None  # the sums of the last run so far, whose rows may continue in the next batch
    for sums in _sums_of_batches(batches, plot, x_of_rows):
        if unfinished is not None:
            sums = pd.concat([unfinished, sums]).groupby(level=_SUM_KEYS).sum()
        run = _index_level(sums, "run")
        step = _index_level(sums, "step")
        is_latest_step = step == pd.Series(step).groupby(run).transform("max").to_numpy()
        is_last_run = run == run[-1]
        unfinished = sums[is_latest_step & is_last_run]
        yield _means_from_sums(sums[is_latest_step & ~is_last_run])
    if unfinished is not None:
        yield _means_from_sums(unfinished)


def _means_from_sums(sums: pd.DataFrame) -> pd.DataFrame:
    means = pd.DataFrame(sums["sum"] / sums["count"])
    return means.droplevel("step")


def _sums_of_batches(batches: Iterator[pd.DataFrame], plot: Plot, x_of_rows: Placing) -> Iterator[pd.DataFrame]:
    """Yield the `sum` and the `count` of each column in each batch that has values, indexed by `_SUM_KEYS`.

    The steps are kept apart only for a plot of each run's last step. For other plots the key `step` is always 0.
    """
    by_values = np.empty(0)
    x_values = np.empty(0)
    for rows in batches:
        x = x_of_rows(rows)
        by = drawable(rows[plot.by]) if plot.by else pd.Series(0.0, rows.index)
        by_values = np.union1d(by_values, by.dropna().unique())
        x_values = np.union1d(x_values, x.dropna().unique())
        if len(by_values) > len(COLOURS) or len(x_values) > _MOST_X_VALUES:
            raise CannotAverageError
        step = rows["step"] if plot.steps == "last" else pd.Series(0, rows.index)
        values = pd.DataFrame({name: drawable(rows[name]) for name in plot.y[:MOST_PANELS]})
        groups = values.groupby([rows["run"].to_numpy(), step.to_numpy(), by.to_numpy(), x.to_numpy()])
        sums = pd.concat({"sum": groups.sum(), "count": groups.count()}, axis=1)
        if not sums.empty:
            yield sums.rename_axis(_SUM_KEYS)
