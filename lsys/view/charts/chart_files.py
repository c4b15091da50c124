"""Writes the charts of one run as PNG files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lsys.engine.runtime.timestamps import to_timestamps
from lsys.errors import Report
from lsys.language.clock import DATE_COLUMN
from lsys.run.loaded_model import LoadedModel
from lsys.run.plot_declarations import FINAL_PICTURE_NAME, Plot
from lsys.view.charts.plotting import draw_plot, select_steps
from lsys.view.clock_text import duration_text
from lsys.view.walk_tables import LABELLED_COLUMNS, walk_tables

_PLOT_BY_WALK_TABLE = {
    "tracks": Plot(name="tracks", table="tracks", kind="path", x="x", y=("z",), by="animal", title="tracks in plan"),
    "events": Plot(name="events", table="events", kind="histogram", x="time", by="event", x_label="time (s)"),
}


def write_charts(
    plots: Sequence[Plot], tables: Mapping[str, pd.DataFrame], folder: Path, model: LoadedModel | None = None
) -> Iterator[str]:
    """Write a file for each plot, and yield a line about each file. If `plots` is empty, default plots are drawn.

    A plot that cannot be drawn is reported after the other plots are written. The `model` adds what it knows of
    its clock and its animals.
    """
    report = Report()
    for plot in plots or _default_plots(tables, model):
        with report.recovering():
            table = _with_one_date_per_step(plot, _table_of(plot, tables), model)
            yield _write_chart(_with_animal_names(plot, model), table, folder)
    report.raise_errors()


def _default_plots(tables: Mapping[str, pd.DataFrame], model: LoadedModel | None) -> Iterator[Plot]:
    """Yield a plot for each table of the walk server, and a line plot for each table that has one row for each step."""
    clock = model.program.clock if model else None
    step_label = f"step (of {duration_text(clock.step, spacing=clock.step)})" if clock else None
    has_calendar = clock is not None and clock.start is not None
    time_columns = {"step", DATE_COLUMN} if has_calendar else {"step"}
    for name, table in tables.items():
        if len(table) <= 1:
            continue
        has_values = not time_columns.issuperset(table.columns)
        if model and name in walk_tables(model):
            plot = _PLOT_BY_WALK_TABLE[name]
        elif has_values and table["step"].is_unique and name.lower() != FINAL_PICTURE_NAME:
            plot = Plot(name=name, table=name, x_label=step_label)
        else:
            continue
        if has_calendar and plot.x in ("step", "time"):
            plot = replace(plot, x=DATE_COLUMN, x_label=None)
        yield plot


def _with_one_date_per_step(plot: Plot, table: pd.DataFrame, model: LoadedModel | None) -> pd.DataFrame:
    """The table for bars or a stack, which sum up each step's rows. Other plots get the table as it is."""
    clock = model.program.clock if model else None
    if not (clock and clock.start and plot.x_stands_for_step and plot.kind in ("bars", "stack")):
        return table
    table = select_steps(plot, table)
    step = table["step"]
    if (table.groupby("step")[DATE_COLUMN].nunique() > 1).any():  # as with events
        step_starts = (step - 1).clip(lower=0) * clock.step
        table = table.assign(**{DATE_COLUMN: to_timestamps(step_starts, clock.start)})
    # The rows of the `start` block must not be added to those of the first step, if they have the same date.
    is_doubled = (step == 0) & table[DATE_COLUMN].isin(table.loc[step == 1, DATE_COLUMN])
    return table[~is_doubled]


def _with_animal_names(plot: Plot, model: LoadedModel | None) -> Plot:
    """The plot with names for the column `kind` or `event` of the walk server's tables, unless it has its own."""
    if not model or plot.names or plot.table not in walk_tables(model):
        return plot
    column = plot.by
    if plot.kind == "bars":
        column = plot.by or plot.x
    if column not in LABELLED_COLUMNS:
        return plot
    return replace(plot, names=tuple(model.hints.labels[column]), names_from=0)


def _table_of(plot: Plot, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    if plot.table in tables:
        return tables[plot.table]
    # A server that has recorded nothing has no table.
    columns = {"step", plot.x, *plot.mentions}
    return pd.DataFrame(columns=list(columns))


def _write_chart(plot: Plot, table: pd.DataFrame, folder: Path) -> str:
    """Write one chart. Return the file's path, followed by any fitted slopes and hints."""
    chart = draw_plot(plot, table)
    path = folder / f"{plot.name}.png"
    chart.figure.save(path)
    remarks = list(chart.slopes)
    hint = _off_by_one_hint(plot, table)
    if hint:
        remarks.append(hint)
    if not remarks:
        return str(path)
    return f"{path}  ({'; '.join(remarks)})"


def _off_by_one_hint(plot: Plot, table: pd.DataFrame) -> str | None:
    """A hint if the names count from 1 while the values seem to count from 0, which would misplace every label."""
    if not plot.names or plot.names_from != 1 or plot.names_are_for_columns:
        return None
    column = plot.by or plot.value or plot.x
    if table[column].min() == 0 and table[column].max() < len(plot.names):
        return f"{column} 0 has no name; if '{plot.names[0]}' is meant for it, add names_from = 0"
    return None
