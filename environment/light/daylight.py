"""The light of the sun and the sky in one step of a model's clock, also from a weather station's figures."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.io.calendar_units import SECONDS_PER_DAY

from .sources import LightSource, SourceKind
from .sun_path import SolarSite, SunPath, sun_path

_LOWEST_SINE = 0.065  # of the sun's height, 3.7 degrees. Dividing by less would turn a small error into a huge beam.
_ROUNDING = 1e-9  # of a period, by which a step may seem to reach into the next period


class StationRadiation(NamedTuple):
    """Mean irradiances on level ground, by waveband."""

    total: NDArray[np.float64]  # the global irradiance
    diffuse: NDArray[np.float64] | None  # None if it was not measured
    period: float | None  # the seconds over which they are means; None for the step itself


class Daylight(NamedTuple):
    """The sources for the sun in one step, and the sky's mean irradiance on level ground by waveband."""

    beams: list[LightSource]
    sky_irradiance: NDArray[np.float64]


class ClockedSun:
    """The sun at a site, in steps of so many seconds."""

    def __init__(self, site: SolarSite, step_seconds: float) -> None:
        self._site = site
        self._step_seconds = step_seconds
        midnight = site.start.replace(hour=0, minute=0, second=0, microsecond=0)
        self._first_time = (site.start - midnight).total_seconds()

    def beams(self, step: int, irradiance: NDArray[np.float64]) -> list[LightSource]:
        """The sources for a sun that has this irradiance across its beam whenever it is up."""
        start, end = self._span(step)
        return _beam_sources(sun_path(self._site, start=start, end=end), irradiance)

    def daylight(self, step: int, radiation: StationRadiation) -> Daylight:
        """The sun and the sky that give level ground what a station has measured.

        Within the period of the measurement, both follow the sine of the sun's height.
        """
        start, end = self._span(step)
        in_step = sun_path(self._site, start=start, end=end)
        in_period = in_step
        period_seconds = self._step_seconds
        if radiation.period is not None:
            period_start, period_end = _whole_periods(start, end, radiation.period)
            in_period = sun_path(self._site, start=period_start, end=period_end)
            period_seconds = period_end - period_start
        if in_period.level_share == 0:  # twilight
            return Daylight(beams=[], sky_irradiance=radiation.total)

        diffuse = radiation.diffuse
        if diffuse is None:
            clearness = float(radiation.total.sum()) / in_period.above_atmosphere
            is_daily = period_seconds >= SECONDS_PER_DAY
            share = daily_diffuse_share(clearness) if is_daily else hourly_diffuse_share(clearness)
            diffuse = radiation.total * share
        direct = np.maximum(radiation.total - diffuse, 0)

        # What a very low sun cannot deliver comes from the sky, so that level ground still gets the total.
        across_beam = direct / max(in_period.level_share, _LOWEST_SINE * in_period.daylight_share)
        total_in_step = radiation.total * (in_step.level_share / in_period.level_share)
        from_sky = np.maximum(total_in_step - across_beam * in_step.level_share, 0)
        return Daylight(beams=_beam_sources(in_step, across_beam), sky_irradiance=from_sky)

    def _span(self, step: int) -> tuple[float, float]:
        """The start and the end of a step, in seconds since the midnight before the clock's start."""
        start = self._first_time + (step - 1) * self._step_seconds
        return start, start + self._step_seconds


def _whole_periods(start: float, end: float, period: float) -> tuple[float, float]:
    """The start and the end of the shortest run of whole periods that covers a span. A period starts at time 0."""
    first = math.floor(start / period + _ROUNDING)
    after_last = max(math.ceil(end / period - _ROUNDING), first + 1)
    return first * period, after_last * period


def _beam_sources(path: SunPath, irradiance: NDArray[np.float64]) -> list[LightSource]:
    """A source for each beam of a path. Together they get as many rays as one source."""
    sources = []
    for x, y, z in path.beams.tolist():
        strengths = irradiance * math.hypot(x, y, z)
        sources.append(LightSource(SourceKind.BEAM, strengths, direction=(x, y, z), ray_claim=1 / len(path.beams)))
    return sources


def hourly_diffuse_share(clearness: float) -> float:
    """The diffuse share of an hour's global radiation, after Erbs et al. 1982.

    `clearness` is the global radiation as a share of that above the atmosphere.
    """
    if clearness <= 0.22:
        return 1 - 0.09 * clearness
    if clearness <= 0.8:
        return 0.9511 - 0.1604 * clearness + 4.388 * clearness**2 - 16.638 * clearness**3 + 12.336 * clearness**4
    return 0.165


def daily_diffuse_share(clearness: float) -> float:
    """The diffuse share of a day's global radiation, after Spitters et al. 1986. `clearness` is as for an hour."""
    if clearness <= 0.07:
        return 1.0
    if clearness <= 0.35:
        return 1 - 2.3 * (clearness - 0.07) ** 2
    if clearness <= 0.75:
        return 1.33 - 1.46 * clearness
    return 0.23
