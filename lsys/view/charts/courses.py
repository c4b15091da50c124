"""Time courses over many runs, from tables that need not fit in memory."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from matplotlib.axes import Axes

from lsys.run.plot_declarations import Plot
from lsys.view.charts.chart_figure import COLOURS, MOST_PANELS, ChartFigure, entitle, label_axes, make_log, whole_ticks
from lsys.view.charts.plotting import chosen_steps
from lsys.view.charts.statistics import band_of, drawable, merged, moments
from lsys.view.charts.wording import (
    column_name,
    in_words,
    legend_title,
    number,
    panel_title,
    title_of,
    x_label,
    y_label,
)

_MOST_STEPS = 2000  # more are averaged in stretches
_MOST_PLACES = 10_000
_BATCH_ROWS = 1 << 17


class Grouping(NamedTuple):
    """Puts runs into series."""

    parameter: str  # empty if each setting is a series
    title: str
    labels: list[str]
    series: pd.Series[int]  # by run
    pooled: str = ""  # what else differs between the runs of a series


class Course(NamedTuple):
    plot: Plot
    y_labels: dict[str, str]  # by column
    totals: list[pd.DataFrame]  # for each grouping, the moments over runs by series, `by` and x
    note: str = ""


class _NoCourseError(Exception):
    """The runs of a table cannot be averaged in the way that was tried."""


def courses(
    table: str, path: Path, plots: Sequence[Plot], groupings: Sequence[Grouping], steps: int
) -> Iterator[Course]:
    """A whole table, if it has a row per step; otherwise, those of its line plots that runs can be averaged in."""
    columns = [name for name in pq.read_schema(path).names if name != "run"]
    own = [plot for plot in plots if plot.table == table and set(plot.mentions) <= set(columns)]
    for x, label in _clocks([*own, *plots], columns).items():
        y = tuple(name for name in columns if name not in ("step", x))
        whole = Plot(name=table, table=table, x=x, y=y, x_label=label)
        with suppress(_NoCourseError):
            totals = _totals(_run_means(path, whole, steps, single_rows=True), whole, groupings)
            yield Course(whole, _y_labels(whole) | _given_labels(own), totals)
            return
    for plot in (replace(plot, y=plot.shown(columns)) for plot in own if plot.kind == "line"):
        for attempt in (plot, replace(plot, by=None, names=())) if plot.by else (plot,):
            with suppress(_NoCourseError):
                totals = _totals(_run_means(path, attempt, steps), attempt, groupings)
                note = f"averaged over {in_words(plot.by)}" if plot.by and not attempt.by else ""
                yield Course(attempt, _y_labels(attempt), totals, note)
                break


def _clocks(plots: Sequence[Plot], columns: Sequence[str]) -> dict[str, str | None]:
    """The columns in which the model may count time, with their labels, in the order of its plots. `step` is one."""
    clocks: dict[str, str | None] = {}
    for plot in plots:
        if plot.kind in ("line", "stack") and plot.x in columns:
            clocks.setdefault(plot.x, plot.x_label)
    return clocks | {"step": clocks.get("step")}


def _y_labels(plot: Plot) -> dict[str, str]:
    return {column: y_label(plot, column_name(plot, column), alone=len(plot.y) == 1) for column in plot.y}


def _given_labels(plots: Sequence[Plot]) -> dict[str, str]:
    """What the model's plots call their columns. A label of one column prevails over one that several share."""
    labels: dict[str, str] = {}
    for plot in sorted(plots, key=lambda plot: len(plot.y) != 1):
        if plot.y_label or plot.names:
            labels = _y_labels(plot) | labels
    return {plot.x: plot.x_label for plot in reversed(plots) if plot.x_label} | labels


def _batches(path: Path, plot: Plot, single_rows: bool) -> Iterator[pd.DataFrame]:
    wanted = list(dict.fromkeys(["run", "step", plot.x, *plot.y[:MOST_PANELS], *([plot.by] if plot.by else [])]))
    times = np.empty((0, 3))
    with pq.ParquetFile(path, pre_buffer=False, buffer_size=1 << 20) as file:
        for batch in file.iter_batches(_BATCH_ROWS, columns=wanted, use_threads=False):
            rows = batch.to_pandas()
            if single_rows:
                times = np.concatenate([times[-1:], rows[["run", "step", plot.x]]])
                if ((times[1:, 0] == times[:-1, 0]) & ~(times[1:, 1:] > times[:-1, 1:]).all(axis=1)).any():
                    raise _NoCourseError  # a step has several rows, or x is no measure of time
            yield rows if plot.steps == "last" else chosen_steps(plot, rows)


def _run_means(path: Path, plot: Plot, steps: int, single_rows: bool = False) -> Iterator[pd.DataFrame]:
    """Batches of whole runs' means, by run, `by` and x."""
    width = 1 + steps // (_MOST_STEPS + 1) if plot.x == "step" else 1
    levels, places = np.empty(0), np.empty(0)
    open_run = None  # the sums of a run whose rows may go on in the next batch
    for rows in _batches(path, plot, single_rows) if plot.y else ():
        x = drawable(rows[plot.x]) if width == 1 else rows["step"] // width * width + (width - 1) / 2
        by = drawable(rows[plot.by]) if plot.by else pd.Series(0.0, rows.index)
        levels, places = np.union1d(levels, by.dropna().unique()), np.union1d(places, x.dropna().unique())
        if len(levels) > len(COLOURS) or len(places) > _MOST_PLACES:
            raise _NoCourseError
        keys = [key.to_numpy() for key in (rows["run"], rows["step"] * (plot.steps == "last"), by, x)]
        groups = pd.DataFrame({name: drawable(rows[name]) for name in plot.y[:MOST_PANELS]}).groupby(keys)
        sums = pd.concat({"sum": groups.sum(), "count": groups.count()}, axis=1)
        if sums.empty:
            continue
        if open_run is not None:
            sums = pd.concat([open_run, sums]).groupby(level=[0, 1, 2, 3]).sum()
        run, step = (sums.index.get_level_values(level).to_numpy() for level in (0, 1))
        latest = step == pd.Series(step).groupby(run).transform("max").to_numpy()
        done, open_run = sums[latest & (run != run[-1])], sums[latest & (run == run[-1])]
        yield (done["sum"] / done["count"]).droplevel(1)
    if open_run is not None:
        yield (open_run["sum"] / open_run["count"]).droplevel(1)


def _totals(batches: Iterator[pd.DataFrame], plot: Plot, groupings: Sequence[Grouping]) -> list[pd.DataFrame]:
    totals: dict[int, pd.DataFrame] = {}
    longest = 0  # the most places on the x axis that one run has
    for means in batches:
        run, by, x = (means.index.get_level_values(level).to_numpy() for level in range(3))
        longest = max(longest, pd.Series(x).groupby(run).nunique().to_numpy().max(initial=0))
        for index, grouping in enumerate(groupings):
            series = grouping.series.reindex(run).to_numpy(np.float64)
            if np.isfinite(series).any():
                part = moments(means, [series, by, x])
                totals[index] = merged(totals[index], part) if index in totals else part
    if len(totals) < len(groupings) or longest < 2:
        raise _NoCourseError
    if plot.x != "step" and len(totals[0].index.unique(2)) > 1.5 * longest:
        raise _NoCourseError  # x is a result, such as a density, at which runs do not meet
    return [totals[index].sort_index() for index in range(len(groupings))]


def draw_course(course: Course, grouping: Grouping, totals: pd.DataFrame) -> ChartFigure:
    """Colour tells the settings apart; if there is only one, the values of `by`."""
    plot, one_setting = course.plot, len(grouping.labels) == 1
    levels = sorted(totals.index.unique(1))
    by_labels = [(plot.label(level) or number(level)) if plot.by else "" for level in levels]
    panels = [(column, level) for column in plot.y for level in levels[: 1 if one_setting else None]]
    sheet = ChartFigure(title_of(plot), min(len(panels), MOST_PANELS))
    sheet.legend_title = legend_title(plot) if one_setting else grouping.title
    if course.note:
        sheet.note(course.note)
    if grouping.pooled:
        sheet.note(f"each series pools settings that differ in {grouping.pooled}, so its band is not chance alone")
    if len(panels) > MOST_PANELS:
        sheet.note(f"the first {MOST_PANELS} of {len(panels)} panels")
    firsts: dict[str, Axes] = {}
    for axes, (column, level) in zip(sheet.panels, panels, strict=False):
        if firsts.setdefault(column, axes) is not axes:
            axes.sharey(firsts[column])
        bands = band_of(totals, column)
        series, by = (bands.index.get_level_values(place) for place in (0, 1))
        for index, label in enumerate(by_labels if one_setting else grouping.labels):
            band = bands[by == levels[index] if one_setting else (series == index) & (by == level)].droplevel([0, 1])
            if len(band):
                sheet.band(axes, band, COLOURS[index], label, plot.is_log("y"))
            if band["count"].nunique() > 1:
                sheet.note("each mean is over the runs that have a value there")
        label_axes(axes, x_label(plot), course.y_labels[column])
        if not one_setting:
            entitle(axes, panel_title(plot, level))
        if plot.x == "step" or (totals.index.unique(2).to_numpy() % 1 == 0).all():
            whole_ticks(axes)
    for axes in sheet.panels:
        for axis in ("x", "y"):
            if plot.is_log(axis):
                make_log(axes, axis)
    return sheet
