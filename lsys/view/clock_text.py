"""Writes times on a model's clock as text, for captions and summaries."""

from __future__ import annotations

import math
from datetime import timedelta

from lsys.io.calendar_units import SECONDS_PER_DAY
from lsys.language.clock import Clock

_MINUTE = 60
_SECONDS_BY_UNIT = {"d": SECONDS_PER_DAY, "h": 3600, "min": _MINUTE, "s": 1}
_MOST_DECIMALS = 6
_ROUNDING_ERROR = 1e-9  # as a share of a time


def time_text(seconds: float, clock: Clock, spacing: float) -> str:
    """A time as a date if the clock has a start, and otherwise as a duration.

    `spacing` is the seconds between the times of a series. All of these are written to the same precision.
    """
    if clock.start is None:
        return duration_text(seconds, spacing)
    decimals = _decimals(spacing)
    try:
        moment = clock.start + timedelta(seconds=round(seconds, decimals))
    except OverflowError:  # after the year 9999
        return duration_text(seconds, spacing)
    since_midnight = 3600 * moment.hour + _MINUTE * moment.minute + moment.second
    unit = _smallest_unit(since_midnight, spacing)
    if unit == SECONDS_PER_DAY:
        return moment.date().isoformat()
    if unit >= _MINUTE:
        return moment.isoformat(" ", timespec="minutes")
    fraction = f".{moment.microsecond:06}"[: decimals + 1] if decimals else ""
    return moment.isoformat(" ", timespec="seconds") + fraction


def duration_text(seconds: float, spacing: float) -> str:
    """A duration such as "2 d 6 h" or "1 min 2.5 s". `spacing` is as for `time_text`."""
    decimals = _decimals(spacing)
    rest = round(seconds, decimals)
    smallest_unit = _smallest_unit(rest, spacing)
    parts = []
    for name, unit in _SECONDS_BY_UNIT.items():
        if unit == smallest_unit:
            parts.append(f"{rest / unit:.{decimals}f} {name}")
            break
        count, rest = divmod(rest, unit)
        if count or parts:
            parts.append(f"{count:.0f} {name}")
    return " ".join(parts)


def _smallest_unit(seconds: float, spacing: float) -> int:
    """The longest unit of which both times are whole multiples, or else a second. The result is in seconds."""
    for unit in _SECONDS_BY_UNIT.values():
        if _is_whole(seconds / unit) and _is_whole(spacing / unit):
            return unit
    return 1


def _decimals(spacing: float) -> int:
    """The decimals of a second that show the spacing exactly, or else to three significant digits."""
    for decimals in range(_MOST_DECIMALS):
        scaled = spacing * 10**decimals
        if _is_whole(scaled) or scaled >= 100:
            return decimals
    return _MOST_DECIMALS


def _is_whole(number: float) -> bool:
    return math.isfinite(number) and math.isclose(number, round(number), rel_tol=_ROUNDING_ERROR)
