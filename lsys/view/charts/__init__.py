"""Draws a run's tables as the model's `plot` declarations ask."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pandas as pd

from lsys.errors import Report
from lsys.run.plot_declarations import PICTURE, Plot
from lsys.view.charts.plotting import draw
from lsys.view.charts.wording import names_columns


def write_charts(plots: Sequence[Plot], tables: Mapping[str, pd.DataFrame], folder: Path) -> Iterator[str]:
    """Yields a line for each file that it has written. A plot that cannot be drawn is reported after the rest."""
    report = Report()
    for plot in plots or _default_plots(tables):
        with report.recovering():
            # A server that has recorded nothing has no table.
            table = tables[plot.table] if plot.table in tables else pd.DataFrame(columns=[*{"step", *plot.mentions}])
            sheet, slopes = draw(plot, table)
            sheet.save(path := folder / f"{plot.name}.png")
            remarks = "; ".join([*slopes, *_naming_slip(plot, table)])
            yield f"{path}  ({remarks})" if remarks else str(path)
    report.raise_errors()


def _naming_slip(plot: Plot, table: pd.DataFrame) -> Iterator[str]:
    """Names that count from 1, on values that count from 0, put every label on the wrong series."""
    column = plot.by or plot.value or plot.x
    counts_from_one = plot.names and plot.names_from == 1 and not names_columns(plot)
    if counts_from_one and table[column].min() == 0 and table[column].max() < len(plot.names):
        yield f"{column} 0 has no name; if '{plot.names[0]}' is meant for it, add names_from = 0"


def _default_plots(tables: Mapping[str, pd.DataFrame]) -> Iterator[Plot]:
    for name, table in tables.items():
        if len(table) > 1 and len(table.columns) > 1 and table["step"].is_unique and name.lower() != PICTURE:
            yield Plot(name=name, table=name)
