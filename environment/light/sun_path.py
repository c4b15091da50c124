"""The sun's path during a span of time, as a few beams that stand for all its positions.

The sun's direction is worked out for each minute. The directions within each half hour of the clock are then added up
to one beam. A flat surface that is lit throughout a half hour gets exactly the same light from that sum as from its
parts, and steps of any whole number of half hours give the same beams.
"""

from __future__ import annotations

import math
from datetime import datetime
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.io.calendar_units import SECONDS_PER_DAY

from . import solar

_SECONDS_PER_HOUR = 3600
_SECONDS_PER_SAMPLE = 60
_SECONDS_PER_BEAM = 1800
_BEAMS_PER_DAY = SECONDS_PER_DAY // _SECONDS_PER_BEAM
_MOST_SAMPLES = 100_003  # a prime, so that the samples of a very long span do not keep to a few times of day
_DECLINATION_BAND = math.radians(4)  # days share their beams while the sun's declination stays in one such band
_DAYS_PER_CALENDAR_CYCLE = 146_097  # the calendar repeats after 400 years

_SOLAR_CONSTANT = 1361  # W/m2
_ORBIT_AMPLITUDE = 0.033  # the sun is this share brighter at the start of the year than on average
_DAYS_PER_YEAR = 365


class SolarSite(NamedTuple):
    """A place on the Earth, and the date on which its clock starts. Without a longitude, the clock shows solar time."""

    latitude: float
    longitude: float | None
    utc_offset: float | None
    start: datetime


class SunPath(NamedTuple):
    """The sun during a span of time. All values are means over the whole span, including its nights."""

    beams: NDArray[np.float64]  # (n, 3): the way that light travels, times the share of the span that the beam has
    daylight_share: float  # of the span
    level_share: float  # the irradiance on level ground, if the irradiance across the beam is 1 whenever the sun is up
    above_atmosphere: float  # the irradiance on a level surface there, in W/m2


def sun_path(site: SolarSite, *, start: float, end: float) -> SunPath:
    """The path between two times, in seconds since midnight on the day on which the clock starts."""
    count = min(max(math.ceil((end - start) / _SECONDS_PER_SAMPLE), 1), _MOST_SAMPLES)
    times = start + (np.arange(count) + 0.5) * ((end - start) / count)
    elapsed_days, seconds_of_day = np.divmod(times, SECONDS_PER_DAY)
    days = _days_of_year(site.start, elapsed_days)
    hours = seconds_of_day / _SECONDS_PER_HOUR
    if site.longitude is not None and site.utc_offset is not None:
        hours = solar.solar_hour(days, clock_hour=hours, longitude=site.longitude, utc_offset=site.utc_offset)
    directions = np.column_stack(solar.beam_direction(latitude=site.latitude, day=days, hour=hours))
    sines = np.maximum(-directions[:, 1], 0)  # of the sun's height
    is_up = sines > 0

    bands = solar.declination(days, hour=np.full(count, solar.NOON)) // _DECLINATION_BAND
    groups = bands * _BEAMS_PER_DAY + seconds_of_day // _SECONDS_PER_BEAM
    _, beam_numbers = np.unique(groups[is_up], return_inverse=True)
    sums = [np.bincount(beam_numbers, weights=component) for component in directions[is_up].T]

    brightness = _SOLAR_CONSTANT * (1 + _ORBIT_AMPLITUDE * np.cos(2 * np.pi * days / _DAYS_PER_YEAR))
    return SunPath(
        beams=np.column_stack(sums) / count,
        daylight_share=float(is_up.mean()),
        level_share=float(sines.mean()),
        above_atmosphere=float((brightness * sines).mean()),
    )


def _days_of_year(start: datetime, elapsed_days: NDArray[np.float64]) -> NDArray[np.int64]:
    """The number in its year, from 1, of each day that is so many days after `start`."""
    dates = np.datetime64(start.date()) + (elapsed_days % _DAYS_PER_CALENDAR_CYCLE).astype("timedelta64[D]")
    days_since_new_year: NDArray[np.int64] = (dates - dates.astype("datetime64[Y]")).astype(np.int64)
    return days_since_new_year + 1
