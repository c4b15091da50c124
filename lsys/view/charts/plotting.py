"""Draws one plot of one table: its panels, their series and the fitted lines."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize

from lsys.errors import counted
from lsys.run.plot_declarations import Plot
from lsys.view.charts.chart_figure import (
    COLOURS,
    MOST_PANELS,
    ChartFigure,
    label_axes,
    make_log,
    say_empty,
    whole_ticks,
)
from lsys.view.charts.kinds import KINDS, Panel, Series, draw_crowd
from lsys.view.charts.heat_maps import draw_map
from lsys.view.charts.statistics import drawable, positive, reduced_major_axis
from lsys.view.charts.wording import column_name, in_words, legend_title, number, title_of, x_label, y_label

_RANGES = 6  # into which the values of `by` are put, where there are too many for bars, a stack or a histogram


def chosen_steps(plot: Plot, table: pd.DataFrame) -> pd.DataFrame:
    if plot.steps is None:
        return table
    step = table["step"]
    first, last, every = plot.step_range or (step.max(), step.max(), 1)
    return table[step.between(first, last) & ((step - first) % every == 0)]


def draw(plot: Plot, table: pd.DataFrame) -> tuple[ChartFigure, list[str]]:
    """The chart, and the slope of each fitted line in words."""
    plot.check_columns(list(table.columns))
    table = chosen_steps(plot, table)
    title = title_of(plot)
    if plot.title is None and plot.steps is not None and table["step"].nunique() == 1:
        title += f", step {table['step'].iloc[0]}"
    if plot.kind == "map":
        return draw_map(plot, table, title), []
    groups = _panel_columns(plot, table)
    sheet = ChartFigure(title, min(len(groups), MOST_PANELS), square=plot.kind == "path")
    sheet.legend_title = legend_title(plot)
    if len(groups) > MOST_PANELS:
        sheet.note(f"the first {MOST_PANELS} of {len(groups)} columns")
    colours, slopes = _crowd_colours(plot, table), []
    for axes, columns in zip(sheet.panels, groups, strict=False):
        found = _draw_panel(Panel(sheet, axes, plot), table, columns, colours, alone=len(groups) == 1)
        slopes += [f"{column_name(plot, columns[0])}, {slope}" if len(groups) > 1 else slope for slope in found]
    if colours:
        sheet.scale(colours, in_words(plot.by or ""))
    return sheet, slopes


def _panel_columns(plot: Plot, table: pd.DataFrame) -> list[tuple[str, ...]]:
    """Columns share a panel if the author lists them, or stacks them, and colour is free to tell them apart."""
    columns = (plot.x,) if plot.kind == "histogram" else plot.shown(list(table.columns))
    together = plot.by is None and (plot.kind == "stack" or 0 < len(plot.y) <= len(COLOURS))
    return [columns] if together or not columns else [(column,) for column in columns]


def _crowd_colours(plot: Plot, table: pd.DataFrame) -> ScalarMappable | None:
    if plot.by is None or plot.kind not in ("line", "points", "path"):
        return None
    by = drawable(table[plot.by])
    return ScalarMappable(Normalize(by.min(), by.max()), "viridis") if by.nunique() > len(COLOURS) else None


def _draw_panel(
    panel: Panel, table: pd.DataFrame, columns: Sequence[str], colours: ScalarMappable | None, alone: bool
) -> list[str]:
    _, axes, plot = panel
    frames = [_rows(panel, table, column) for column in columns]
    names = [column_name(plot, column) for column in columns]
    if plot.by and frames and not colours:
        series = _split(plot, frames[0], np.unique(drawable(table[plot.by]).dropna()))
    else:
        labels = names if len(columns) > 1 else [""]
        series = [Series(*parts) for parts in zip(labels, cycle(COLOURS), frames, strict=False)]
    subject = "count" if plot.kind == "histogram" else names[0] if len(names) == 1 else ""
    label_axes(axes, x_label(plot), y_label(plot, subject, alone))
    series = [one for one in series if one.rows["y"].notna().any()]
    if not series:
        say_empty(axes)
        return []
    if all((one.rows["x"] % 1 == 0).all() for one in series):
        whole_ticks(axes)
    slopes: list[str] = []
    if plot.fit:
        series, slopes = _fit(panel, series, in_legend=alone and not colours)
    if colours:
        draw_crowd(panel, series[0].rows, colours)
    else:
        KINDS[plot.kind](panel, series)
    for axis in ("x", "y"):
        if plot.is_log(axis):
            make_log(axes, axis)
    in_space = plot.kind == "path" and not plot.log and {plot.x, *columns} <= {"x", "y", "z"}
    if in_space and np.abs(axes.dataLim.get_points()).max() < 1e12:  # farther out, a short axis rounds to nothing
        axes.set_aspect("equal", "datalim")
    return slopes


def _rows(panel: Panel, table: pd.DataFrame, column: str) -> pd.DataFrame:
    """The rows that have a place in the plot, as `x`, `y` and `by`."""
    plot = panel.plot
    roles = {"x": plot.x, "y": column} | ({"by": plot.by} if plot.by else {})
    rows = pd.DataFrame({role: drawable(table[name]).to_numpy() for role, name in roles.items()})
    if plot.is_log("x"):
        rows["x"] = positive(rows["x"].to_numpy())
    if plot.is_log("y") and plot.kind in ("points", "path"):  # a mean must include its zeros
        rows["y"] = positive(rows["y"].to_numpy())
    if lost := int(rows.isna().any(axis=1).sum()):
        panel.sheet.note(f"{column_name(plot, column)}: {counted(lost, 'row')} cannot be shown on these axes")
    return rows.dropna(subset=[role for role in roles if role != "y" or plot.kind != "line"])  # a line keeps its gaps


def _split(plot: Plot, rows: pd.DataFrame, levels: np.ndarray) -> list[Series]:
    """A series for each value of `by`. A named value has the same colour whichever others are present."""
    if len(levels) > (2 * len(COLOURS) if plot.names else len(COLOURS)):
        parts = np.array_split(levels, _RANGES)
        return [
            Series(f"{number(part[0])} to {number(part[-1])}", colour, rows[rows["by"].between(part[0], part[-1])])
            for part, colour in zip(parts, COLOURS, strict=False)
        ]
    named = all(plot.label(level) is not None for level in levels)
    return [
        Series(
            plot.label(level) or number(level),
            COLOURS[(int(level - plot.names_from) if named else index) % len(COLOURS)],
            rows[rows["by"] == level],
        )
        for index, level in enumerate(levels)
    ]


def _fit(panel: Panel, series: Sequence[Series], in_legend: bool) -> tuple[list[Series], list[str]]:
    """Draws a line for each series. Gives the series with their new labels, and the slopes in words."""
    plot, labelled, slopes = panel.plot, [], []
    for label, colour, rows in series:
        x, y = (
            np.log10(positive(rows[axis].to_numpy())) if plot.is_log(axis) else rows[axis].to_numpy()
            for axis in ("x", "y")
        )
        line = reduced_major_axis(x, y)
        words = f"RMA slope {line.slope:.4g}" if line else "no slope"
        name = f"{in_words(plot.by)} {label}" if plot.by and label and not plot.names else label
        slopes.append(f"{name}: {words}" if name else words)
        in_key = in_legend and len(series) > 1
        labelled.append(Series(f"{label}: {words}" if in_key else label, colour, rows))
        if line:
            ends = np.array([x[np.isfinite(y)].min(), x[np.isfinite(y)].max()])
            heights = np.clip(
                line.intercept + line.slope * ends, *((-200, 200) if plot.is_log("y") else (-1e200, 1e200))
            )
            panel.axes.plot(
                10**ends if plot.is_log("x") else ends,
                10**heights if plot.is_log("y") else heights,
                "--",
                color=colour if len(series) > 1 else "#222222",
                linewidth=1.3,
                zorder=4,
                label=None if in_key else f"RMA slope {line.slope:.4g}",
            )
    if panel.axes.get_legend_handles_labels()[0]:
        panel.axes.legend(loc="upper left" if line and line.slope > 0 else "upper right", fontsize=9, edgecolor="none")
    return labelled, slopes
