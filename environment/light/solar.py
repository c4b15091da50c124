"""Where the sun is. x points east, y up and z south."""

from __future__ import annotations

import datetime
import math

_YEAR_IF_NONE = 2001  # not a leap year


def day_of_year(date: str) -> int:
    """Of "06-21" or "2024-06-21", from 1."""
    try:
        return datetime.date.fromisoformat(date if len(date) > 5 else f"{_YEAR_IF_NONE}-{date}").timetuple().tm_yday
    except ValueError:
        raise ValueError(f'the date must be month and day, as in "06-21", not "{date}"') from None


def _series(day: float, constant: float, *harmonics: tuple[float, float]) -> float:
    """One of Spencer's Fourier series in the time of year. `day` is 1 at noon on the first of January."""
    angle = 2 * math.pi * (day - 1) / 365
    return constant + sum(a * math.cos(n * angle) + b * math.sin(n * angle) for n, (a, b) in enumerate(harmonics, 1))


def solar_hour(day: int, clock_hour: float, longitude: float, utc_offset: float) -> float:
    """The time by a sundial."""
    lead = _series(day + (clock_hour - 12) / 24, 0.0000075, (0.001868, -0.032077), (-0.014615, -0.040849))
    return clock_hour - utc_offset + (longitude + math.degrees(lead)) / 15


def beam_direction(latitude: float, day: int, hour: float) -> tuple[float, float, float]:
    """The way that sunlight travels at a solar hour, which may run on into later days. Refraction is left out."""
    declination = _series(
        day + (hour - 12) / 24, 0.006918, (-0.399912, 0.070257), (-0.006758, 0.000907), (-0.002697, 0.00148)
    )
    place, hour_angle = math.radians(latitude), math.radians(15 * (hour - 12))
    along_axis, in_meridian = math.sin(declination), math.cos(declination) * math.cos(hour_angle)
    up = math.sin(place) * along_axis + math.cos(place) * in_meridian
    north = math.cos(place) * along_axis - math.sin(place) * in_meridian
    return math.cos(declination) * math.sin(hour_angle), -up, north
