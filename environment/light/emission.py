"""Turns points of the unit cube into the rays that a source sends.

The sun and the sky shine in through the faces of the scene's box, or in a periodic scene through its top alone.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector, cross, dot, minus, plus, scaled, unit
from lsys.jit.kernel import part

from .sources import SourceKind


class Box(NamedTuple):
    low: Vector
    high: Vector
    periodic: bool  # in x and z


class Emitter(NamedTuple):
    kind: int
    place: Vector
    direction: Vector  # of length 1
    inner: float
    outer: float
    area: float  # of the box, on average over the source's directions: the unit of its rays' weights


def mean_area(kind: SourceKind, direction: Vector, sides: NDArray[np.float64], periodic: bool) -> Any:
    """The power that enters a box, for an irradiance of 1. For the overcast sky it is only near that."""
    x, y, z = sides
    if kind != SourceKind.BEAM:
        return x * z if periodic else x * z + (x + z) * y
    return abs(direction[1]) * x * z + (not periodic) * (abs(direction[0]) * z + abs(direction[2]) * x) * y


@part
def around(axis: Vector, cosine: float, turn: float) -> Vector:
    """The unit vector at an angle from a unit axis. `turn` runs from 0 to 1 around it."""
    side = unit(cross(axis, (1.0, 0.0, 0.0) if abs(axis[0]) < 0.6 else (0.0, 1.0, 0.0)))
    sine, angle = math.sqrt(max(1 - cosine * cosine, 0.0)), 2 * math.pi * turn
    return plus(plus(scaled(axis, cosine), side, sine * math.cos(angle)), cross(axis, side), sine * math.sin(angle))


@part
def _lamp_cosine(inner: float, outer: float, share: float) -> float:
    """Intensity is even within the inner angle, and falls in step with the cosine to 0 at the outer."""
    fringe = (inner - outer) / 2
    reach = share * (fringe + 1 - inner)
    return outer + math.sqrt(4 * reach * fringe) if reach < fringe else inner + reach - fringe


@part
def _entry(box: Box, direction: Vector, u: float, v: float) -> tuple[Vector, float]:
    """A point on the faces that a beam strikes, evenly as the beam sees them; and the area that it sees."""
    low, high, size = box.low, box.high, minus(box.high, box.low)
    level = abs(direction[1]) * size[0] * size[2]
    facing_x = 0.0 if box.periodic else abs(direction[0]) * size[1] * size[2]
    facing_z = 0.0 if box.periodic else abs(direction[2]) * size[1] * size[0]
    area = level + facing_x + facing_z
    u *= area
    if u < facing_x:
        x = low[0] if direction[0] > 0 else high[0]
        return (x, low[1] + v * size[1], low[2] + u / facing_x * size[2]), area
    if u < facing_x + facing_z:
        z = low[2] if direction[2] > 0 else high[2]
        return (low[0] + (u - facing_x) / facing_z * size[0], low[1] + v * size[1], z), area
    along = (u - facing_x - facing_z) / level if level > 0 else 0.0
    return (low[0] + along * size[0], low[1] if direction[1] > 0 else high[1], low[2] + v * size[2]), area


@part
def emit(emitter: Emitter, box: Box, u: float, v: float, s: float, t: float) -> tuple[Vector, Vector, float]:
    """A ray's origin and direction, and its weight, which is near 1."""
    if emitter.kind == SourceKind.LAMP:
        return emitter.place, around(emitter.direction, _lamp_cosine(emitter.inner, emitter.outer, u), v), 1.0
    direction, weight = emitter.direction, 1.0
    if emitter.kind != SourceKind.BEAM:
        # Over a periodic scene, low rays bring little and travel far, so they are drawn in proportion to the cosine.
        cosine = math.sqrt(1 - s) if box.periodic else 1 - s
        direction = around((0.0, -1.0, 0.0), cosine, t)
        weight = 1 / cosine if box.periodic else 2.0
        if emitter.kind == SourceKind.OVERCAST:  # the CIE standard sky: the zenith is 3 times the horizon
            weight *= 3 * (1 + 2 * cosine) / 7
    origin, area = _entry(box, direction, u, v)
    return origin, direction, weight * area / emitter.area


@part
def scatter(normal: Vector, incoming: Vector, reflects: bool, u: float, v: float) -> Vector:
    """A Lambertian direction, on the side that the ray came from if it `reflects`, and otherwise on the other."""
    towards_light = dot(normal, incoming) < 0
    return around(normal if towards_light == reflects else scaled(normal, -1.0), math.sqrt(1 - u), v)
