"""Draws one response of a sweep against each parameter that varies.

`runs` is always the summary of the runs that succeeded, indexed by run.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lsys.errors import counted
from lsys.experiment.overlaid_years import overlay_years
from lsys.experiment.plan import Plan
from lsys.experiment.run_groupings import MOST_SERIES, group_by_parameter, single_series, value_label
from lsys.run.plot_declarations import Plot
from lsys.view.charts.chart_figure import (
    COLOURS,
    MOST_PANELS,
    ChartFigure,
    label_axes,
    make_log,
    mark_empty,
    name_ticks,
    use_integer_ticks,
)
from lsys.view.charts.courses import Grouping
from lsys.view.charts.date_axes import date_columns, use_date_ticks
from lsys.view.charts.plotting import draw_plot
from lsys.view.charts.statistics import binned, drawable, mean_band
from lsys.view.charts.wording import in_words

_MOST_UNBINNED_VALUES = 12  # of a parameter from a settings file
_MOST_NAMED_DATES = 4  # so few dates, such as the starts of several years, are shown like texts
_MOST_SCATTER_POINTS = 20_000
_FEWEST_CROWDED_POINTS = 300  # so many points get smaller markers
_POINTS_PER_BIN = 8
_MOST_BINS = 12
_SERIES_SHIFT = 0.1  # between the series at one text value, where the values are 1 apart
_LOG_AXIS_RATIO = 50  # of the highest listed value to the lowest


class _ParameterAxis(NamedTuple):
    """How a parameter is shown on the x axis of its panel."""

    positions: pd.Series[float]  # by run: the parameter's value, or the number of its text
    text_labels: list[str]  # empty if the values are numbers
    is_log: bool
    is_scattered: bool  # whether there are so many values that settings are drawn as points, and binned for the line
    repeats_values: bool  # whether the design uses each sampled value in several settings
    is_dates: bool = False  # whether the positions are numbers of days


def draw_response(plan: Plan, runs: pd.DataFrame, varied: Sequence[str], response: str) -> ChartFigure:
    """A figure with a panel for each of the `varied` parameters, or a histogram if no parameter varies."""
    if not varied:
        return _draw_histogram(runs, response)
    title = in_words(response)
    figure = ChartFigure(title, min(len(varied), MOST_PANELS))
    is_date = response in date_columns(runs)
    _note_runs_left_out(figure, runs[response], is_date=is_date)
    runs = runs[drawable(runs[response]).notna()]
    values = runs[response]
    overlaid = overlay_years(runs, varied, response) if is_date else None
    if overlaid is not None:
        values = overlaid.dates
        figure.note(f"the years of {in_words(overlaid.parameter)} are laid over each other")
    runs = runs.assign(**{response: drawable(values)})

    first_panel = figure.panels[0]
    for axes, parameter in zip(figure.panels, varied, strict=False):
        label_axes(axes, in_words(parameter), title)
        if axes is not first_panel:
            axes.sharey(first_panel)
        if runs.empty:
            mark_empty(axes)
            continue

        others = [name for name in varied if name != parameter]
        series_parameter = _choose_series_parameter(plan, runs, others)
        if series_parameter is None:
            grouping = single_series(runs)
        else:
            grouping = group_by_parameter(runs, series_parameter)
            others.remove(series_parameter)
        _draw_panel(figure, axes, runs, response, _parameter_axis(plan, runs, parameter), grouping)
        if others and parameter not in plan.ranges:
            figure.note("averaged over the other parameters")
    if is_date and not runs.empty:
        use_date_ticks(first_panel.yaxis, shows_years=overlaid is None)  # only now, because the panels share this axis
    return figure


def _note_runs_left_out(figure: ChartFigure, values: pd.Series[float], *, is_date: bool) -> None:
    """Say how many runs have a response that is missing, and how many have one that is infinite."""
    missing_count = int(values.isna().sum())
    if missing_count:
        lacking = "date" if is_date else "value"
        figure.note(f"without {counted(missing_count, 'run')} with no {lacking}")
    infinite_count = int(np.isinf(values).sum())
    if infinite_count:
        figure.note(f"without {counted(infinite_count, 'run')} with an infinite value")


def _draw_histogram(runs: pd.DataFrame, response: str) -> ChartFigure:
    plot = Plot(name=in_words(response), table="summary", kind="histogram", x=response, y_label="runs")
    figure, _ = draw_plot(plot, pd.DataFrame({response: runs[response], "step": 0}))
    return figure


def _choose_series_parameter(plan: Plan, runs: pd.DataFrame, candidates: Sequence[str]) -> str | None:
    """The first listed parameter that has few enough values for a series each."""
    for name in candidates:
        if name not in plan.ranges and runs[name].nunique() <= MOST_SERIES:
            return name
    return None


def _parameter_axis(plan: Plan, runs: pd.DataFrame, parameter: str) -> _ParameterAxis:
    values = runs[parameter]
    is_dates = parameter in date_columns(runs)
    if is_dates and (parameter in plan.ranges or values.nunique() > _MOST_NAMED_DATES):
        in_days = runs.assign(**{parameter: drawable(values)})
        return _parameter_axis(plan, in_days, parameter)._replace(is_log=False, is_dates=True)
    if parameter in plan.ranges:
        span = plan.ranges[parameter]
        repeats_values = plan.design == "sobol" and not span.whole
        return _ParameterAxis(values, text_labels=[], is_log=span.log, is_scattered=True, repeats_values=repeats_values)

    codes, levels = pd.factorize(values, sort=is_dates)
    if pd.api.types.is_numeric_dtype(values):
        is_log = _needs_log_axis(values)
        is_scattered = plan.design == "file" and len(levels) > _MOST_UNBINNED_VALUES
        return _ParameterAxis(values, text_labels=[], is_log=is_log, is_scattered=is_scattered, repeats_values=False)

    positions = pd.Series(codes, index=runs.index)
    labels = [value_label(level) for level in levels]
    return _ParameterAxis(positions, text_labels=labels, is_log=False, is_scattered=False, repeats_values=False)


def _needs_log_axis(values: pd.Series[float]) -> bool:
    """Whether listed values such as 0.01, 0.1, 1 would crowd the low end of a linear axis."""
    levels = np.unique(values)
    lowest = levels[0]
    highest = levels[-1]
    return bool(lowest > 0 and highest >= _LOG_AXIS_RATIO * lowest and np.median(levels) < highest / 4)


def _draw_panel(
    figure: ChartFigure, axes: Axes, runs: pd.DataFrame, response: str, x_axis: _ParameterAxis, grouping: Grouping
) -> None:
    """Draw the mean of the response, with its confidence interval, for each series."""
    all_points = pd.DataFrame({"x": x_axis.positions, "y": runs[response]})
    middle_series = (len(grouping.labels) - 1) / 2
    for index, (label, colour) in enumerate(zip(grouping.labels, COLOURS, strict=False)):
        points = all_points[grouping.series == index]
        if x_axis.is_scattered:
            setting_means = points.groupby(runs["setting"]).mean()
            _draw_scatter(axes, setting_means, colour)
            figure.note("points are settings, binned for the line")
            band = _band_over_bins(setting_means, x_axis)
        else:
            band = _band_over_replicates(points, runs)

        if x_axis.text_labels:
            band.index += (index - middle_series) * _SERIES_SHIFT
            figure.categories(axes, band, colour, label)
        else:
            figure.band(axes, band, colour, label)
    figure.move_legend(axes, grouping.title)
    _set_ticks(axes, x_axis)


def _draw_scatter(axes: Axes, points: pd.DataFrame, colour: str) -> None:
    stride = 1 + len(points) // _MOST_SCATTER_POINTS
    shown = points.iloc[::stride]
    size = 4 if len(points) < _FEWEST_CROWDED_POINTS else 2.5
    axes.plot(shown["x"], shown["y"], "o", color=colour, markersize=size, markeredgewidth=0, alpha=0.3)


def _band_over_bins(points: pd.DataFrame, x_axis: _ParameterAxis) -> pd.DataFrame:
    """The mean and its confidence interval in each bin of x. `points` has the `x` and the mean `y` of each setting."""
    if x_axis.repeats_values:
        points = points.groupby("x", as_index=False).mean()  # settings with the same value are not independent
    bin_count = int(np.clip(len(points) // _POINTS_PER_BIN, 1, _MOST_BINS))
    x = points["x"]
    if x.nunique() > bin_count:
        x = binned(x, bin_count, x_axis.is_log)
    return mean_band(x, points["y"])


def _band_over_replicates(points: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """The mean and its confidence interval at each x. `points` has the `x` and `y` of each run.

    Each replicate counts once, so that the band shows random variation and not the effects of the other parameters.
    """
    replicates = runs["replicate"].loc[points.index]
    means = points.groupby([points["x"].to_numpy(), replicates.to_numpy()]).mean()
    x = pd.Series(means.index.get_level_values(0), index=means.index)
    return mean_band(x, means["y"])


def _set_ticks(axes: Axes, x_axis: _ParameterAxis) -> None:
    if x_axis.text_labels:
        name_ticks(axes, x_axis.text_labels)
    elif x_axis.is_dates:
        use_date_ticks(axes.xaxis)
    elif x_axis.is_log:
        make_log(axes, "x")
    elif (x_axis.positions % 1 == 0).all():
        use_integer_ticks(axes)
