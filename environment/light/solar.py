"""The position of the sun. x points east, y up and z south."""

from __future__ import annotations

import datetime
import math
from typing import NamedTuple

_DEFAULT_YEAR = 2001  # not a leap year
_DAYS_PER_YEAR = 365
_HOURS_PER_DAY = 24
_NOON = 12
_DEGREES_PER_HOUR = 15


class _FourierSeries(NamedTuple):
    """One of Spencer's Fourier series in the time of year. Its value is an angle in radians."""

    constant: float
    cosines: tuple[float, ...]  # the coefficients of the harmonics, from the first
    sines: tuple[float, ...]

    def value_at(self, day: int, hour: float) -> float:
        fractional_day = day + (hour - _NOON) / _HOURS_PER_DAY  # 1 at noon on the first of January
        angle = 2 * math.pi * (fractional_day - 1) / _DAYS_PER_YEAR
        terms = []
        for harmonic, (cosine, sine) in enumerate(zip(self.cosines, self.sines, strict=True), start=1):
            terms.append(cosine * math.cos(harmonic * angle) + sine * math.sin(harmonic * angle))
        return self.constant + sum(terms)


_EQUATION_OF_TIME = _FourierSeries(constant=0.0000075, cosines=(0.001868, -0.014615), sines=(-0.032077, -0.040849))
_DECLINATION = _FourierSeries(
    constant=0.006918, cosines=(-0.399912, -0.006758, -0.002697), sines=(0.070257, 0.000907, 0.00148)
)


def day_of_year(date: str) -> int:
    """The number of a date such as "06-21" or "2024-06-21" in its year, from 1."""
    has_year = len(date) > len("06-21")
    full_date = date if has_year else f"{_DEFAULT_YEAR}-{date}"
    try:
        return datetime.date.fromisoformat(full_date).timetuple().tm_yday
    except ValueError:
        raise ValueError(f'the date must be month and day, as in "06-21", not "{date}"') from None


def solar_hour(day: int, clock_hour: float, longitude: float, utc_offset: float) -> float:
    """The time that a sundial shows when the clock shows `clock_hour`."""
    lead_angle = math.degrees(_EQUATION_OF_TIME.value_at(day, clock_hour))
    return clock_hour - utc_offset + (longitude + lead_angle) / _DEGREES_PER_HOUR


def beam_direction(latitude: float, day: int, hour: float) -> tuple[float, float, float]:
    """The direction in which sunlight travels at a solar hour. Hours from 24 on are in later days.

    Refraction is left out.
    """
    declination = _DECLINATION.value_at(day, hour)
    hour_angle = math.radians(_DEGREES_PER_HOUR * (hour - _NOON))
    latitude_angle = math.radians(latitude)

    # The direction to the sun, first with respect to the Earth's axis and then with respect to the horizon.
    along_axis = math.sin(declination)
    in_meridian = math.cos(declination) * math.cos(hour_angle)
    west = math.cos(declination) * math.sin(hour_angle)
    up = math.sin(latitude_angle) * along_axis + math.cos(latitude_angle) * in_meridian
    north = math.cos(latitude_angle) * along_axis - math.sin(latitude_angle) * in_meridian
    return west, -up, north  # the light travels the opposite way: east, down and south
