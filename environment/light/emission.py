"""Turns sample points into the rays that a source emits, and into the directions in which a surface scatters.

The sun and the sky shine in through the faces of the scene's box. In a periodic scene they shine through the top alone.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector, cross, minus, plus, scaled, unit
from lsys.jit.kernel import part

from .ray_samples import EmissionSample
from .scene_box import SceneBox
from .sources import SourceKind

_X_AXIS = (1.0, 0.0, 0.0)
_Y_AXIS = (0.0, 1.0, 0.0)
_DOWN = (0.0, -1.0, 0.0)
_NEAR_X_AXIS = 0.6  # a cosine; the cross product of nearly parallel vectors would be imprecise


class Emitter(NamedTuple):
    """A LightSource in the scene's scaled coordinates, as kernels need it."""

    kind: int  # a SourceKind
    position: Vector
    direction: Vector  # of length 1
    inner_cosine: float
    outer_cosine: float
    area: float  # of the box as the source sees it, on average over its directions; the unit of the rays' weights


class EmittedRay(NamedTuple):
    """A ray as it leaves its source."""

    origin: Vector
    direction: Vector
    weight: float  # near 1


class _BeamEntry(NamedTuple):
    """Where a ray of a beam enters a box, and the area of the box as the beam sees it."""

    point: Vector
    area: float


def mean_area(kind: SourceKind, direction: Vector, sides: NDArray[np.float64], *, periodic: bool) -> Any:
    """The power that enters a box, for an irradiance of 1. For the overcast sky it is an approximation.

    `sides` are the box's sizes along x, y and z. They may be arrays, for many boxes.
    """
    x, y, z = sides
    if kind == SourceKind.BEAM:
        through_top = abs(direction[1]) * x * z
        through_sides = (abs(direction[0]) * z + abs(direction[2]) * x) * y
    else:
        through_top = x * z
        through_sides = (x + z) * y  # each of the four sides sees half of the sky
    return through_top if periodic else through_top + through_sides


@part
def direction_around(axis: Vector, cosine: float, turn: float) -> Vector:
    """The unit vector at an angle with this cosine from a unit axis. `turn` runs from 0 to 1 around the axis."""
    other_axis = _X_AXIS if abs(axis[0]) < _NEAR_X_AXIS else _Y_AXIS
    first_side = unit(cross(axis, other_axis))
    second_side = cross(axis, first_side)
    sine = math.sqrt(max(1 - cosine * cosine, 0.0))
    angle = 2 * math.pi * turn
    direction = scaled(axis, cosine)
    direction = plus(direction, first_side, sine * math.cos(angle))
    return plus(direction, second_side, sine * math.sin(angle))


@part
def lambertian_direction(normal: Vector, elevation: float, azimuth: float) -> Vector:
    """The direction in which a matt surface scatters a ray, on the side of `normal`, from two numbers from 0 to 1."""
    return direction_around(normal, cosine=math.sqrt(1 - elevation), turn=azimuth)


@part
def emit_ray(emitter: Emitter, box: SceneBox, sample: EmissionSample) -> EmittedRay:
    """The source's ray for one sample point."""
    if emitter.kind == SourceKind.LAMP:
        direction = direction_around(emitter.direction, cosine=_lamp_cosine(emitter, sample.u), turn=sample.v)
        return EmittedRay(origin=emitter.position, direction=direction, weight=1.0)

    if emitter.kind == SourceKind.BEAM:
        direction = emitter.direction
        weight = 1.0
    else:
        # The weight makes up for how often a direction is drawn.
        if box.periodic:  # low rays bring little and travel far, so rays are drawn in proportion to the cosine
            zenith_cosine = math.sqrt(1 - sample.sky_elevation)
            weight = 1 / zenith_cosine
        else:
            zenith_cosine = 1 - sample.sky_elevation
            weight = 2.0
        if emitter.kind == SourceKind.OVERCAST_SKY:  # the CIE standard sky: the zenith is 3 times the horizon
            weight *= 3 * (1 + 2 * zenith_cosine) / 7
        direction = direction_around(_DOWN, cosine=zenith_cosine, turn=sample.sky_azimuth)
    entry = _beam_entry(box, direction, sample)
    return EmittedRay(origin=entry.point, direction=direction, weight=weight * entry.area / emitter.area)


@part
def _lamp_cosine(lamp: Emitter, share: float) -> float:
    """The cosine of the angle from a lamp's axis beyond which `share` of its power goes.

    The intensity is constant within the inner angle. From there it falls linearly with the cosine, to 0 at the outer.
    """
    fringe_power = (lamp.inner_cosine - lamp.outer_cosine) / 2  # between the two angles
    power = share * (fringe_power + 1 - lamp.inner_cosine)
    if power < fringe_power:
        return lamp.outer_cosine + math.sqrt(4 * power * fringe_power)
    return lamp.inner_cosine + power - fringe_power


@part
def _beam_entry(box: SceneBox, direction: Vector, sample: EmissionSample) -> _BeamEntry:
    """A point on the faces that a beam strikes. The points are spread evenly as the beam sees them."""
    low = box.low
    high = box.high
    size = minus(high, low)
    y_face_area = abs(direction[1]) * size[0] * size[2]
    x_face_area = 0.0
    z_face_area = 0.0
    if not box.periodic:
        x_face_area = abs(direction[0]) * size[1] * size[2]
        z_face_area = abs(direction[2]) * size[1] * size[0]
    area = y_face_area + x_face_area + z_face_area

    # `u` runs over the three faces in turn, and `v` runs across the chosen face.
    position = sample.u * area
    if position < x_face_area:
        x = low[0] if direction[0] > 0 else high[0]
        y = low[1] + sample.v * size[1]
        z = low[2] + position / x_face_area * size[2]
    elif position < x_face_area + z_face_area:
        x = low[0] + (position - x_face_area) / z_face_area * size[0]
        y = low[1] + sample.v * size[1]
        z = low[2] if direction[2] > 0 else high[2]
    else:
        share = (position - x_face_area - z_face_area) / y_face_area if y_face_area > 0 else 0.0
        x = low[0] + share * size[0]
        y = low[1] if direction[1] > 0 else high[1]
        z = low[2] + sample.v * size[2]
    return _BeamEntry(point=(x, y, z), area=area)
