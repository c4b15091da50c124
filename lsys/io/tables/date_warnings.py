"""Warnings of dates that are all valid, but are likely to have been read or saved wrongly."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.io.data_files import quote_for_message
from lsys.io.tables.date_text import (
    CERTAIN,
    Years,
    day_readings,
)
from lsys.io.tables.table import Table, Texts

_LONG_JUMP_DAYS = 90


class ReadDays(NamedTuple):
    """The days of a column. `readings` and `days` have an item for each different text, in the order of the rows."""

    table: Table
    column: int
    found: Texts
    readings: list[Mapping[str, float]]  # the days that the text can mean, by format
    days: NDArray[np.float64]  # the one that was chosen

    def warn(self, text_index: int, message: str, hint: str) -> None:
        row = self.found.first_rows()[text_index]
        self.table.account.warn(self.table.place(row, self.column), message, hint)


def warn_of_converted_dates(read: ReadDays) -> None:
    """Warn of a date in another form. A spreadsheet that expects the other order converts the days up to the 12th."""
    for index, reading in enumerate(read.readings):
        if CERTAIN in reading and not np.isnan(reading[CERTAIN]):
            text = quote_for_message(read.found.texts[index])
            message = f"{text} is written in another form than other dates of this column"
            read.warn(index, message, "check that a spreadsheet has not exchanged its day and month")
            return


def warn_of_unlikely_order(read: ReadDays, years: Years) -> None:
    """Warn if the dates are in an odd order, and another reading would explain that."""
    if len(read.days) < 2 or np.isnan(read.days).any():
        return
    steps = np.diff(read.days)
    index = int(steps.argmin()) + 1
    goes_back = steps.min() < -_LONG_JUMP_DAYS
    has_year = bool(day_readings(read.found.texts[0], Years(years.near), stated_format=None))
    if goes_back and not has_year:
        read.warn(index, "the dates go back here, and all get the same year", "if a new year starts, write the years")
    elif goes_back and _are_in_order_if_exchanged(read):
        hint = "check that a spreadsheet has not exchanged the day and the month of the days up to the 12th"
        read.warn(index, "the dates go back here, but would not if some had day and month exchanged", hint)
    elif _are_closer_with_year_first(read, years):
        hint = 'say which is meant with date(format = "ymd"), "dmy" or "mdy"'
        read.warn(index, "these dates are read with the year last, but are closer together with it first", hint)


def _are_in_order_if_exchanged(read: ReadDays) -> bool:
    exchanged = []
    for reading, day in zip(read.readings, read.days, strict=True):
        other_days = set(reading.values()) - {day}
        exchanged.append(min(other_days, default=day))
    return bool((np.diff(exchanged) > 0).all())


def _are_closer_with_year_first(read: ReadDays, years: Years) -> bool:
    if not all(re.fullmatch(r"\d\d\W\d\d\W\d\d", text) for text in read.found.texts):
        return False
    days = [day_readings(text, years, stated_format="ymd").get("ymd", np.nan) for text in read.found.texts]
    return bool(np.ptp(days) < np.ptp(read.days) - _LONG_JUMP_DAYS)
