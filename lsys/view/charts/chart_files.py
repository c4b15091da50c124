"""Writes the charts of one run as PNG files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from lsys.errors import Report
from lsys.run.loaded_model import LoadedModel
from lsys.run.plot_declarations import FINAL_PICTURE_NAME, Plot
from lsys.view.charts.plotting import draw_plot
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
            yield _write_chart(_with_animal_names(plot, model), _table_of(plot, tables), folder)
    report.raise_errors()


def _default_plots(tables: Mapping[str, pd.DataFrame], model: LoadedModel | None) -> Iterator[Plot]:
    """Yield a plot for each table of the walk server, and a line plot for each table that has one row for each step."""
    clock = model.program.clock if model else None
    step_label = f"step (of {duration_text(clock.step, spacing=clock.step)})" if clock else None
    for name, table in tables.items():
        if len(table) <= 1:
            continue
        if model and name in walk_tables(model):
            yield _PLOT_BY_WALK_TABLE[name]
        elif len(table.columns) > 1 and table["step"].is_unique and name.lower() != FINAL_PICTURE_NAME:
            yield Plot(name=name, table=name, x_label=step_label)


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
    columns = {"step", *plot.mentions}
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
