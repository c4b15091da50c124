"""The position of the sun. x points east, y up and z south.

A `day` and an `hour` may be two numbers, or two arrays for many moments at once.
"""

from __future__ import annotations

import datetime
import math
from typing import Any, NamedTuple

import numpy as np

_DEFAULT_YEAR = 2001  # not a leap year
_DAYS_PER_YEAR = 365
_HOURS_PER_DAY = 24
NOON = 12
_DEGREES_PER_HOUR = 15


def _maths_for(hour: Any) -> Any:
    """The module with the functions for a number or an array. NumPy's may differ from `math`'s in the last digit."""
    return np if isinstance(hour, np.ndarray) else math


class _FourierSeries(NamedTuple):
    """One of Spencer's Fourier series in the time of year. Its value is an angle in radians."""

    constant: float
    cosines: tuple[float, ...]  # the coefficients of the harmonics, from the first
    sines: tuple[float, ...]

    def value_at(self, day: Any, hour: Any) -> Any:
        fractional_day = day + (hour - NOON) / _HOURS_PER_DAY  # 1 at noon on the first of January
        angle = 2 * math.pi * (fractional_day - 1) / _DAYS_PER_YEAR
        maths = _maths_for(hour)
        terms = []
        for harmonic, (cosine, sine) in enumerate(zip(self.cosines, self.sines, strict=True), start=1):
            terms.append(cosine * maths.cos(harmonic * angle) + sine * maths.sin(harmonic * angle))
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


def declination(day: Any, hour: Any) -> Any:
    """How far the sun is north of the equator, in radians."""
    return _DECLINATION.value_at(day, hour)


def solar_hour(day: Any, clock_hour: Any, longitude: float, utc_offset: float) -> Any:
    """The time that a sundial shows when the clock shows `clock_hour`."""
    lead_angle = _maths_for(clock_hour).degrees(_EQUATION_OF_TIME.value_at(day, clock_hour))
    return clock_hour - utc_offset + (longitude + lead_angle) / _DEGREES_PER_HOUR


def beam_direction(latitude: float, day: Any, hour: Any) -> tuple[Any, Any, Any]:
    """The direction in which sunlight travels at a solar hour. Hours from 24 on are in later days.

    Refraction is left out.
    """
    maths = _maths_for(hour)
    tilt = declination(day, hour)
    hour_angle = maths.radians(_DEGREES_PER_HOUR * (hour - NOON))
    latitude_angle = math.radians(latitude)

    # The direction to the sun, first with respect to the Earth's axis and then with respect to the horizon.
    along_axis = maths.sin(tilt)
    in_meridian = maths.cos(tilt) * maths.cos(hour_angle)
    west = maths.cos(tilt) * maths.sin(hour_angle)
    up = math.sin(latitude_angle) * along_axis + math.cos(latitude_angle) * in_meridian
    north = math.cos(latitude_angle) * along_axis - math.sin(latitude_angle) * in_meridian
    return west, -up, north  # the light travels the opposite way: east, down and south
