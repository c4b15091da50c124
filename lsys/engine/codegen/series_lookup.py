"""Machine code that reads a column of a dated table at a time, or gives its mean over a span of time.

A row holds from its own time until the next row is due. The code reads the model's own arrays, so it sees what the
model has assigned to them. A missing value is NaN there.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from lsys.engine.codegen.emit import FLOAT, INT, Array, Cell, Value
from lsys.engine.codegen.unit import Routine, subroutine
from lsys.engine.codegen.variables import storage
from lsys.engine.state import Site
from lsys.errors import Location
from lsys.language import syntax as tree
from lsys.language.clock import date_text
from lsys.language.program import LATEST_NEXT_ROW, DataSeries

LONGEST_GAP = 7  # in rows; a longer gap is not interpolated

_TOLERANCE = 1e-4  # seconds; a time that rounding has put just before a row's belongs to that row


def read_series(f: Routine, call: tree.Call, times: Sequence[Value]) -> Value:
    """The result of a call such as `weather.tmin(now())` or `weather.tmin(now(), now() + DAY)`."""
    series = f.program.series[call.name]
    if len(times) == 1:
        value = _value_at(f, series, call.at, times[0])
    else:
        value = _mean(f, series, call.at, times[0], times[1])
    f.return_if_failed()
    return value


def _array(f: Routine, name: str) -> Array:
    return storage(f, f.program.data[name].variable)


def _is_missing(value: Value) -> Value:
    return value.differs(value)


@subroutine(INT, FLOAT)
def _row_at(f: Routine, series: DataSeries, time: Value) -> Value:
    """The last row that starts at or before a time, or row 0 if there is none."""
    times = _array(f, series.times)
    last = max(series.row_count - 1, 0)
    # In a series without gaps, the row follows from the time.
    guess = ((time - times.at(0)) / series.interval).to_int()
    with f.when((guess >= 0) & (guess < last)), f.when((times.at(guess) <= time) & (time < times.at(guess + 1))):
        f.give(guess)
    low = f.variable(0)
    high = f.variable(last)
    with f.loop() as loop:
        f.jump_if(low >= high, loop.done)
        middle = (low + high + 1) >> 1
        is_before = times.at(middle) <= time
        high.set(is_before.choose(high, middle - 1))
        low.set(is_before.choose(middle, low))
    return low.get()


def _end_of_row(f: Routine, series: DataSeries, row: Value) -> Value:
    """The time until which a row holds. If the next row comes later than that, there is a gap."""
    times = _array(f, series.times)
    end = f.variable(times.at(row) + series.interval)
    with (
        f.when(row + 1 < series.row_count),
        f.when(times.at(row + 1) - times.at(row) <= LATEST_NEXT_ROW * series.interval),
    ):
        end.set(times.at(row + 1))
    return end.get()


def _start_of_missing_row(f: Routine, series: DataSeries, row: Value, time: Value) -> Value:
    """For a time in the gap after a row: when the row that is missing there would start."""
    start = _array(f, series.times).at(row).get()
    return start + f.math("floor", (time - start) / series.interval) * series.interval


@subroutine(FLOAT, FLOAT)
def _value_at(f: Routine, series: DataSeries, at: Location, exact_time: Value) -> Value:
    time = exact_time + _TOLERANCE
    _check_range(f, series, at, time)
    row = _row_at(f, series, time)
    value = _array(f, series.name).at(row).get()
    is_in_row = time < _end_of_row(f, series, row)
    with f.when(is_in_row & ~_is_missing(value)):
        f.give(value)
    if series.default is not None:
        return f.constant(series.default)
    start = is_in_row.choose(_array(f, series.times).at(row), _start_of_missing_row(f, series, row, time))
    return _interpolate(f, series, at, row, start)


def _check_range(f: Routine, series: DataSeries, at: Location, time: Value) -> None:
    if series.row_count == 0:
        f.fail_if(time.equals(time) | time.differs(time), Site(at, f"'{series.name}' has no rows"))
        return
    assert f.program.clock is not None
    start = f.program.clock.start
    assert start is not None
    dates = f.program.data[series.times].values
    span = f"its rows are from {date_text(start, dates[0])} to {date_text(start, dates[-1])}"
    message = f"'{series.name}' has no value for {{date}}: {span}"
    times = _array(f, series.times)
    f.fail_if(_is_missing(time), Site(at, f"'{series.name}' is read at a time that is NaN (not a number)"))
    f.fail_if(time < times.at(0), Site(at, message, "start the clock later, or add rows"), _whole_seconds(f, time))
    hint = "add rows, or read no further; in endeach, now() is the end of the step"
    f.fail_if(
        time >= times.at(series.row_count - 1) + series.interval, Site(at, message, hint), _whole_seconds(f, time)
    )


def _whole_seconds(f: Routine, time: Value) -> Value:
    return f.math("floor", time).to_int()


def _interpolate(f: Routine, series: DataSeries, at: Location, row: Value, time: Value) -> Value:
    """The value on the straight line across a gap. The time is in `row`, or between that and the next row."""
    times = _array(f, series.times)
    values = _array(f, series.name)
    before = _nearest_row_with_value(f, series, row, step=-1)
    after = _nearest_row_with_value(f, series, row + 1, step=1)
    message = f"'{series.name}' has no value for {{date}}, "
    hint = "fill the gap in the file, or give the column a default"
    is_at_edge = (before < 0) | (after >= series.row_count)
    f.fail_if(is_at_edge, Site(at, message + "nor one on each side of it", hint), _whole_seconds(f, time))

    width = times.at(after) - times.at(before)
    is_long = width > (LONGEST_GAP + LATEST_NEXT_ROW) * series.interval
    f.fail_if(is_long, Site(at, message + f"in a gap of more than {LONGEST_GAP} rows", hint), _whole_seconds(f, time))
    f.warn_if(
        ~is_long,
        Site(
            at, f"'{series.name}' has a gap here, which is filled by linear interpolation", "lsys check counts the gaps"
        ),
    )
    share = (time - times.at(before)) / width
    return values.at(before) + share * (values.at(after) - values.at(before))


def _nearest_row_with_value(f: Routine, series: DataSeries, first: Value, step: int) -> Cell:
    """The first row from `first` on, in the direction of `step`, that has a value; or else the row beyond the table."""
    row = f.variable(first)
    with f.loop() as loop:
        f.jump_if((row < 0) | (row >= series.row_count), loop.done)
        f.jump_if(~_is_missing(_array(f, series.name).at(row).get()), loop.done)
        row.add(step)
    return row


@subroutine(FLOAT, FLOAT, FLOAT)
def _mean(f: Routine, series: DataSeries, at: Location, start: Value, end: Value) -> Value:
    """The mean from `start` to `end`, in which each row counts for the time that it holds."""
    f.fail_if(~(end >= start), Site(at, f"the mean of '{series.name}' needs a start, and an end that is not before it"))
    with f.when(end - start <= 2 * _TOLERANCE):
        f.give(_value_at(f, series, at, start))

    times = _array(f, series.times)
    total = f.variable(0.0)
    time = f.variable(start)
    with f.loop() as loop:
        f.jump_if(time >= end - 2 * _TOLERANCE, loop.done)
        value = _value_at(f, series, at, time.get())
        f.return_if_failed()
        probe = time + _TOLERANCE
        row = _row_at(f, series, probe)
        until = f.variable(_end_of_row(f, series, row))
        with f.when(probe >= until):
            next_row = f.variable(math.inf)
            with f.when(row + 1 < series.row_count):
                next_row.set(times.at(row + 1))
            until.set(f.math("minimum", _start_of_missing_row(f, series, row, probe) + series.interval, next_row.get()))
        until.set(f.math("minimum", f.math("maximum", until.get(), probe), end))
        total.add(value * (until - time))
        time.set(until)
        f.tick()
    return total / (time - start)
