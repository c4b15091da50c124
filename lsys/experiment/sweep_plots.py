"""An experiment's plots: responses against parameters, time courses, and sensitivity indices."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from lsys.errors import counted
from lsys.experiment.plan import Plan
from lsys.experiment.sensitivity import responses
from lsys.run.plot_declarations import Plot
from lsys.view.charts.chart_figure import (
    COLOURS,
    MOST_PANELS,
    ChartFigure,
    entitle,
    label_axes,
    make_log,
    name_ticks,
    plain,
    say_empty,
    whole_ticks,
)
from lsys.view.charts.courses import Grouping, courses, draw_course
from lsys.view.charts.plotting import draw
from lsys.view.charts.statistics import binned, drawable, mean_band
from lsys.view.charts.wording import in_words, number

_MOST_RESPONSES = 12
_MOST_SERIES = 6
_MOST_GROUPINGS = 4
_RANGES = 4  # of a parameter with too many values for a series each
_INDEX_NAMES = {
    "first": "first-order index",
    "total": "total index",
    "prcc": "partial rank correlation",
    "main": "share of variance",
}


def write_plots(
    plan: Plan,
    summary: pd.DataFrame,
    tables: Mapping[str, Path],
    indices: pd.DataFrame | None,
    folder: Path,
    plots: Sequence[Plot] = (),
) -> list[Path]:
    """`tables` are Parquet files sorted by run, and `plots` are the model's own. Failed runs are left out."""
    runs = summary[summary["error"] == ""].set_index("run")
    paths: dict[str, Path] = {}
    for name, sheet in _sheets(plan, runs, tables, indices, plots) if len(runs) else ():
        if failed := len(summary) - len(runs):
            sheet.note(f"without {counted(failed, 'failed run')}")
        while name.lower() in paths:  # names that differ only in case are one file on some systems
            name += "_"
        sheet.save(paths.setdefault(name.lower(), folder / f"{name}.png"))
    return list(paths.values())


def _sheets(
    plan: Plan, runs: pd.DataFrame, tables: Mapping[str, Path], indices: pd.DataFrame | None, plots: Sequence[Plot]
) -> Iterator[tuple[str, ChartFigure]]:
    varied = [name for name in plan.parameters if runs[name].nunique() > 1]
    shown = [name for name in responses(plan, runs) if plan.responses is not None or runs[name].nunique() > 1]
    for response in shown[: _MOST_RESPONSES if plan.responses is None else None]:
        yield f"response-{response}", _draw_response(plan, runs, varied, response)
    groupings = _groupings(runs, varied)
    for table, path in tables.items():
        for course in courses(table, path, plots, groupings, int(runs["steps_done"].max())):
            for grouping, total in zip(groupings, course.totals, strict=True):
                name = f"course-{course.plot.name}-{grouping.parameter}".removesuffix("-")
                yield name, draw_course(course, grouping, total)
    if indices is not None and indices["value"].notna().any():
        yield "sensitivity", _draw_indices(indices)


def _word(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _draw_response(plan: Plan, runs: pd.DataFrame, varied: Sequence[str], response: str) -> ChartFigure:
    title = in_words(response)
    if not varied:
        values = pd.DataFrame({response: runs[response], "step": 0})
        return draw(Plot(name=title, table="summary", kind="histogram", x=response, y_label="runs"), values)[0]
    sheet = ChartFigure(title, min(len(varied), MOST_PANELS))
    runs = runs.assign(**{response: drawable(runs[response])}).dropna(subset=response)
    for axes, parameter in zip(sheet.panels, varied, strict=False):
        label_axes(axes, in_words(parameter), title)
        if axes is not sheet.panels[0]:
            axes.sharey(sheet.panels[0])
        if runs.empty:
            say_empty(axes)
            continue
        few = [n for n in varied if n != parameter and n not in plan.ranges and runs[n].nunique() <= _MOST_SERIES]
        _draw_against(sheet, axes, plan, runs, parameter, few[0] if few else None, response)
        if len(varied) > 1 + bool(few) and parameter not in plan.ranges:
            sheet.note("averaged over the other parameters")
    return sheet


def _draw_against(
    sheet: ChartFigure, axes: Axes, plan: Plan, runs: pd.DataFrame, parameter: str, second: str | None, response: str
) -> None:
    values = runs[parameter]
    is_text = not pd.api.types.is_numeric_dtype(values)
    codes, levels = pd.factorize(values)
    x = pd.Series(codes, runs.index) if is_text else values
    log = plan.ranges[parameter].log if parameter in plan.ranges else not is_text and _spans_decades(values)
    series = _levels(runs, second) if second else _whole(runs)
    scattered = parameter in plan.ranges or (plan.design == "file" and not is_text and len(levels) > 2 * _MOST_SERIES)
    for index, (label, colour) in enumerate(zip(series.labels, COLOURS, strict=False)):
        rows = pd.DataFrame({"x": x, "y": runs[response]})[series.series == index]
        if scattered:
            points = rows.groupby(runs["setting"]).mean()
            shown, size = points.iloc[:: 1 + len(points) // 20_000], 4 if len(points) < 300 else 2.5
            axes.plot(shown["x"], shown["y"], "o", color=colour, markersize=size, markeredgewidth=0, alpha=0.3)
            if plan.design == "sobol" and parameter in plan.ranges and not plan.ranges[parameter].whole:
                points = points.groupby("x", as_index=False).mean()  # the design repeats each value that it draws
            bins = int(np.clip(len(points) // 8, 1, 12))
            places = binned(points["x"], bins, log) if points["x"].nunique() > bins else points["x"]
            sheet.note("points are settings, binned for the line")
        else:
            # Each replicate counts once, so that the band holds chance and not the other parameters' effects.
            points = rows.groupby([rows["x"].to_numpy(), runs["replicate"].loc[rows.index].to_numpy()]).mean()
            places = pd.Series(points.index.get_level_values(0), points.index)
        band = mean_band(places, points["y"])
        if is_text:
            band.index += (index - (len(series.labels) - 1) / 2) * 0.1
            sheet.categories(axes, band, colour, label)
        else:
            sheet.band(axes, band, colour, label)
    sheet.move_legend(axes, series.title)
    if is_text:
        name_ticks(axes, [_word(level) for level in levels])
    elif log:
        make_log(axes, "x")
    elif (values % 1 == 0).all():
        whole_ticks(axes)


def _spans_decades(values: pd.Series[float]) -> bool:
    """Whether listed values such as 0.01, 0.1, 1 would crowd one end of a plain axis."""
    levels = np.unique(values)
    return bool(levels[0] > 0 and levels[-1] >= 50 * levels[0] and np.median(levels) < levels[-1] / 4)


def _whole(runs: pd.DataFrame) -> Grouping:
    return Grouping("", "", [""], pd.Series(0, runs.index))


def _levels(runs: pd.DataFrame, parameter: str) -> Grouping:
    """By a parameter's values or, if they are many, by ranges that each hold as many of them."""
    values = runs[parameter]
    is_text = not pd.api.types.is_numeric_dtype(values)
    codes, levels = pd.factorize(values, sort=not is_text)
    if is_text or len(levels) <= _MOST_SERIES:
        labels = [_word(level) for level in levels[: len(COLOURS)]]
    else:
        codes = codes * _RANGES // len(levels)
        labels = [f"{number(part.min())} to {number(part.max())}" for _, part in values.groupby(codes)]
    title = in_words(parameter) + f" (the first {len(labels)})" * int(codes.max() >= len(labels))
    return Grouping(parameter, title, labels, pd.Series(codes, runs.index)[codes < len(labels)])


def _pooling(runs: pd.DataFrame, varied: Sequence[str], parameter: str) -> Grouping:
    """As `_levels`, and it names the parameters that are not constant within each series."""
    grouping = _levels(runs, parameter)
    values = runs[list(varied)].groupby(grouping.series).nunique().max()
    pooled = [in_words(name) for name in varied if values[name] > 1]
    return grouping._replace(
        pooled=", ".join(pooled) if len(pooled) <= _MOST_GROUPINGS else f"{len(pooled)} parameters"
    )


def _groupings(runs: pd.DataFrame, varied: Sequence[str]) -> list[Grouping]:
    if not varied:
        return [_whole(runs)]
    if len(varied) == 1:
        return [_pooling(runs, varied, varied[0])._replace(parameter="")]
    codes, settings = pd.factorize(pd.MultiIndex.from_frame(runs[list(varied)]))
    if len(settings) > _MOST_SERIES:
        return [_pooling(runs, varied, name) for name in varied[:_MOST_GROUPINGS]]
    labels = [", ".join(map(_word, setting)) for setting in settings]
    return [Grouping("", ", ".join(map(in_words, varied)), labels, pd.Series(codes, runs.index))]


def _draw_indices(indices: pd.DataFrame) -> ChartFigure:
    """A panel for each response, at each combination of the listed parameters that stand before it."""
    crossed = list(indices.columns[: list(indices.columns).index("response")])
    groups = indices.groupby(["response", *crossed], sort=False)
    panels = [(key, rows) for key, rows in groups if rows["value"].notna().any()]
    panels.sort(key=lambda panel: list(indices["response"]).index(panel[0][0]))
    sheet = ChartFigure("sensitivity", min(len(panels), MOST_PANELS))
    if len(panels) > MOST_PANELS:
        sheet.note(f"the first {MOST_PANELS} of {len(panels)} panels")
    parameters, kinds = pd.Index(indices["parameter"].unique()), list(indices["index"].unique())
    for axes, ((response, *levels), rows) in zip(sheet.panels, panels, strict=False):
        setting = (f"{in_words(name)} = {_word(level)}" for name, level in zip(crossed, levels, strict=True))
        entitle(axes, ", ".join([in_words(str(response)), *setting]))
        for index, (kind, colour) in enumerate(zip(kinds, COLOURS, strict=False)):
            part, height = rows[rows["index"] == kind], 0.7 / len(kinds)
            middles = parameters.get_indexer(pd.Index(part["parameter"])) + (index - (len(kinds) - 1) / 2) * height
            bars = axes.barh(middles, part["value"], height, color=colour)
            if len(kinds) > 1:
                sheet.key(_INDEX_NAMES[kind], bars[0])
            if part["low"].notna().any():
                axes.hlines(middles, part["low"], part["high"], color="#333333", linewidth=1)
                sheet.note("lines are 95% confidence intervals")
        axes.axvline(0, color="#444444", linewidth=0.8)
        axes.set_yticks(range(len(parameters)), [plain(in_words(name), 24) for name in parameters])
        axes.set_ylim(len(parameters) - 0.4, -0.6)
        axes.set_xlim(min(-1 if "prcc" in kinds else 0, axes.get_xlim()[0]), max(1, axes.get_xlim()[1]))
        axes.grid(False, axis="y")
        label_axes(axes, _INDEX_NAMES[kinds[0]] if len(kinds) == 1 else "share of variance", "")
    return sheet
