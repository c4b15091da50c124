"""Draws one panel of a chart, in each of the kinds that have series."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection

from lsys.errors import counted
from lsys.run.plot_declarations import Plot
from lsys.view.charts.chart_figure import ChartFigure, name_ticks, whole_ticks
from lsys.view.charts.statistics import BAND, Floats, binned, mean_band
from lsys.view.charts.wording import in_words, number

_MOST_POINTS = 20_000
_MOST_PLACES = 4000  # along a line
_MOST_BARS = 60
_MOST_CROWDED = 1000  # lines that a scale of colours tells apart


class Series(NamedTuple):
    label: str
    colour: str
    rows: pd.DataFrame  # x and y, and in a crowd `by`


class Panel(NamedTuple):
    sheet: ChartFigure
    axes: Axes
    plot: Plot


def _lines(panel: Panel, series: Sequence[Series]) -> None:
    for label, colour, rows in series:
        x = rows["x"]
        if x.nunique() > _MOST_PLACES:
            x = binned(x, _MOST_PLACES // 4, panel.plot.is_log("x"))
        panel.sheet.band(panel.axes, mean_band(x, rows["y"]), colour, label, panel.plot.is_log("y"))


def _points(panel: Panel, series: Sequence[Series]) -> None:
    total = sum(len(one.rows) for one in series)
    size, alpha = _dots(total)
    for label, colour, rows in series:
        shown = _sample(panel.sheet, rows, total)
        panel.axes.plot(shown["x"], shown["y"], "o", color=colour, markersize=size, markeredgewidth=0, alpha=alpha)
        panel.sheet.key(label, panel.axes.plot([], [], "o", color=colour, markersize=5)[0])


def _dots(count: int) -> tuple[float, float]:
    """Their size and opacity."""
    return (5.5, 0.85) if count < 300 else (3.5, 0.6) if count < 3000 else (2.2, 0.5)


def _sample(sheet: ChartFigure, rows: pd.DataFrame, total: int) -> pd.DataFrame:
    if total <= _MOST_POINTS:
        return rows
    sheet.note(f"a random sample of {total:,} points")
    size = min(len(rows), max(100, len(rows) * _MOST_POINTS // total))  # a rare series keeps its points
    return rows.iloc[np.random.default_rng(0).choice(len(rows), size, replace=False)]


def _paths(panel: Panel, series: Sequence[Series]) -> None:
    for label, colour, rows in series:
        x, y = _thinned(rows, _MOST_POINTS).T
        panel.sheet.key(label, panel.axes.plot(x, y, color=colour, linewidth=1.1, alpha=0.85)[0])
        panel.axes.plot(x[:1], y[:1], "o", color=colour, markerfacecolor="white", zorder=3)
        panel.axes.plot(x[-1:], y[-1:], "o", color=colour, zorder=3)
    panel.sheet.note("paths run from the open circle to the full one")


def _thinned(rows: pd.DataFrame, most: int) -> Floats:
    """Evenly spaced rows, with the first and the last."""
    points = np.column_stack([rows["x"], rows["y"]])
    return points if len(points) <= most else points[np.linspace(0, len(points) - 1, most).astype(int)]


def _bars(panel: Panel, series: Sequence[Series]) -> None:
    sheet, axes, plot = panel
    x = pd.concat([one.rows["x"] for one in series], keys=range(len(series)))
    if x.nunique() > _MOST_BARS:
        x = binned(x, _MOST_BARS // 2)
        sheet.note(f"{in_words(plot.x)} is in bins")
    places = pd.Index(np.unique(x))
    parts = [x.loc[index] for index in range(len(series))]
    side_by_side = sum(part.nunique() for part in parts) > len(places)
    width = 0.8 / len(series) if side_by_side else 0.8
    for index, (label, colour, rows) in enumerate(series):
        band = mean_band(parts[index], rows["y"])
        middles = places.get_indexer(band.index) + (index - (len(series) - 1) / 2) * width * side_by_side
        mean = sheet.for_log_axis(band["mean"].to_numpy()) if plot.is_log("y") else band["mean"].to_numpy()
        bars = axes.bar(middles, mean, width, color=colour)
        if plot.by != plot.x:
            sheet.key(label, bars[0])
        if (band["half"] > 0).any():
            axes.vlines(middles, mean - band["half"], mean + band["half"], color="#333333", linewidth=1)
            sheet.note(BAND)
    named = plot.by in (None, plot.x)
    name_ticks(axes, [(plot.label(place) if named else None) or number(place) for place in places])


def _stack(panel: Panel, series: Sequence[Series]) -> None:
    sums = pd.concat([one.rows.groupby("x")["y"].sum() for one in series], axis=1).sort_index().fillna(0)
    sums = sums.iloc[:: math.ceil(len(sums) / _MOST_PLACES)]
    x, heights = sums.index.to_numpy(), sums.to_numpy().T
    if len(x) == 1:  # an area needs a width
        x, heights = x + np.array([-0.4, 0.4]), heights.repeat(2, axis=1)
    areas = panel.axes.stackplot(x, heights, colors=[one.colour for one in series], linewidth=0, alpha=0.9)
    panel.axes.margins(x=0)
    for one, area in reversed(list(zip(series, areas, strict=True))):
        panel.sheet.key(one.label, area)


def _histogram(panel: Panel, series: Sequence[Series]) -> None:
    edges = _edges(np.concatenate([one.rows["x"] for one in series]), panel.plot.is_log("x"))
    for label, colour, rows in series:
        counts = np.histogram(rows["x"], edges)[0]
        panel.axes.stairs(counts, edges, fill=True, color=colour, alpha=0.8 if len(series) == 1 else 0.2)
        panel.sheet.key(label, panel.axes.stairs(counts, edges, color=colour, linewidth=1.4))
    whole_ticks(panel.axes, "y")


def _edges(values: Floats, log: bool) -> Floats:
    """Whole numbers get bins that each hold as many of them, so that the histogram has no false teeth."""
    bins, low, high = int(np.clip(2 * len(values) ** (1 / 3), 8, _MOST_BARS)), values.min(), values.max()
    if not log and max(-low, high) < 1e12 and (values % 1 == 0).all():
        width = math.ceil((high - low + 1) / max(bins, 20))
        return np.arange(low - 0.5, high + width, width, dtype=np.float64)
    if high - low <= 1e-9 * abs(high):
        return np.array([low - 0.1 * abs(low), high + 0.1 * abs(high)])
    return np.geomspace(low, high, bins + 1) if log else np.linspace(low, high, bins + 1)


def draw_crowd(panel: Panel, rows: pd.DataFrame, colours: ScalarMappable) -> None:
    """Lines, points or paths of more groups than a legend can list."""
    sheet, axes, plot = panel
    if plot.kind == "points":
        shown, (size, alpha) = _sample(sheet, rows, len(rows)), _dots(len(rows))
        axes.scatter(shown["x"], shown["y"], size**2, colours.to_rgba(shown["by"].to_numpy(), alpha), linewidths=0)
        return
    levels = np.unique(rows["by"])
    if len(levels) > _MOST_CROWDED:
        sheet.note(f"{_MOST_CROWDED:,} of {counted(len(levels), 'line')}")
        levels = levels[np.linspace(0, len(levels) - 1, _MOST_CROWDED).astype(int)]
        rows = rows[rows["by"].isin(levels)]
    if plot.kind == "line":
        rows = rows.groupby(["by", "x"])["y"].mean().reset_index()
        rows["y"] = sheet.for_log_axis(rows["y"].to_numpy()) if plot.is_log("y") else rows["y"]
    lines = [_thinned(group, 5 * _MOST_POINTS // len(levels)) for _, group in rows.groupby("by")]
    shades = colours.to_rgba(levels, 0.7)
    axes.add_collection(LineCollection(lines, colors=shades, linewidths=0.9))
    ends = np.array([line[-1] for line in lines])
    axes.scatter(ends[:, 0], ends[:, 1], 6, shades, linewidths=0)  # a line of one point would not show


KINDS: Mapping[str, Callable[[Panel, Sequence[Series]], None]] = {
    "line": _lines,
    "points": _points,
    "path": _paths,
    "bars": _bars,
    "stack": _stack,
    "histogram": _histogram,
}
