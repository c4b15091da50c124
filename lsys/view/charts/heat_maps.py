"""Heat maps of a table that has a row for each cell of a grid."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.patches import Patch

from lsys.run.plot_declarations import Plot
from lsys.view.charts.chart_figure import COLOURS, MOST_PANELS, ChartFigure, entitle, label_axes, say_empty
from lsys.view.charts.statistics import Floats, drawable
from lsys.view.charts.wording import in_words, panel_title, x_label, y_label

_MOST_CELLS = 1000  # along a side
_OTHER = "#e4e4e4"


def draw_map(plot: Plot, table: pd.DataFrame, title: str) -> ChartFigure:
    columns = {"x": plot.x, "y": plot.y[0], "value": plot.value, "by": plot.by}
    rows = pd.DataFrame({role: drawable(table[name]) if name else 0.0 for role, name in columns.items()}).dropna()
    levels = np.unique(rows["by"])
    shown = levels[np.linspace(0, len(levels) - 1, min(len(levels), MOST_PANELS)).round().astype(int)]
    sheet = ChartFigure(title, len(shown) or 1, square=True)
    if rows.empty:
        say_empty(sheet.panels[0])
        return sheet
    if len(shown) < len(levels):
        sheet.note(f"{len(shown)} of {len(levels):,} values of {in_words(plot.by or '')}")
    across, up = (_edges(rows[axis].to_numpy(), len(rows)) for axis in "xy")
    classes = bool(plot.names) and plot.by is None
    grids = [_grid(rows[rows["by"] == level], across, up, latest=classes) for level in shown]
    if classes:
        colours = _class_colours(sheet, plot, grids[0])
    else:
        colours = ScalarMappable(Normalize(np.nanmin(grids), np.nanmax(grids)), "viridis")
        sheet.scale(colours, in_words(plot.value or ""))
    extent = across[0], across[-1], up[0], up[-1]
    alike = 0.2 <= np.ptp(up) / np.ptp(across) <= 5
    for axes, level, grid in zip(sheet.panels, shown, grids, strict=True):
        image = axes.imshow(grid, aspect="equal" if alike else "auto", origin="lower", extent=extent)
        image.set(cmap=colours.cmap, norm=colours.norm, interpolation="nearest")
        axes.grid(False)
        label_axes(axes, x_label(plot), y_label(plot, in_words(plot.y[0])))
        entitle(axes, panel_title(plot, level))
    return sheet


def _class_colours(sheet: ChartFigure, plot: Plot, grid: Floats) -> ScalarMappable:
    """A colour for each of the plot's names, as in its other charts, and grey for any other value."""
    shades = [COLOURS[index % len(COLOURS)] for index in range(len(plot.names))]
    for name, shade in zip(plot.names, shades, strict=True):
        sheet.key(name, Patch(color=shade))
    bounds = Normalize(plot.names_from - 0.5, plot.names_from + len(shades) - 0.5)
    if np.nanmin(grid) < plot.names_from - 0.5 or np.nanmax(grid) > plot.names_from + len(shades) - 0.5:
        sheet.key("other", Patch(color=_OTHER))
    return ScalarMappable(bounds, ListedColormap(shades).with_extremes(under=_OTHER, over=_OTHER))


def _edges(values: Floats, rows: int) -> Floats:
    """Of cells around the values, if these lie on a grid; otherwise of bins that hold a few rows each."""
    places = np.unique(values)
    low, span = places[0], places[-1] - places[0]
    if span <= 1e-9 * abs(low):
        return np.asarray(low + max(0.5, 1e-6 * abs(low)) * np.array([-1.0, 1.0]))
    gap = np.diff(places).min()
    if span < _MOST_CELLS * gap:
        cells = round(span / gap) + 1
    else:
        cells = int(np.clip(math.sqrt(rows) / 2, 10, _MOST_CELLS / 2))
    half = span / (cells - 1) / 2
    return np.linspace(low - half, places[-1] + half, cells + 1)


def _grid(rows: pd.DataFrame, across: Floats, up: Floats, latest: bool) -> Floats:
    """The mean or else the latest value in each cell, or NaN; a row for each y."""
    column, row = (np.searchsorted(edges[1:-1], rows[axis]) for axis, edges in (("x", across), ("y", up)))
    shape = len(up) - 1, len(across) - 1
    cells = rows["value"].groupby(row * shape[1] + column).agg("last" if latest else "mean")
    return cells.reindex(range(math.prod(shape))).to_numpy(np.float64).reshape(shape)
