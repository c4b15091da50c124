"""Dated tables that a model reads at a time."""

import re
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

import lsys

from support.data_loading import START, load_table

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("ignore:.*has a gap here")]

HOUR = 3600
DAY = 24 * HOUR


def write_series(rows, name="w.csv"):
    """`rows` are pairs of the seconds since the start and a value."""
    Path(name).write_text("day,t\n" + "".join(f"{START + timedelta(seconds=int(at))},{value}\n" for at, value in rows))


def model(code, *, step=DAY, steps=0, column="t", files='"w.csv"'):
    clock = f'clock: step = {step}, start = "{START.date()}"'
    data = f"data w(day: date, {column}) from {files}"
    return lsys.parse(f"{clock}\n{data}\ntable seen(value)\n{code}\nderivation length: {steps}\naxiom: A")


def seen(*arguments, **options):
    return model(*arguments, **options).start().finish().tables["seen"]["value"].tolist()


def at_times(times, **options):
    return seen("start: { " + "".join(f"record seen(w.t({time})); " for time in times) + "}", **options)


@pytest.mark.parametrize(("step", "per_day"), [(DAY, 1), (HOUR, 24), (DAY / 7, 7)])
def test_a_days_row_holds_all_day_at_any_step(step, per_day):
    write_series([(day * DAY, day + 10) for day in range(40)])
    values = seen("starteach: { record seen(w.t(now())); }", step=step, steps=40 * per_day)
    assert values == np.repeat(np.arange(10, 50), per_day).tolist()


@pytest.mark.parametrize("seed", range(3))
def test_gaps_and_means_agree_with_numpy(seed):
    random = np.random.default_rng(seed)
    hours = np.arange(200)
    truth = random.normal(10, 5, len(hours)).round(2)
    state = random.choice(["value", "NA", "no row"], len(hours), p=[0.7, 0.15, 0.15])
    state[[0, -1]] = "value"
    rows = [(hour * HOUR, truth[hour] if state[hour] == "value" else "NA") for hour in hours[state != "no row"]]
    write_series(random.permutation(np.array(rows, object)))
    filled = np.interp(hours, hours[state == "value"], truth[state == "value"])

    code = "starteach: { record seen(w.t(now())); record seen(w.t(now(), now() + 900 * (Q % 40))); }"
    values = np.reshape(seen(code, step=900, steps=750), (-1, 2))
    by_quarter = np.repeat(filled, 4)
    means = [by_quarter[step : step + max((step + 1) % 40, 1)].mean() for step in range(750)]
    np.testing.assert_allclose(values[:, 0], by_quarter[:750], atol=1e-9)
    np.testing.assert_allclose(values[:, 1], means, atol=1e-9)


def test_a_step_that_would_miss_most_rows_gets_a_warning_whose_hint_works():
    write_series([(hour * HOUR, hour) for hour in range(24)])
    [warning] = model("starteach: { record seen(w.t(now())); }").warnings
    assert "a step lasts 24 rows of 'w.t'" in warning
    calls = re.findall(r"w\.t\(now\(\), [^;]*\)", warning)
    assert [seen(f"starteach: {{ record seen({call}); }}", steps=1) for call in calls] == [[11.5], [0]]


def test_the_summary_gives_the_interval_and_the_missing_rows():
    write_series([(hour * 2 * HOUR, 1) for hour in (0, 1, 2, 5, 6, 8)], name="t.csv")
    summary = load_table("day: date, t", axiom="A(t.t(0))").summary
    assert summary[-1] == "series t: a row every 2 hours; 3 rows missing in 2 gaps, the longest of 2"


def test_a_default_fills_every_gap_without_a_warning():
    write_series([(0, 1), (DAY, "NA"), (2 * DAY, 3), (30 * DAY, 4)])
    run = model("starteach: { record seen(w.t(now())); }", steps=31, column="t = 0").start(strict=True).finish()
    assert run.tables["seen"]["value"].tolist() == [1, 0, 3, *[0] * 27, 4]


def test_interpolating_gives_a_warning_only_if_the_gap_is_read():
    write_series([(0, 1), (DAY, 2), (2 * DAY, "NA"), (3 * DAY, 4)])
    loaded = model("starteach: { x = w.t(now()); }", steps=4)
    run = loaded.start(strict=True).step().step()
    assert loaded.warnings == ()
    with pytest.raises(lsys.ModelError, match=r"4:18: .*'w\.t' has a gap here"):
        run.step()


def test_each_month_holds_until_the_next():
    write_series([(day * DAY, day) for day in (0, 31, 60, 91, 121, 152)])
    assert at_times([DAY * day for day in (30.9, 31, 59.9, 60, 120.9, 182.9)]) == [0, 31, 31, 60, 91, 152]


def test_files_are_joined_in_order_of_date_and_may_overlap():
    write_series([(2 * DAY, 3), (DAY, 2)], name="a.csv")
    write_series([(0, 1), (DAY, 2)], name="b.csv")
    assert at_times([0, DAY, 2 * DAY], files='"a.csv", "b.csv"') == [1, 2, 3]


def test_a_series_shows_what_the_model_assigns():
    write_series([(0, 1), (DAY, "NA"), (2 * DAY, 3)])
    code = "start: { for (k = 0; k < w.count; k++) { w.t[k] += 10; } record seen(w.t(86400)); }"
    assert seen(code) == [12]


def test_a_code_for_a_missing_value_is_a_gap_in_a_series():
    write_series([(0, 1), (DAY, -999), (2 * DAY, 3)])
    [warning] = model("start: { x = w.t(0); }").warnings
    assert "-999 looks like the mark of a missing value, and is read as one" in warning
    assert at_times([DAY]) == [2]


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ("-1", "'w.t' has no value for 2023-12-31 23:59:59: its rows are from 2024-01-01 to 2024-01-21"),
        ("21 * 86400", "'w.t' has no value for 2024-01-22: its rows are from"),
        ("86400, 1e300", "'w.t' has no value for 2024-01-11, in a gap of more than 7 rows"),
        ("1e300", "its rows are from"),
        ("0", "'w.t' has no value for 2024-01-01, nor one on each side of it"),
        ("2 * 86400, 86400", "an end that is not before it"),
    ],
)
def test_a_time_without_a_value_is_an_error_at_the_call(time, message):
    write_series([(0, "NA"), *((day * DAY, 1) for day in (1, 9, 18, 19, 20))])  # gaps of 7 rows and of 8
    with pytest.raises(lsys.ModelError, match=f"<model>:4:22: error: .*{re.escape(message)}"):
        at_times([time])


def test_a_few_repeated_dates_get_a_warning_and_many_an_error():
    write_series([*((day * DAY, day) for day in range(12)), (DAY, 50)])
    [warning] = model("start: { x = w.t(0); }").warnings
    assert warning.startswith("w.csv:14:1: warning: 2024-01-02 is also at w.csv:3:1")
    assert at_times([DAY]) == [50]
    write_series([(0, 1), (0, 2)])
    with pytest.raises(lsys.ModelError, match=r"w\.csv:3:1: error: 2024-01-01 is also at w\.csv:2:1"):
        at_times([0])


def test_a_dated_table_that_is_read_only_by_row_keeps_its_order_and_has_no_gaps():
    assert load_table("day: date, t", "day,t\n2024-01-02,1\n2024-01-01,2\n2024-01-01,3").columns["t"] == [1, 2, 3]
    with pytest.raises(lsys.ModelError, match="this row has no 't'"):
        load_table("day: date, t", "day,t\n2024-01-01,NA")


def test_a_column_that_the_model_does_not_read_may_have_gaps_too():
    assert load_table("day: date, x, y", "day,x,y\n2024-01-01,1,NA", axiom="A(t.x(0))").warnings == []


def test_reading_a_series_with_gaps_by_row_gets_a_warning():
    [warning] = load_table("day: date, x", "day,x\n2024-01-01,NA", axiom="A(t.x(0), t.x[0])").warnings
    assert "'t.x' has missing values, which are NaN when they are read by row" in warning


@pytest.mark.parametrize(
    ("columns", "use", "message"),
    [
        ("x", "t.x(0)", "its data has no dates"),
        ("day: date, x", "t.xx(0)", "did you mean 't.x'?"),
        ("day: date, x", "t.x", "for its present value, write t.x(now())"),
        ("day: date, x", "t.x(1, 2, 3)", "takes 1 or 2 arguments"),
        ("day: date, x = (1, 2)", "t.x(0)", "can be read only by row"),
    ],
)
def test_a_wrong_use_of_a_series_is_explained(columns, use, message):
    with pytest.raises(lsys.ModelError, match=re.escape(message)):
        load_table(columns, "day,x\n2024-01-01,1", axiom=f"A({use})")


def test_a_resumed_run_reads_the_series_that_it_was_saved_with():
    write_series([(0, 1), (DAY, "NA"), (2 * DAY, 5)])
    model("starteach: { record seen(w.t(now())); }", steps=3).start().step().save("one.lsys")
    Path("w.csv").unlink()
    assert lsys.restore("one.lsys").finish().tables["seen"]["value"].tolist() == [1, 3, 5]
