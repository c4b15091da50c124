"""Writes the charts of one run as PNG files."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from lsys.errors import Report
from lsys.run.plot_declarations import FINAL_PICTURE_NAME, Plot
from lsys.view.charts.plotting import draw_plot


def write_charts(plots: Sequence[Plot], tables: Mapping[str, pd.DataFrame], folder: Path) -> Iterator[str]:
    """Write a file for each plot, and yield a line about each file. If `plots` is empty, default plots are drawn.

    A plot that cannot be drawn is reported after the other plots are written.
    """
    report = Report()
    for plot in plots or _default_plots(tables):
        with report.recovering():
            yield _write_chart(plot, _table_of(plot, tables), folder)
    report.raise_errors()


def _default_plots(tables: Mapping[str, pd.DataFrame]) -> Iterator[Plot]:
    """Yield a line plot for each table that has one row for each step."""
    for name, table in tables.items():
        has_lines = len(table) > 1 and len(table.columns) > 1
        if has_lines and table["step"].is_unique and name.lower() != FINAL_PICTURE_NAME:
            yield Plot(name=name, table=name)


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
