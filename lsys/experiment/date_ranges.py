"""Reads a parameter's range whose ends are dates, as a range of whole days or seconds since 1970."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime, time, timedelta

from lsys.experiment.config_values import ConfigValue
from lsys.experiment.plan import Range
from lsys.io.calendar_units import EPOCH, SECONDS_PER_DAY


def read_date_range(keys: Mapping[str, ConfigValue]) -> Range:
    """The range of a table that has the keys `from` and `to`.

    It counts days if neither end has a time of day and no key asks for parts of a day. Otherwise it counts seconds.
    """
    first = keys["from"].as_date()
    last = keys["to"].as_date()
    if "log" in keys and keys["log"].as_bool():
        raise keys["log"].error("a range of dates cannot be logarithmic")

    parts_of_days = [keys[key] for key in ("from", "to") if _has_time_of_day(keys[key].as_date())]
    if "by" in keys and _days(keys["by"]) % 1 != 0:
        parts_of_days.append(keys["by"])
    is_whole = keys["whole"].as_bool() if "whole" in keys else not parts_of_days
    if is_whole and parts_of_days:
        raise parts_of_days[0].must_be("a whole day, as whole = true")

    unit = SECONDS_PER_DAY if is_whole else 1
    low = (first - EPOCH) // timedelta(seconds=unit)
    high = (last - EPOCH) // timedelta(seconds=unit)
    if high <= low:
        raise keys["to"].must_be("later than 'from'")
    return Range(low=low, high=high, whole=True, date_unit=unit)


def read_date_step(entry: ConfigValue, span: Range) -> int:
    """The value of the key `by`, which is written in days, in the unit of the range."""
    days = min(max(_days(entry), 0), timedelta.max.days)  # beyond these, it is as wrong, but would overflow
    return round(days * SECONDS_PER_DAY / span.date_unit)


def _days(entry: ConfigValue) -> float:
    if isinstance(entry.content, str) or entry.is_date:
        raise entry.must_be("a number of days", hint="for a week, write by = 7")
    return entry.as_number()


def _has_time_of_day(moment: datetime) -> bool:
    return moment.time() != time()
