"""The ways in which one text can be read as a day, or as a time of day."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from lsys.io.calendar_units import EPOCH, SECONDS_PER_DAY

CERTAIN = ""  # the format of a text that can be read in only one way
FORMATS = ("dmy", "mdy", "ymd", "yd", "spreadsheet")  # "yd" is a year and a day of the year
# The parts that a date can be made of. Each is from its first number to below its second.
DATE_PARTS = {"year": (0, 9999), "month": (1, 13), "day": (1, 368), "hour": (0, 24.5), "minute": (0, 60)}

_EPOCH_ORDINAL = EPOCH.toordinal()
_SPREADSHEET_EPOCH = date(1899, 12, 30).toordinal()  # day 0, for all days from March 1900 on
_NEAR_YEARS = 50  # a number is taken for a spreadsheet's date only if that is so near, or if the user says so

# The starts of the months' names without accents, in English, German, French, Spanish, Portuguese, Italian and Dutch.
_MONTH_NAMES = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|out|ott",
    "nov",
    "dec|dez|dic",
)
# Weekdays, the endings of 1st and 2nd, and the signs for year, month and day in Chinese and Japanese.
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th|er)\b|\b(?:of|de)\b|[年月日]")
_ONLY_NUMBERS = re.compile("[-/.0-9]*")
_PARTS = re.compile(r"(?:[-/., ]*+(?:[0-9]{1,8}+|[a-z]{3,10}+)){1,3}[-/., ]*+")
_TIME = re.compile(
    r"(?P<hour>[0-9]{1,2})(?::?(?P<minute>[0-9]{2})(?::?(?P<second>[0-9]{2}(?:[.,][0-9]+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?(?P<zone>z|[a-z]{3,4})?(?:(?P<sign>[-+])(?P<zone_hours>[0-9]{1,2}):?(?P<zone_minutes>[0-9]{2})?)?"
)


class Years(NamedTuple):
    """What settles the year of a date."""

    near: int  # a year of two digits is the one nearest to this
    fixed: int | None = None  # replaces the year that a date has, if it has one


class TimeOfDay(NamedTuple):
    seconds: float  # since midnight, as written
    zone: str  # as written, or "" if there is none
    utc_offset: int | None  # in seconds, if the zone is given as a number or as UTC


def day_readings(text: str, years: Years, stated_format: str | None) -> dict[str, int]:
    """The days since 1970 that a text can mean, by format. There are none if the text is not a date."""
    plain = text if _ONLY_NUMBERS.fullmatch(text) else _without_accents_and_fillers(text)
    if not _PARTS.fullmatch(plain):
        return {}
    numbers = re.findall("[0-9]+", plain)
    names = re.findall("[a-z]+", plain)

    if names:
        forms = _forms_with_month_name(names, numbers, stated_format)
    elif len(numbers) == 1:
        forms = _forms_of_one_number(numbers[0], years, stated_format)
    elif len(numbers) == 2:
        forms = _forms_of_two_numbers(numbers[0], numbers[1], stated_format)
    else:
        forms = _forms_of_three_numbers(numbers, may_start_with_year="-" in plain or stated_format == "ymd")

    readings = {}
    for name, form in forms.items():
        if name == CERTAIN or stated_format in (None, name):
            with suppress(ValueError, OverflowError):
                readings[name] = _days_since_1970(form, years)
    return readings


def _without_accents_and_fillers(text: str) -> str:
    characters = unicodedata.normalize("NFKD", text.lower())
    return _FILLER.sub(" ", "".join(character for character in characters if not unicodedata.combining(character)))


class _Form(NamedTuple):
    """The parts of a date as they are written. Without a month, the day is the day of the year."""

    year: str
    month: str | None
    day: str


def _days_since_1970(form: _Form, years: Years) -> int:
    """Raises ValueError or OverflowError if there is no such day."""
    if years.fixed is not None:
        year = years.fixed
    elif len(form.year) == 4:
        year = int(form.year)
    elif len(form.year) == 2:
        year = years.near + (int(form.year) - years.near + 50) % 100 - 50
    else:
        raise ValueError("a year has two or four digits")
    if form.month is not None:
        return date(year, int(form.month), int(form.day)).toordinal() - _EPOCH_ORDINAL
    day = date.fromordinal(date(year, 1, 1).toordinal() + int(form.day) - 1)
    if day.year != year:
        raise ValueError("the year has no such day")
    return day.toordinal() - _EPOCH_ORDINAL


def _forms_with_month_name(names: list[str], numbers: list[str], stated_format: str | None) -> dict[str, _Form]:
    months = [str(number) for number, starts in enumerate(_MONTH_NAMES, start=1) if re.match(starts, names[0])]
    if len(names) > 1 or not months or not numbers:
        return {}
    month = months[0]
    starts_with_year = len(numbers[0]) == 4 or stated_format == "ymd"
    if len(numbers) == 1 and starts_with_year:
        return {CERTAIN: _Form(numbers[0], month, day="1")}
    if len(numbers) == 1:
        return {CERTAIN: _Form("", month, day=numbers[0])}
    if starts_with_year:
        return {CERTAIN: _Form(numbers[0], month, day=numbers[1])}
    return {CERTAIN: _Form(numbers[1], month, day=numbers[0])}


def _forms_of_one_number(digits: str, years: Years, stated_format: str | None) -> dict[str, _Form]:
    """Dates without separators, such as 20240301 and 2024061, and a spreadsheet's count of days."""
    if len(digits) == 7:
        return {CERTAIN: _Form(digits[:4], None, digits[4:])}
    if len(digits) == 8 and stated_format is None:
        return {CERTAIN: _Form(digits[:4], digits[4:6], digits[6:])}
    if len(digits) in (6, 8) and stated_format is not None:
        year_last = _forms_of_three_numbers([digits[:2], digits[2:4], digits[4:]], may_start_with_year=False)
        return year_last | {"ymd": _Form(digits[:-4], digits[-4:-2], digits[-2:])}

    forms = {}
    if len(digits) <= 5:
        day = date.fromordinal(_SPREADSHEET_EPOCH + int(digits))
        if stated_format == "spreadsheet" or (len(digits) == 5 and abs(day.year - years.near) <= _NEAR_YEARS):
            forms["spreadsheet"] = _Form(str(day.year), str(day.month), str(day.day))
    # As a year and a day, 45001 would be decades away from the model's time. As a spreadsheet's date, it is in 2023.
    is_near = len(digits) == 5 and not 15 < (int(digits[:2]) - years.near) % 100 < 50
    if is_near or (len(digits) == 5 and stated_format == "yd"):
        forms["yd"] = _Form(digits[:2], None, digits[2:])
    return forms


def _forms_of_two_numbers(first: str, second: str, stated_format: str | None) -> dict[str, _Form]:
    if len(second) == 3 or stated_format == "yd":
        return {CERTAIN: _Form(first, None, second)}
    if len(first) == 4:
        return {CERTAIN: _Form(first, second, day="1")}
    if len(second) == 4:
        return {CERTAIN: _Form(second, first, day="1")}
    return _forms_of_three_numbers([first, second, ""], may_start_with_year=False)


def _forms_of_three_numbers(numbers: list[str], may_start_with_year: bool) -> dict[str, _Form]:
    first, second, third = numbers
    if len(first) == 4:
        return {CERTAIN: _Form(year=first, month=second, day=third)}
    forms = {"dmy": _Form(year=third, month=second, day=first), "mdy": _Form(year=third, month=first, day=second)}
    if may_start_with_year and len(third) <= 2:
        forms["ymd"] = _Form(year=first, month=second, day=third)
    return forms


def read_time_of_day(text: str) -> TimeOfDay | None:
    """The time in a text such as "13:30", "1330", "1:30 PM" or "24:00:00+01:00", or None if it is not a time."""
    match = _TIME.fullmatch(" ".join(text.lower().split()))
    if match is None:
        return None
    hour = int(match["hour"])
    minute = int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    seconds = 3600 * hour + 60 * minute + second
    if minute >= 60 or second >= 61 or seconds > SECONDS_PER_DAY:
        return None

    zone = (match["zone"] or "").upper()
    if match["sign"]:
        offset = 3600 * int(match["zone_hours"]) + 60 * int(match["zone_minutes"] or 0)
        offset = -offset if match["sign"] == "-" else offset
        return TimeOfDay(seconds, zone=f"UTC{offset / 3600:+g}", utc_offset=offset)
    if zone in ("Z", "UTC", "GMT"):
        return TimeOfDay(seconds, zone="UTC", utc_offset=0)
    return TimeOfDay(seconds, zone, utc_offset=None)
