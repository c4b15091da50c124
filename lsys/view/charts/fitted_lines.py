"""Draws the lines that a plot's option `fit` asks for, and words their slopes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from lsys.run.plot_declarations import Plot
from lsys.view.charts.kinds import Panel, Series
from lsys.view.charts.statistics import FittedLine, Floats, positive_or_nan, reduced_major_axis
from lsys.view.charts.wording import in_words

# A steep line is cut off at this height, so that the axis does not overflow.
_LARGEST_HEIGHT = 1e200
_LARGEST_LOG_HEIGHT = 200
_SINGLE_LINE_COLOUR = "#222222"


class PanelFits(NamedTuple):
    """The result of fitting a line to each series of a panel."""

    series: list[Series]  # their labels may now give their slopes
    slopes: list[str]  # in words, one for each series


def draw_fitted_lines(panel: Panel, all_series: Sequence[Series], may_use_figure_legend: bool) -> PanelFits:
    """Fit and draw a line for each series.

    The slopes of several series go in the figure's legend, if they may. Otherwise the panel gets a legend of its own.
    """
    has_several = len(all_series) > 1
    in_figure_legend = may_use_figure_legend and has_several
    fits = PanelFits(series=[], slopes=[])
    line = None
    for series in all_series:
        x = _on_plotted_scale(panel.plot, series, "x")
        y = _on_plotted_scale(panel.plot, series, "y")
        line = reduced_major_axis(x, y)
        slope = f"RMA slope {line.slope:.4g}" if line else "no slope"
        if line and panel.plot.x in panel.plot.dates:
            slope += " per day"
        name = _full_name(panel.plot, series)
        fits.slopes.append(f"{name}: {slope}" if name else slope)
        if in_figure_legend:
            fits.series.append(series._replace(label=f"{series.label}: {slope}"))
        else:
            fits.series.append(series)
        if line:
            colour = series.colour if has_several else _SINGLE_LINE_COLOUR
            label = None if in_figure_legend else slope
            _draw_line(panel, line, x[np.isfinite(y)], colour=colour, label=label)
    _draw_panel_legend(panel, last_line=line)
    return fits


def _on_plotted_scale(plot: Plot, series: Series, axis: Literal["x", "y"]) -> Floats:
    """The values of a series along an axis, or their logarithms if the axis is logarithmic."""
    values: Floats = series.rows[axis].to_numpy()
    if plot.is_log(axis):
        return np.log10(positive_or_nan(values))
    return values


def _full_name(plot: Plot, series: Series) -> str:
    """A name for a series that is clear without the legend's title, such as "species 2"."""
    if plot.by and series.label and not plot.names:
        return f"{in_words(plot.by)} {series.label}"
    return series.label


def _draw_line(panel: Panel, line: FittedLine, x: Floats, colour: str, label: str | None) -> None:
    """Draw a line over the range of `x`. Both `line` and `x` are on the plotted scale."""
    end_x = np.array([x.min(), x.max()])
    end_y = line.intercept + line.slope * end_x
    if panel.plot.is_log("x"):
        end_x = 10**end_x
    if panel.plot.is_log("y"):
        end_y = 10 ** np.clip(end_y, -_LARGEST_LOG_HEIGHT, _LARGEST_LOG_HEIGHT)
    else:
        end_y = np.clip(end_y, -_LARGEST_HEIGHT, _LARGEST_HEIGHT)
    panel.axes.plot(end_x, end_y, "--", color=colour, linewidth=1.3, zorder=4, label=label)


def _draw_panel_legend(panel: Panel, last_line: FittedLine | None) -> None:
    """List the labelled lines, if there are any, in the upper corner that the last line leaves free."""
    labelled_lines, _ = panel.axes.get_legend_handles_labels()
    if labelled_lines:
        rises = last_line is not None and last_line.slope > 0
        panel.axes.legend(loc="upper left" if rises else "upper right", fontsize=9, edgecolor="none")
