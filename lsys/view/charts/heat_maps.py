"""Draws heat maps of a table that has a row for each cell of a grid."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Patch

from lsys.run.plot_declarations import Plot
from lsys.view.charts.chart_figure import (
    COLOURS,
    MOST_PANELS,
    ChartFigure,
    label_axes,
    mark_empty,
    set_panel_title,
    show_dates,
)
from lsys.view.charts.statistics import Floats, drawable
from lsys.view.charts.wording import in_words, panel_title, x_label, y_label

# These are numbers along one side of a map.
_MOST_CELLS = 1000
_FEWEST_BINS = 10
_MOST_BINS = 500

_NEGLIGIBLE_SPREAD = 1e-9  # as a share of the values' size
_MOST_SIDE_RATIO = 5  # a map that is narrower than this is stretched to fill its panel
_UNNAMED_COLOUR = "#e4e4e4"


class _CellEdges(NamedTuple):
    """The edges of a map's cells along each axis, in rising order."""

    x: Floats
    y: Floats


def draw_heat_map(plot: Plot, table: pd.DataFrame, title: str) -> ChartFigure:
    """Draw a map for each value of `by`. All the maps have the same cells and the same colours."""
    rows = _map_rows(plot, table)
    levels = np.unique(rows["by"])
    panel_count = min(len(levels), MOST_PANELS)
    shown_levels = levels[np.linspace(0, len(levels) - 1, panel_count).round().astype(int)]
    figure = ChartFigure(title, panels=max(panel_count, 1), square=True)
    if rows.empty:
        mark_empty(figure.panels[0])
        return figure
    if len(shown_levels) < len(levels):
        figure.note(f"{len(shown_levels)} of {len(levels):,} values of {in_words(plot.by or '')}")

    edges = _CellEdges(x=_edges_along_axis(rows["x"].to_numpy()), y=_edges_along_axis(rows["y"].to_numpy()))
    shows_classes = bool(plot.names) and plot.by is None
    summary: Literal["last", "mean"] = "last" if shows_classes else "mean"  # classes cannot be averaged
    grids = [_cell_values(rows[rows["by"] == level], edges, summary) for level in shown_levels]
    if shows_classes:
        colours = _class_colours(figure, plot, grids[0])
    else:
        colours = ScalarMappable(Normalize(np.nanmin(grids), np.nanmax(grids)), "viridis")
        figure.add_colour_bar(colours, in_words(plot.value or ""), shows_dates=plot.value in plot.dates)

    for axes, level, grid in zip(figure.panels, shown_levels, grids, strict=True):
        _draw_cells(axes, grid, edges, colours)
        label_axes(axes, x=x_label(plot), y=y_label(plot, in_words(plot.y[0])))
        set_panel_title(axes, panel_title(plot, level))
        if not plot.dates.isdisjoint([plot.x, *plot.y]):
            axes.set_aspect("auto")  # a day is not a length
            show_dates(axes, plot, plot.y)
    return figure


def _map_rows(plot: Plot, table: pd.DataFrame) -> pd.DataFrame:
    """The rows that can be drawn, as `x`, `y`, `value` and `by`. Without the option `by`, that column is 0."""
    column_names = {"x": plot.x, "y": plot.y[0], "value": plot.value, "by": plot.by}
    columns: dict[str, pd.Series[float] | float] = {}
    for role, name in column_names.items():
        columns[role] = drawable(table[name]) if name else 0.0
    return pd.DataFrame(columns).dropna()


def _edges_along_axis(values: Floats) -> Floats:
    """The edges of cells around the values, if these lie on a grid; otherwise of bins that hold a few rows each."""
    positions = np.unique(values)
    low = positions[0]
    high = positions[-1]
    span = high - low
    if span <= _NEGLIGIBLE_SPREAD * abs(low):
        half_cell = max(0.5, 1e-6 * abs(low))  # one cell, wide enough for its edges to differ after rounding
        return np.array([low - half_cell, low + half_cell])
    smallest_gap = np.diff(positions).min()
    if span < _MOST_CELLS * smallest_gap:
        cells = round(span / smallest_gap) + 1
    else:
        cells = int(np.clip(math.sqrt(len(values)) / 2, _FEWEST_BINS, _MOST_BINS))  # about four rows in a bin
    half_cell = span / (cells - 1) / 2
    return np.linspace(low - half_cell, high + half_cell, cells + 1)


def _cell_values(rows: pd.DataFrame, edges: _CellEdges, summary: Literal["last", "mean"]) -> Floats:
    """The last or the mean value in each cell, with NaN for an empty cell. The shape is (cells in y, cells in x)."""
    width = len(edges.x) - 1
    height = len(edges.y) - 1
    x_cells = np.searchsorted(edges.x[1:-1], rows["x"])
    y_cells = np.searchsorted(edges.y[1:-1], rows["y"])
    values = rows["value"].groupby(y_cells * width + x_cells).agg(summary)
    return values.reindex(range(height * width)).to_numpy(np.float64).reshape(height, width)


def _class_colours(figure: ChartFigure, plot: Plot, grid: Floats) -> ScalarMappable:
    """Give each named value the colour that it has in other charts, and any other value grey. Fill in the legend."""
    colours = [COLOURS[index % len(COLOURS)] for index in range(len(plot.names))]
    for name, colour in zip(plot.names, colours, strict=True):
        figure.key(name, Patch(color=colour))
    low = plot.names_from - 0.5
    high = plot.names_from + len(colours) - 0.5
    if np.nanmin(grid) < low or np.nanmax(grid) > high:
        figure.key("other", Patch(color=_UNNAMED_COLOUR))
    colour_map = ListedColormap(colours).with_extremes(under=_UNNAMED_COLOUR, over=_UNNAMED_COLOUR)
    return ScalarMappable(Normalize(low, high), colour_map)


def _draw_cells(axes: Axes, grid: Floats, edges: _CellEdges, colours: ScalarMappable) -> None:
    side_ratio = np.ptp(edges.y) / np.ptp(edges.x)
    is_to_scale = 1 / _MOST_SIDE_RATIO <= side_ratio <= _MOST_SIDE_RATIO
    extent = (edges.x[0], edges.x[-1], edges.y[0], edges.y[-1])
    image = axes.imshow(grid, aspect="equal" if is_to_scale else "auto", origin="lower", extent=extent)
    image.set(cmap=colours.cmap, norm=colours.norm, interpolation="nearest")
    axes.grid(visible=False)
