"""The options of `light`, and what it answers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from lsys import Environment, Queries
from lsys.errors import suggestion

from . import solar
from .sources import LightSource, SourceKind

Vector = tuple[float, float, float]
Bands = tuple[float, ...]  # one value for each waveband, or one for all

_MOST_RAYS, _MOST_BOUNCES = 10**9, 1000


@dataclass
class Light(Environment):
    """Light from the sun, the sky and lamps, traced through the shapes as they are drawn.

    `?E(power)` before a module is answered with the power that the module's shapes absorb. With lengths in metres,
    irradiances are in W/m2 and powers in W. With several wavebands, give a parameter for each. With `areas` on, the
    next parameter receives the area of the shapes in m2, which is that of one side for a leaf.

    sun             the way that its light travels; or give latitude, date and hour
    irradiance      of the sun, across the beam (1 if left out)
    sky_irradiance  of the sky, on level ground
    points          lamps: ((x, y, z), power)
    spots           lamps: ((x, y, z), direction, power, inner angle, outer angle), in degrees from the axis
    materials       (module's name or colour, reflectance, transmittance), for shapes that differ from the default
    sensors         names of modules that cast no shade, and are answered with the power that falls on them
    ground          its height; there is none if this is left out
    tile            (x0, z0, x1, z1): the scene repeats without end, as in a field of like plants

    The table of the environment's name has the power emitted, absorbed and escaped, for each step and waveband.
    """

    sun: Vector | None = None
    irradiance: Bands | None = None
    latitude: float | None = None
    date: str | None = None
    hour: float | None = None
    hours_per_step: float = 0.0
    longitude: float | None = None
    utc_offset: float | None = None
    sky: Literal["uniform", "overcast"] | None = None
    sky_irradiance: Bands | None = None
    points: tuple[tuple[Vector, Bands], ...] = ()
    spots: tuple[tuple[Vector, Vector, Bands, float, float], ...] = ()
    reflectance: Bands = (0.0,)
    transmittance: Bands = (0.0,)
    materials: tuple[tuple[str | int, Bands, Bands], ...] = ()
    sensors: tuple[str, ...] = ()
    ground: float | None = None
    ground_reflectance: Bands = (0.0,)
    ground_margin: float | None = None
    tile: tuple[float, float, float, float] | None = None
    areas: bool = False
    bounces: int = 5
    rays: int = 100_000
    threads: int | None = None

    def __post_init__(self) -> None:
        self._check_sun()
        optics: list[tuple[Bands, Bands]] = [
            (self.reflectance, self.transmittance),
            (self.ground_reflectance, (0.0,)),
            *(m[1:] for m in self.materials),
        ]
        strengths = [self.irradiance, self.sky_irradiance, *(p[1] for p in self.points), *(s[2] for s in self.spots)]
        spectra = [np.ravel(x) for x in (*strengths, *(part for pair in optics for part in pair)) if x is not None]
        self._bands = max(map(len, spectra))
        _require(
            all(len(s) in (1, self._bands) for s in spectra),
            f"give one value, or one for each of {self._bands} wavebands",
        )
        _require(
            all(((s >= 0) & np.isfinite(s)).all() for s in spectra), "no irradiance, power or share can be negative"
        )
        # By waveband and material: reflectance and transmittance. The default is first, then the ground.
        self._optics = np.array([[self._spread(part) for part in pair] for pair in optics]).transpose(2, 0, 1).copy()
        _require(
            self._optics.sum(axis=2).max() <= 1 + 1e-9, "reflectance and transmittance cannot add up to more than 1"
        )
        _require(self.sky is not None or self.sky_irradiance is None, "sky_irradiance needs a sky")
        _require(
            self.ground is not None or not (np.any(self.ground_reflectance) or self.ground_margin),
            "the ground needs a height, as in ground = 0",
        )
        _require((self.ground_margin or 0) >= 0, "ground_margin cannot be negative")
        for _, direction, _, inner, outer in self.spots:
            _require(any(direction), "a spot lamp needs a direction")
            _require(0 <= inner <= outer <= 180, "a spot lamp's angles must be 0 <= inner <= outer <= 180")
        _require(bool(self._has_sun or self.sky or self.points or self.spots), "give a sun, a sky or a lamp")
        _require(
            not self.tile or (self.tile[0] < self.tile[2] and self.tile[1] < self.tile[3]),
            "the tile must be (x0, z0, x1, z1), with x0 < x1 and z0 < z1",
        )
        _require(1 <= self.rays <= _MOST_RAYS, f"rays must be from 1 to {_MOST_RAYS:,}")
        _require(0 <= self.bounces <= _MOST_BOUNCES, f"bounces must be from 0 to {_MOST_BOUNCES:,}")
        _require(self.threads is None or 1 <= self.threads <= 1024, "threads must be from 1 to 1,024")

    @property
    def _has_sun(self) -> bool:
        return self.sun is not None or self.latitude is not None

    def _check_sun(self) -> None:
        given = [value is not None for value in (self.latitude, self.date, self.hour)]
        timed = any(given) or self.hours_per_step or self.longitude is not None
        _require(all(given) or not timed, "the sun's place needs all of latitude, date and hour")
        _require(self.sun is None or not timed, "give the sun by its direction or by its place, not both")
        _require(self.sun is None or any(self.sun), "the sun needs a direction")
        _require(self._has_sun or self.irradiance is None, "irradiance is the sun's; the sky's is sky_irradiance")
        _require((self.longitude is None) == (self.utc_offset is None), "give longitude and utc_offset together")
        _require(abs(self.latitude or 0) <= 90, "latitude must be from -90 to 90")
        self._day = solar.day_of_year(self.date) if self.date is not None else 0

    def _spread(self, values: Bands | None) -> NDArray[np.float64]:
        return np.broadcast_to(np.asarray(1.0 if values is None else values, np.float64), self._bands)

    def _sources(self, step: int) -> Iterator[LightSource]:
        if self.sun is not None:
            yield LightSource(SourceKind.BEAM, self._spread(self.irradiance), direction=self.sun)
        if self.latitude is not None and self.hour is not None:
            hour = self.hour + (step - 1) * self.hours_per_step
            if self.longitude is not None and self.utc_offset is not None:
                hour = solar.solar_hour(self._day, hour, self.longitude, self.utc_offset)
            if (direction := solar.beam_direction(self.latitude, self._day, hour))[1] < 0:
                yield LightSource(SourceKind.BEAM, self._spread(self.irradiance), direction=direction)
        if self.sky:
            yield LightSource(
                SourceKind.OVERCAST if self.sky == "overcast" else SourceKind.UNIFORM, self._spread(self.sky_irradiance)
            )
        for place, power in self.points:
            yield LightSource(SourceKind.LAMP, self._spread(power), place)
        for place, direction, power, *angles in self.spots:
            inner, outer = (math.cos(math.radians(angle)) for angle in angles)
            yield LightSource(SourceKind.LAMP, self._spread(power), place, direction, inner, outer)

    def respond(self, queries: Queries) -> NDArray[np.float64]:
        from .illumination import illuminate
        from .light_scene import Ground, set_stage

        if queries.counts.min() < self._bands + self.areas:
            names = ["power"] if self._bands == 1 else [f"power{band + 1}" for band in range(self._bands)]
            raise ValueError(f"each query must be ?E({', '.join(names + ['area'] * self.areas)})")
        known = {*queries.names.tolist(), *np.unique(queries.following).tolist()}
        for name in (*self.sensors, *(key for key, _, _ in self.materials if isinstance(key, str))):
            if name not in known:
                raise ValueError(f"the model has no module '{name}'; {suggestion(name, known)}".removesuffix("; "))
        ground = None if self.ground is None else Ground(self.ground, self.ground_margin)
        stage = set_stage(queries, [key for key, _, _ in self.materials], self.sensors, ground, self.tile)
        sources = list(self._sources(queries.step))
        lit = illuminate(stage, sources, self._optics, self.rays, self.bounces, self.threads, queries.random)
        queries.record(waveband=np.arange(1, self._bands + 1), **lit.balance)
        return np.column_stack([lit.powers, stage.areas]) if self.areas else lit.powers


def _require(holds: object, message: str) -> None:
    if not holds:
        raise ValueError(message)
