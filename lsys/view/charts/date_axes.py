"""Dates in charts. A chart computes with Matplotlib's numbers of days, and only its ticks and labels show dates."""

from __future__ import annotations

import math
from datetime import UTC, datetime, timedelta
from typing import Any

import matplotlib.dates
import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from numpy.typing import NDArray

from lsys.io.calendar_units import SECONDS_PER_DAY

_DATES: Any = matplotlib.dates  # it has no type annotations

LONGEST_OVERLAID_DAYS = 366  # the dates of a longer period mean nothing without their years

# Each list has a format for ticks that are years, months, days, hours, minutes and seconds apart.
_TICK_FORMATS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"]
_FIRST_TICK_FORMATS = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]  # for a tick that starts the next longer unit
_CORNER_FORMATS = ["", "%Y", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y %H:%M"]  # for what the ticks leave out
_FEWEST_TICKS = 3
_MOST_TICKS = 7
_LONGEST_MONTH = 31  # days
_MARGIN_OF_ONE_DATE = 2  # days, on each side of an axis that has only one date
_BIN_SECONDS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 2 * 3600, 3 * 3600, 6 * 3600, 12 * 3600)
_ROUNDING_ERROR = 1e-9  # of a day number


def date_columns(table: pd.DataFrame) -> frozenset[str]:
    """The names of the columns that hold dates."""
    return frozenset(str(name) for name, dtype in table.dtypes.items() if dtype.kind == "M")


def day_numbers(timestamps: NDArray[np.datetime64]) -> NDArray[np.float64]:
    """Matplotlib's number for each date, which counts days. A missing date gives NaN."""
    return np.asarray(_DATES.date2num(timestamps), np.float64)


def date_label(day_number: float) -> str:
    """A date such as "2024-05-20" or "2024-05-20 06:30", to the nearest second."""
    epoch = datetime.fromisoformat(_DATES.get_epoch())
    moment = epoch + timedelta(seconds=round(day_number * SECONDS_PER_DAY))
    return moment.isoformat(" ").removesuffix(":00").removesuffix(" 00:00")


def date_bin_width(least: float) -> float:
    """A round width for bins of dates, such as an hour or three days. It and the `least` width are in days."""
    for seconds in _BIN_SECONDS:
        if seconds / SECONDS_PER_DAY >= least - _ROUNDING_ERROR:
            return seconds / SECONDS_PER_DAY
    return math.ceil(least - _ROUNDING_ERROR)


def date_spacing(days: NDArray[np.float64]) -> float | None:
    """A day, an hour, a minute or a second, in days: the longest of which all the dates are multiples, if any."""
    for seconds in (SECONDS_PER_DAY, 3600, 60, 1):
        unit = seconds / SECONDS_PER_DAY
        if np.abs(days - np.rint(days / unit) * unit).max() < _ROUNDING_ERROR:
            return unit
    return None


def bin_starts(days: pd.Series[float], width: float) -> pd.Series[float]:
    """The start of each date's bin. The bins start at the multiples of `width`."""
    return (days + _ROUNDING_ERROR) // width * width


def years_earlier(dates: pd.Series[float], years: pd.Series[int]) -> pd.Series[float]:
    """Each date on the same day of an earlier year. 29 February may become 1 March."""
    timestamps = np.asarray(dates, "datetime64[us]")
    months = timestamps.astype("datetime64[M]")
    earlier_months = months - np.asarray(years, "timedelta64[Y]")
    return pd.Series(earlier_months + (timestamps - months), index=dates.index)


def use_date_ticks(axis: Axis, *, shows_years: bool = True) -> None:
    """Label an axis of day numbers with dates. Call this after drawing."""
    _limit_to_dates(axis)
    low, high = axis.get_view_interval()
    # Ticks on fixed days of each month would put the 31st against the 1st.
    has_ticks_of_days = _FEWEST_TICKS <= high - low <= _FEWEST_TICKS * _LONGEST_MONTH
    locator = _DATES.AutoDateLocator(
        tz=UTC, minticks=_FEWEST_TICKS, maxticks=_MOST_TICKS, interval_multiples=not has_ticks_of_days
    )
    formats = {"formats": _TICK_FORMATS, "zero_formats": _FIRST_TICK_FORMATS, "offset_formats": _CORNER_FORMATS}
    if not shows_years:
        formats["zero_formats"] = [text.replace("%Y", "%b") for text in _FIRST_TICK_FORMATS]
        formats["offset_formats"] = [text.replace("%Y", "") for text in _CORNER_FORMATS]
    formatter = _DATES.ConciseDateFormatter(locator, tz=UTC, **formats)
    axis.set_major_locator(locator)
    axis.set_major_formatter(formatter)
    axis.get_offset_text().set_fontsize(9)


def _limit_to_dates(axis: Axis) -> None:
    """Matplotlib fails beyond the years 1 to 9999, and would show years on each side of a single date."""
    axes = axis.axes
    is_x_axis = axis is axes.xaxis
    low, high = axes.get_xlim() if is_x_axis else axes.get_ylim()
    first, last = axis.get_data_interval()
    earliest, latest = day_numbers(np.array(["0001-01-01", "9999-12-31"], "datetime64[D]"))
    if first == last:
        low = first - _MARGIN_OF_ONE_DATE
        high = last + _MARGIN_OF_ONE_DATE
    set_limits = axes.set_xlim if is_x_axis else axes.set_ylim
    set_limits(max(low, earliest), min(high, latest))
