"""Chooses the x at which each row of a sweep's table is averaged: its own, or the middle of a bin of steps or dates."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from lsys.language.clock import DATE_COLUMN
from lsys.run.plot_declarations import Plot
from lsys.view.charts.date_axes import LONGEST_OVERLAID_DAYS, bin_starts, date_bin_width, years_earlier
from lsys.view.charts.statistics import drawable

Placing = Callable[[pd.DataFrame], "pd.Series[float]"]  # gives the x of each row

_MOST_STEPS = 2000  # the steps of a longer run are averaged in bins


def ways_to_place_rows(path: Path, plot: Plot, steps: int) -> Iterator[Placing]:
    """Yield the ways to try, the best first. `path` is the Parquet file, and `steps` the length of the longest run."""
    if plot.x_is_date_of_row:
        yield from _ways_to_place_dates(path, plot, steps)
    elif plot.x == "step" and steps > _MOST_STEPS:
        yield partial(_step_bins, width=1 + steps // (_MOST_STEPS + 1))
    else:
        yield lambda rows: drawable(rows[plot.x])


def _step_bins(rows: pd.DataFrame, width: int) -> pd.Series[float]:
    first_step_of_bin = rows["step"] // width * width
    return first_step_of_bin + (width - 1) / 2


def _ways_to_place_dates(path: Path, plot: Plot, steps: int) -> Iterator[Placing]:
    """Yield the dates themselves, and then bins of about a step, as the times of events differ from run to run."""
    periods = _periods_of_runs(path)
    if periods.empty:
        return
    longest_run = (periods["last"] - periods["first"]).max() / pd.Timedelta(days=1)
    years_late = periods["first"].dt.year - periods["first"].dt.year.min()
    if plot.overlays_years and (longest_run > LONGEST_OVERLAID_DAYS or not years_late.any()):
        return

    def days_of(rows: pd.DataFrame) -> pd.Series[float]:
        if plot.overlays_years:
            return drawable(years_earlier(rows[DATE_COLUMN], years=years_late.reindex(rows["run"], fill_value=0)))
        return drawable(rows[DATE_COLUMN])

    if steps <= _MOST_STEPS:
        yield days_of
    width = date_bin_width(longest_run / min(max(steps, 1), _MOST_STEPS))
    yield lambda rows: bin_starts(days_of(rows), width) + width / 2


def _periods_of_runs(path: Path) -> pd.DataFrame:
    """The `first` and the `last` date of each run that has any, indexed by run."""
    parts = []
    with pq.ParquetFile(path, pre_buffer=False) as file:
        for batch in file.iter_batches(columns=["run", DATE_COLUMN], use_threads=False):
            dates_by_run = batch.to_pandas().dropna().groupby("run")[DATE_COLUMN]
            parts.append(dates_by_run.agg(first="min", last="max"))
    if not parts:
        return pd.DataFrame()
    periods: pd.DataFrame = pd.concat(parts).groupby("run").agg({"first": "min", "last": "max"})
    return periods
