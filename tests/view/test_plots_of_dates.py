"""The plots of a model with a calendar show dates."""

from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from matplotlib.dates import date2num

import lsys
from lsys.run.model import loaded_model_of
from lsys.view.charts import chart_files, write_charts
from lsys.view.charts.chart_figure import ChartFigure
from lsys.view.charts.date_axes import use_date_ticks
from lsys.view.clock_text import time_text

from support.driving import failure

START = datetime(2024, 4, 1)
MODEL = 'clock: step = 86400, start = "2024-04-01"\ntable t(n, born: date)\naxiom: A\n'


def rows(steps, days, n):
    dates = START + pd.to_timedelta(days, "D")
    return pd.DataFrame({"step": steps, "date": dates, "n": n, "born": dates - pd.Timedelta(days=1)})


SEASON = rows(steps=np.arange(120), days=np.arange(120), n=2 * np.arange(120))


@pytest.fixture
def drawn(monkeypatch, tmp_path):
    """Gives the chart of a table, for a plot's options or by default. No file is written."""
    charts = []
    draw_plot = chart_files.draw_plot
    monkeypatch.setattr(chart_files, "draw_plot", lambda *given: charts.append(draw_plot(*given)) or charts[-1])
    monkeypatch.setattr(ChartFigure, "save", lambda *_: None)

    def draw(options, table=SEASON):
        model = loaded_model_of(lsys.parse(MODEL if options is None else f"{MODEL}plot p: t({options})"))
        list(write_charts(model.hints.plots, {"t": table}, tmp_path, model))
        return charts[-1]

    return draw


def ticks(axis):
    return [label.get_text() for label in axis.get_majorticklabels()]


@pytest.mark.parametrize(
    "options",
    [
        None,
        "y = n",
        'kind = "points"',
        'kind = "stack"',
        'kind = "histogram", x = born',
        'kind = "path", x = date, y = n',
        'kind = "map", x = date, y = n, value = n',
    ],
)
def test_a_season_has_months_on_the_x_axis(drawn, options):
    assert {"May", "Jun", "Jul"} <= set(ticks(drawn(options).figure.panels[0].xaxis))


def test_each_value_is_at_its_date_and_dates_get_a_panel_of_their_own(drawn):
    numbers, dates = drawn("y = (n, born)").figure.panels
    assert numbers.lines[0].get_xydata()[49].tolist() == [date2num(datetime(2024, 5, 20)), 98]
    assert "Jun" in ticks(dates.yaxis)
    assert "Jun" not in ticks(numbers.yaxis)


@pytest.mark.parametrize("options", ["x = step", 'log = "x"'])
def test_steps_can_still_be_shown(drawn, options):
    panels = drawn(options).figure.panels
    assert [(axes.get_xlabel(), axes.get_ylabel()) for axes in panels] == [("step", "n"), ("step", "born")]


def test_bars_titles_and_slopes_speak_of_days(drawn):
    assert ticks(drawn('kind = "bars", steps = (3, 4)').figure.panels[0].xaxis) == ["2024-04-04", "2024-04-05"]
    assert drawn('steps = "last"').figure.figure.get_suptitle() == "p, 2024-07-29"
    assert drawn('y = n, fit = "rma"').slopes == ["RMA slope 2 per day"]


def test_a_stack_adds_the_events_of_each_step_and_not_the_rows_of_the_start(drawn):
    table = rows(steps=[0, 1, 1, 2, 2], days=[0, 0.2, 0.7, 1.1, 1.5], n=[100, 1, 2, 3, 4])
    (area,) = drawn('kind = "stack"', table).figure.panels[0].collections
    corners = area.get_paths()[0].vertices - [date2num(START), 0]
    assert {(x, y) for x, y in corners if y} == {(0, 3), (1, 7)}


def test_a_histogram_of_hours_has_no_false_peaks(drawn):
    table = rows(steps=np.arange(100), days=np.arange(100) / 24, n=0).assign(born=lambda t: t["born"].dt.round("s"))
    counts = drawn('kind = "histogram", x = born', table).figure.panels[0].patches[0].get_data().values
    assert set(counts) == {5}


@settings(max_examples=20)
@given(st.datetimes(datetime(1900, 1, 1), datetime(2100, 1, 1)), st.floats(-4, 4))
@example(datetime(2024, 5, 25), 1.05)
@example(datetime(2024, 5, 2), 1.92)
@example(datetime(1, 1, 1), 6.56)
def test_the_ticks_of_any_period_are_few_and_well_apart(first, log_days):
    (axes,) = ChartFigure("").panels
    axes.plot(date2num([first, first + timedelta(days=10**log_days)]), [0, 1])
    use_date_ticks(axes.xaxis)
    low, high = axes.get_xlim()
    shown = [tick for tick in axes.get_xticks() if low <= tick <= high]
    assert 2 <= len(shown) <= 8
    assert min(later - earlier for earlier, later in pairwise(shown)) > (high - low) / 9


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ('x = date, log = "x"', "an axis of dates cannot be logarithmic"),
        ('y = born, log = "y"', "an axis of dates cannot be logarithmic"),
        ('kind = "stack", y = born', "a date cannot be the y of"),
    ],
)
def test_dates_have_no_zero(options, message):
    assert message in failure(f"{MODEL}plot p: t({options})")


def test_a_caption_has_the_date_to_the_precision_of_the_frames():
    clock = loaded_model_of(lsys.parse(MODEL)).program.clock
    assert time_text(49 * 86400, clock, spacing=86400) == "2024-05-20"
    assert time_text(49 * 86400, clock, spacing=3600) == "2024-05-20 00:00"
