"""Drawn shapes as surfaces that a ray can meet. None is approximated: a stem is a capped cone, a sphere a sphere."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import unit as unit_rows
from lsys.geometry.shapes import Shapes
from lsys.geometry.vectors import Vector, cross, dot, load, minus, plus, scaled, store, unit
from lsys.jit.kernel import kernel, part

_EDGE = 1e-9  # rays along the edge that two triangles share must not slip between them


class PrimitiveKind(IntEnum):
    TRIANGLE = 0  # `u` and `v` are its edges from `origin`
    SPHERE = 1  # v[0] is its radius
    DISC = 2  # `u` is its normal; v[0] and v[1] are its radius and its hole's
    CONE = 3  # `u` runs from start to end; v[0] and v[1] are the radii there


PRIMITIVE = np.dtype(
    [
        *((name, np.float64, 3) for name in ("origin", "u", "v")),
        *((name, np.int32) for name in ("form", "material", "row", "colour")),
    ]
)


def primitives_of(shapes: Shapes) -> NDArray[np.void]:
    """`row` is the shape's owner."""
    triangles, spheres, discs, cones = kinds = shapes.triangles, shapes.spheres, shapes.discs, shapes.segments
    whole = np.zeros(sum(map(len, kinds)), PRIMITIVE)
    parts = np.split(whole, np.cumsum([len(kind) for kind in kinds])[:-1])
    for form, made, kind in zip(PrimitiveKind, parts, kinds, strict=True):
        made["form"], made["row"], made["colour"] = form, kind["owner"], kind["colour"]
    _from_corners(triangles, parts[0])
    parts[1]["origin"], parts[1]["v"][:, 0] = spheres["centre"], spheres["radius"]
    parts[2]["origin"], parts[2]["u"] = discs["centre"], unit_rows(discs["normal"])
    parts[2]["v"][:, 0], parts[2]["v"][:, 1] = discs["radius"], discs["hole_radius"]
    parts[3]["origin"], parts[3]["u"] = cones["start"], cones["end"] - cones["start"]
    parts[3]["v"][:, 0], parts[3]["v"][:, 1] = cones["start_radius"], cones["end_radius"]
    return whole


@kernel
def _from_corners(triangles: NDArray[np.void], made: NDArray[np.void]) -> None:
    for index in range(len(triangles)):
        corners, triangle = triangles[index]["corners"], made[index]
        store(triangle["origin"], load(corners[0]))
        store(triangle["u"], minus(load(corners[1]), load(corners[0])))
        store(triangle["v"], minus(load(corners[2]), load(corners[0])))


@part
def extent(shape: Any, axis: int) -> tuple[float, float]:
    """The least and the greatest coordinate of a shape along an axis."""
    origin, u, v = shape["origin"][axis], load(shape["u"]), load(shape["v"])
    if shape["form"] == PrimitiveKind.TRIANGLE:
        return origin + min(0.0, u[axis], v[axis]), origin + max(0.0, u[axis], v[axis])
    if shape["form"] == PrimitiveKind.SPHERE:
        return origin - v[0], origin + v[0]
    tilt = math.sqrt(max(1 - unit(u)[axis] ** 2, 0.0))
    if shape["form"] == PrimitiveKind.DISC:
        return origin - v[0] * tilt, origin + v[0] * tilt
    return origin + min(-v[0] * tilt, u[axis] - v[1] * tilt), origin + max(v[0] * tilt, u[axis] + v[1] * tilt)


@part
def area(shape: Any) -> float:
    """Of one side of a flat shape, of a sphere's surface, and of a cone's side."""
    u, v = load(shape["u"]), load(shape["v"])
    if shape["form"] == PrimitiveKind.TRIANGLE:
        return math.sqrt(dot(cross(u, v), cross(u, v))) / 2
    if shape["form"] == PrimitiveKind.SPHERE:
        return 4 * math.pi * v[0] * v[0]
    if shape["form"] == PrimitiveKind.DISC:
        return math.pi * (v[0] * v[0] - v[1] * v[1])
    return math.pi * (v[0] + v[1]) * math.sqrt(dot(u, u) + (v[1] - v[0]) ** 2) if dot(u, u) > 0 else 0.0


@part
def _to_triangle(away: Vector, direction: Vector, u: Vector, v: Vector) -> float:
    """The method of Moller and Trumbore."""
    p, q = cross(direction, v), cross(away, u)
    scale = 1 / dot(u, p)
    along_u, along_v = dot(away, p) * scale, dot(direction, q) * scale
    inside = (along_u >= -_EDGE) & (along_v >= -_EDGE) & (along_u + along_v <= 1 + _EDGE)
    return dot(v, q) * scale if inside else math.inf


@part
def _to_disc(away: Vector, direction: Vector, normal: Vector, radius: float, hole: float) -> float:
    distance = -dot(away, normal) / dot(direction, normal)
    spoke = plus(away, direction, distance)
    return distance if hole * hole <= dot(spoke, spoke) <= radius * radius else math.inf


@part
def _roots(a: float, half_b: float, c: float) -> tuple[float, float]:
    """Of a t^2 + 2 half_b t + c, without cancellation. NaN where there is none."""
    q = -half_b - math.copysign(np.sqrt(half_b * half_b - a * c), half_b)
    return q / a, c / q


@part
def _to_solid(away: Vector, direction: Vector, form: int, u: Vector, v: Vector, least: float) -> float:
    # Starting from the ray's nearest point keeps the digits of a small shape that is far away.
    skipped = -dot(away, direction)
    near, nearest = plus(away, direction, skipped), math.inf
    if form == PrimitiveKind.SPHERE:
        for root in _roots(1.0, 0.0, dot(near, near) - v[0] * v[0]):
            nearest = root + skipped if least < root + skipped < nearest else nearest
        return nearest
    axis = unit(u)
    length, height, climb = dot(u, axis), dot(near, axis), dot(direction, axis)
    slope = (v[1] - v[0]) / length
    radius, out, outward = v[0] + slope * height, plus(near, axis, -height), plus(direction, axis, -climb)
    a, half_b = dot(outward, outward) - (slope * climb) ** 2, dot(out, outward) - radius * slope * climb
    for root in _roots(a, half_b, dot(out, out) - radius * radius):
        if 0 <= height + root * climb <= length and least < root + skipped < nearest:
            nearest = root + skipped
    for cap in (_to_disc(away, direction, axis, v[0], 0.0), _to_disc(minus(away, u), direction, axis, v[1], 0.0)):
        nearest = cap if least < cap < nearest else nearest
    return nearest


@part
def distance_to(shape: Any, origin: Vector, direction: Vector, least: float) -> float:
    """Along a ray of unit direction, to the first meeting beyond `least`; infinite if there is none."""
    away, u, v = minus(origin, load(shape["origin"])), load(shape["u"]), load(shape["v"])
    if shape["form"] == PrimitiveKind.TRIANGLE:
        distance = _to_triangle(away, direction, u, v)
    elif shape["form"] == PrimitiveKind.DISC:
        distance = _to_disc(away, direction, u, v[0], v[1])
    else:
        distance = _to_solid(away, direction, shape["form"], u, v, least)
    return distance if distance > least else math.inf


@part
def normal_at(shape: Any, point: Vector) -> Vector:
    """A unit normal, to either side."""
    away, u, v = minus(point, load(shape["origin"])), load(shape["u"]), load(shape["v"])
    if shape["form"] == PrimitiveKind.TRIANGLE:
        return unit(cross(u, v))
    if shape["form"] != PrimitiveKind.CONE:
        return unit(away if shape["form"] == PrimitiveKind.SPHERE else u)
    axis = unit(u)
    length, height = dot(u, axis), dot(away, axis)
    slope, out = (v[1] - v[0]) / length, plus(away, axis, -height)
    from_side = abs(math.sqrt(dot(out, out)) - v[0] - slope * height)
    if min(abs(height), abs(length - height)) < from_side:
        return axis
    return unit(minus(unit(out), scaled(axis, slope)))
