"""Reads a column of dates, or a date whose parts are in several columns.

All the rows are read in one format. If two formats fit them all and give different dates, the user must choose.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.errors import ModelError
from lsys.io.calendar_units import EPOCH, SECONDS_PER_DAY
from lsys.io.data_files import quote_for_message
from lsys.io.tables.cell_text import parse_number
from lsys.io.tables.cells import Cells
from lsys.io.tables.date_text import (
    CERTAIN,
    DATE_PARTS,
    TimeOfDay,
    Years,
    day_readings,
    read_time_of_day,
)
from lsys.io.tables.date_warnings import ReadDays, warn_of_converted_dates, warn_of_unlikely_order
from lsys.io.tables.table import Table, Texts

Numbers = NDArray[np.float64]

# How a cell is cut into a day and a time.
_STAMP = r"^[0-9]{8}[T:_ ]?(?:[0-9]{2}){1,3}Z?$"  # 2024030113, 20240301:1330
_STAMP_PARTS = r"(?s)^(?P<day>[0-9]{8}|.*)[T:_ ]?(?P<time>.*)$"
_FRACTION = r"^[0-9]{5}[.,][0-9]+$"  # a spreadsheet's day and part of a day
_FRACTION_PARTS = r"(?s)^(?P<day>[^.,]*)(?P<time>.*)$"
_USUAL_PARTS = r"(?s)^(?P<day>.*?)(?:[T_, ]+(?P<time>[0-9]{1,2}(?::[0-9].*| ?[AaPp][Mm])))?$"

_FORMAT_IN_HEADING = {"dmy": r"(?<![yja]\W)(dd|tt|jj)\Wmm", "mdy": r"(?<![yja]\W)mm\Wdd"}


class DateLayout(NamedTuple):
    """Where a date is. Each of `DATE_PARTS` is in a column, or is the same for all rows, or is not given."""

    columns: Mapping[str, int]  # by part; the column of "day" may hold the whole date
    constants: Mapping[str, float]  # by part
    format: str | None
    near_year: int  # a year of two digits is the one nearest to this
    can_state_format: bool = True  # the user has a way to give `format`


class Dates(NamedTuple):
    seconds: Numbers  # since 1970, and NaN for a missing date
    note: str  # how they were read, if that is worth saying


def read_dates(table: Table, layout: DateLayout) -> Dates:
    """The date of each row."""
    parts = {*layout.columns, *layout.constants}
    if "month" in parts or ("year" in parts and _has_days_of_year(table, layout)):
        dates = Dates(_combine_parts(table, layout), note="")
    else:
        dates = _read_whole_dates(table, layout)
    seconds = dates.seconds
    if "hour" in parts:
        seconds += _seconds_of_hours(table, layout)
    if "minute" in parts:
        seconds += 60 * _read_part(table, layout, "minute")
    return dates


# Dates in parts


def _has_days_of_year(table: Table, layout: DateLayout) -> bool:
    if "day" in layout.constants:
        return True
    return table.columns[layout.columns["day"]].find(r"^[0-9]{1,3}(?:[.,][0-9]*)?$") is not None


def _read_part(table: Table, layout: DateLayout, part: str) -> Numbers:
    """One part of each row's date."""
    if part in layout.constants:
        return np.full(table.row_count, layout.constants[part])
    column = layout.columns[part]
    values, unread = table.numbers(column)
    if part == "month":
        months = [_month_number(text) for text in unread.texts]
        values[unread.rows] = np.array(months, np.float64)[unread.codes]
    else:
        values[unread.rows] = -1
    low, high = DATE_PARTS[part]
    is_wrong = (values < low) | (values >= high)
    if part in ("year", "month"):
        is_wrong |= values % 1 > 0
    if is_wrong.any():
        row = int(is_wrong.argmax())
        raise table.fault(
            row, column, f"{quote_for_message(table.columns[column][row])} cannot be the {part} of a date"
        )
    return values


def _month_number(name: str) -> int:
    """The month of a name, or -1."""
    readings = day_readings(f"1 {name} 1970", Years(near=1970), stated_format=None)
    return _as_date(readings[CERTAIN]).month if readings else -1


def _combine_parts(table: Table, layout: DateLayout) -> Numbers:
    """The dates from a year, a day, and perhaps a month. Without a month, the day is the day of the year."""
    years = _read_part(table, layout, "year")
    years = np.where(years < 100, layout.near_year + (years - layout.near_year + 50) % 100 - 50, years)
    has_month = "month" in layout.columns or "month" in layout.constants
    months = _read_part(table, layout, "month") if has_month else np.ones(table.row_count)
    days = _read_part(table, layout, "day")

    first_months = np.nan_to_num(12 * (years - 1970) + months - 1).astype(np.int64)
    starts = _first_days(first_months)
    lengths = _first_days(first_months + (1 if has_month else 12)) - starts
    # Loggers write the midnight at the end of a year as the day after its last.
    last_days = lengths if has_month or "hour" not in layout.columns else lengths + 1
    is_too_late = (np.floor(days) > last_days) & ~np.isnan(years + months)
    if is_too_late.any():
        row = int(is_too_late.argmax())
        period = f"month {months[row]:g} of {years[row]:g}" if has_month else f"{years[row]:g}"
        column = layout.columns.get("day", next(iter(layout.columns.values()), 0))
        raise table.fault(row, column, f"{period} has no day {days[row]:g}")
    seconds: Numbers = np.round((starts + days - 1) * SECONDS_PER_DAY)
    seconds[np.isnan(years + months)] = np.nan
    return seconds


def _first_days(months: NDArray[np.int64]) -> NDArray[np.int64]:
    """The first day of each month. Both are counted from the start of 1970."""
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def _seconds_of_hours(table: Table, layout: DateLayout) -> Numbers:
    """The time of day from a column of hours such as 13.5, or of times such as 13:30 or 1330."""
    if "hour" in layout.constants:
        return np.full(table.row_count, 3600 * layout.constants["hour"])
    column = layout.columns["hour"]
    found = table.texts(column)
    numbers = [None if table.is_missing(text) else parse_number(text) for text in found.texts]
    has_minutes = any(re.fullmatch("[0-9]{3,6}", text) for text in found.texts if not table.is_missing(text))

    _check_hours_with_points(found, table, column)

    times = []
    for text, number, row in zip(found.texts, numbers, found.first_rows(), strict=True):
        if table.is_missing(text):
            time = TimeOfDay(np.nan, zone="", utc_offset=None)
        elif number is not None and not has_minutes and 0 <= number <= 24:
            time = TimeOfDay(round(3600 * number), zone="", utc_offset=None)
        else:
            time = _read_time(text.zfill(4) if has_minutes else text, table, row, column)
        times.append(time)
    return _in_one_zone(times, found, table, column).seconds[found.codes]


def _check_hours_with_points(found: Texts, table: Table, column: int) -> None:
    """In several countries, 9.30 is half past nine. Fractions of an hour are usually quarters, or go beyond .59."""
    texts = [text for text in found.texts if not table.is_missing(text)]
    if not all(re.fullmatch(r"[0-9]{1,2}[.,][0-5][0-9]", text) for text in texts):
        return
    for text in texts:
        if not text.endswith(("00", "25", "50")):
            with_colon = re.sub("[.,]", ":", text)
            row = found.first_rows()[found.texts.index(text)]
            message = f"'{text}' may mean {with_colon} or {text} hours"
            raise table.fault(row, column, message, f"write {with_colon} or {text}0")


# Whole dates


def _read_whole_dates(table: Table, layout: DateLayout) -> Dates:
    column = layout.columns["day"]
    cells = table.columns[column]
    if "year" in layout.columns:
        message = "this is not a day of the year"
        raise table.fault(0, column, message, "leave out 'year' if this column holds whole dates")
    fixed_year = int(layout.constants["year"]) if "year" in layout.constants else None
    if fixed_year is None and layout.format is None:
        seconds = cells.as_iso_times()
        if seconds is not None:
            return Dates(seconds, note="")

    has_fractions = cells.find(_FRACTION) is not None
    day_cells, time_cells = _split_days_and_times(cells, has_fractions)
    days = _read_days(Texts.of(day_cells), table, layout, Years(layout.near_year, fixed_year))
    found = Texts.of(time_cells)
    times = []
    for text, row in zip(found.texts, found.first_rows(), strict=True):
        fraction = parse_number("0" + text) if has_fractions or not text else None
        if fraction is None:
            times.append(_read_time(text, table, row, column))
        else:
            times.append(TimeOfDay(round(SECONDS_PER_DAY * fraction), zone="", utc_offset=None))
    zoned = _in_one_zone(times, found, table, column)
    notes = [note for note in (days.note, zoned.note) if note]
    return Dates(days.seconds + zoned.seconds[found.codes], note=", ".join(notes))


def _split_days_and_times(cells: Cells, has_fractions: bool) -> list[Cells]:
    if has_fractions:
        return cells.groups(_FRACTION_PARTS)
    if cells.find(_STAMP) is not None:
        return cells.groups(_STAMP_PARTS)
    return cells.groups(_USUAL_PARTS)


def _read_days(found: Texts, table: Table, layout: DateLayout, years: Years) -> Dates:
    """The midnight that starts each row's day."""
    column = layout.columns["day"]
    readings: list[Mapping[str, float]] = []
    formats: list[str] = []  # those that fit every text so far that needs a format
    example = 0  # the first row that has narrowed them down to these
    for text, row in zip(found.texts, found.first_rows(), strict=True):
        reading = {CERTAIN: np.nan} if table.is_missing(text) else day_readings(text, years, layout.format)
        if not reading:
            raise _not_a_date_error(table, row, layout)
        readings.append(reading)
        if CERTAIN in reading:
            continue
        fitting = [name for name in reading if name in formats or not formats]
        if not fitting:
            other = f"{quote_for_message(table.columns[column][example])} on line {table.row_at(example).line}"
            message = f"{quote_for_message(text)} is not in the same order of day and month as {other}"
            raise table.fault(row, column, message, "write all the dates as 2024-12-31")
        if fitting != formats:
            formats = fitting
            example = row

    chosen = _choose_format(formats, readings, found, table, layout)
    days = np.array([reading[CERTAIN if CERTAIN in reading else chosen] for reading in readings], np.float64)
    read = ReadDays(table, column, found, readings, days)
    if chosen in ("dmy", "mdy"):
        warn_of_converted_dates(read)
    if layout.format is None or years.fixed is not None:
        warn_of_unlikely_order(read, years)
    return Dates(SECONDS_PER_DAY * days[found.codes], note=f'format "{chosen}"' if chosen else "")


def _choose_format(
    formats: list[str], readings: list[Mapping[str, float]], found: Texts, table: Table, layout: DateLayout
) -> str:
    """The one format to read the dates in. It is an error if the choice matters and the file does not settle it."""
    column = layout.columns["day"]
    if len(formats) <= 1:
        return formats[0] if formats else CERTAIN
    for name, pattern in _FORMAT_IN_HEADING.items():
        if name in formats and re.search(pattern, table.headings[column], re.IGNORECASE):
            return name
    for reading, text, row in zip(readings, found.texts, found.first_rows(), strict=True):
        meanings = {name: _as_date(reading[name]) for name in formats if name in reading}
        if len(set(meanings.values())) > 1:
            spelt_out = " or ".join(f"{day.day} {day:%B} {day.year}" for day in meanings.values())
            choices = " or ".join(f'date(format = "{name}")' for name in meanings)
            message = f"{quote_for_message(text)} may mean {spelt_out}, and no other row settles it"
            hint = f"declare the column as {choices}" if layout.can_state_format else "write the dates as 2024-12-31"
            raise table.fault(row, column, message, hint)
    return formats[0]


def _not_a_date_error(table: Table, row: int, layout: DateLayout) -> ModelError:
    column = layout.columns["day"]
    text = table.columns[column][row]
    message = f"{quote_for_message(text)} is not a date"
    if layout.format is not None:
        message += f' in the format "{layout.format}"'
    if "year" in layout.constants:
        message += f" of {layout.constants['year']:g}"
    is_day_of_leap_year = bool(day_readings(text, Years(layout.near_year, fixed=2024), stated_format=None))
    lacks_year = is_day_of_leap_year and not re.search("[0-9]{4}", text)
    hint = "write it as 2024-12-31"
    if re.fullmatch("[0-9]{1,4}", text):
        hint = 'name the columns of its parts, as in date(year = "Year", day = "DOY")'
    elif re.fullmatch("[0-9]{6}", text):
        hint = 'say how to read it, as in date(format = "ymd"), "dmy" or "mdy"'
    elif lacks_year:
        hint = "if it has no year, give one, as in date(year = 2024)"
    elif not re.search("[0-9]", text):
        hint = "if this line is not a row, start it with ##; a second table needs a file of its own"
    return table.fault(row, column, message, hint)


def _as_date(days_since_1970: float) -> date:
    return EPOCH.date() + timedelta(days=days_since_1970)


# Times of day


def _read_time(text: str, table: Table, row: int, column: int) -> TimeOfDay:
    time = read_time_of_day(text)
    if time is None:
        raise table.fault(row, column, f"{quote_for_message(text)} is not a time of day", "write it as 13:30")
    return time


def _in_one_zone(times: list[TimeOfDay], found: Texts, table: Table, column: int) -> Dates:
    """The seconds of each time. Times stay as they are written, except that summer time becomes standard time."""
    seconds = np.array([time.seconds for time in times], np.float64)
    zones = {time.zone: time.utc_offset for time in times if time.zone}
    if len(zones) <= 1:
        return Dates(seconds, note="".join(f"in {zone}" for zone in zones))
    for time, row in zip(times, found.first_rows(), strict=True):
        if time.zone and time.utc_offset is None:
            message = f"this column has times in several zones: {', '.join(zones)}"
            raise table.fault(row, column, message, "write them all in one zone, or with offsets such as +01:00")
    standard = min(offset for offset in zones.values() if offset is not None)
    seconds -= [0 if time.utc_offset is None else time.utc_offset - standard for time in times]
    return Dates(seconds, note=f"all in UTC{standard / 3600:+g}")
