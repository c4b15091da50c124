"""Drawn shapes as surfaces that a ray can hit. None is approximated: a stem is a capped cone, a sphere a sphere."""

from __future__ import annotations

import math
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import unit_rows
from lsys.geometry.shapes import Shapes
from lsys.geometry.vectors import Vector, cross, dot, load, minus, norm, plus, scaled, store, unit
from lsys.jit.kernel import kernel, part

_EDGE_SLACK = 1e-9  # triangles are enlarged by this share, so that no ray passes between two that share an edge


class PrimitiveKind(IntEnum):
    """The kinds of surface. The kind decides what a primitive's vectors `u` and `v` mean."""

    TRIANGLE = 0  # `u` and `v` are its edges from `origin`
    SPHERE = 1  # `v` holds its radius
    DISC = 2  # `u` is its unit normal; `v` holds its radius and the radius of its hole
    CONE = 3  # `u` runs from its start to its end; `v` holds the radii there


# Where `v` holds the radii.
_RADIUS = 0
_HOLE_RADIUS = 1
_START_RADIUS = 0
_END_RADIUS = 1

# All kinds share one record, so that a tree's leaves can point into one array.
PRIMITIVE = np.dtype(
    [
        ("origin", np.float64, 3),
        ("u", np.float64, 3),
        ("v", np.float64, 3),
        ("kind", np.int32),
        ("material", np.int32),
        ("row", np.int32),  # of the tally that receives the light which the shape absorbs
        ("colour", np.int32),
    ]
)


class AxisExtent(NamedTuple):
    """The least and the greatest coordinate of a shape along an axis."""

    low: float
    high: float


def primitives_of(shapes: Shapes) -> NDArray[np.void]:
    """The shapes as primitives. Each `row` is the shape's owner."""
    by_kind = shapes.triangles, shapes.spheres, shapes.discs, shapes.segments  # in the order of PrimitiveKind
    counts = [len(records) for records in by_kind]
    primitives = np.zeros(sum(counts), PRIMITIVE)
    sections = np.split(primitives, np.cumsum(counts)[:-1])
    for kind, section, records in zip(PrimitiveKind, sections, by_kind, strict=True):
        section["kind"] = kind
        section["row"] = records["owner"]
        section["colour"] = records["colour"]

    _copy_triangles(shapes.triangles, sections[PrimitiveKind.TRIANGLE])

    spheres = sections[PrimitiveKind.SPHERE]
    spheres["origin"] = shapes.spheres["centre"]
    spheres["v"][:, _RADIUS] = shapes.spheres["radius"]

    discs = sections[PrimitiveKind.DISC]
    discs["origin"] = shapes.discs["centre"]
    discs["u"] = unit_rows(shapes.discs["normal"])
    discs["v"][:, _RADIUS] = shapes.discs["radius"]
    discs["v"][:, _HOLE_RADIUS] = shapes.discs["hole_radius"]

    cones = sections[PrimitiveKind.CONE]
    cones["origin"] = shapes.segments["start"]
    cones["u"] = shapes.segments["end"] - shapes.segments["start"]
    cones["v"][:, _START_RADIUS] = shapes.segments["start_radius"]
    cones["v"][:, _END_RADIUS] = shapes.segments["end_radius"]
    return primitives


@kernel
def _copy_triangles(triangles: NDArray[np.void], primitives: NDArray[np.void]) -> None:
    """Set each primitive's origin and edges from a triangle's corners."""
    for index in range(len(triangles)):
        corners = triangles[index]["corners"]
        primitive = primitives[index]
        origin = load(corners[0])
        store(primitive["origin"], origin)
        store(primitive["u"], minus(load(corners[1]), origin))
        store(primitive["v"], minus(load(corners[2]), origin))


@part
def extent_along(shape: Any, axis: int) -> AxisExtent:
    """How far a shape reaches along x, y or z."""
    origin = shape["origin"][axis]
    u = load(shape["u"])
    v = load(shape["v"])
    if shape["kind"] == PrimitiveKind.TRIANGLE:
        return AxisExtent(low=origin + min(0.0, u[axis], v[axis]), high=origin + max(0.0, u[axis], v[axis]))
    if shape["kind"] == PrimitiveKind.SPHERE:
        return AxisExtent(low=origin - v[_RADIUS], high=origin + v[_RADIUS])

    # A circle around `u` reaches its radius times the sine of the angle between `u` and the axis.
    sine = math.sqrt(max(1 - unit(u)[axis] ** 2, 0.0))
    if shape["kind"] == PrimitiveKind.DISC:
        return AxisExtent(low=origin - v[_RADIUS] * sine, high=origin + v[_RADIUS] * sine)
    start_reach = v[_START_RADIUS] * sine
    end_reach = v[_END_RADIUS] * sine
    return AxisExtent(
        low=origin + min(-start_reach, u[axis] - end_reach),
        high=origin + max(start_reach, u[axis] + end_reach),
    )


@part
def surface_area(shape: Any) -> float:
    """The area of one side of a flat shape, of a sphere's surface, or of a cone's side without its caps."""
    u = load(shape["u"])
    v = load(shape["v"])
    if shape["kind"] == PrimitiveKind.TRIANGLE:
        return norm(cross(u, v)) / 2
    if shape["kind"] == PrimitiveKind.SPHERE:
        return 4 * math.pi * v[_RADIUS] * v[_RADIUS]
    if shape["kind"] == PrimitiveKind.DISC:
        return math.pi * (v[_RADIUS] * v[_RADIUS] - v[_HOLE_RADIUS] * v[_HOLE_RADIUS])
    if dot(u, u) > 0:
        slant_height = math.sqrt(dot(u, u) + (v[_END_RADIUS] - v[_START_RADIUS]) ** 2)
        return math.pi * (v[_START_RADIUS] + v[_END_RADIUS]) * slant_height
    return 0.0


@part
def hit_distance(shape: Any, origin: Vector, direction: Vector, least: float) -> float:
    """The distance along a ray of unit direction to its first hit on a shape beyond `least`, or infinity."""
    offset = minus(origin, load(shape["origin"]))  # the functions below take the ray's origin in this form
    u = load(shape["u"])
    v = load(shape["v"])
    if shape["kind"] == PrimitiveKind.TRIANGLE:
        distance = _hit_triangle(offset, direction, first_edge=u, second_edge=v)
    elif shape["kind"] == PrimitiveKind.DISC:
        distance = _hit_disc(offset, direction, normal=u, radius=v[_RADIUS], hole_radius=v[_HOLE_RADIUS])
    elif shape["kind"] == PrimitiveKind.SPHERE:
        distance = _hit_sphere(offset, direction, radius=v[_RADIUS], least=least)
    else:
        distance = _hit_cone(
            offset, direction, to_end=u, start_radius=v[_START_RADIUS], end_radius=v[_END_RADIUS], least=least
        )
    return distance if distance > least else math.inf


@part
def _hit_triangle(offset: Vector, direction: Vector, first_edge: Vector, second_edge: Vector) -> float:
    """The distance to a triangle, by the method of Moller and Trumbore."""
    p = cross(direction, second_edge)
    q = cross(offset, first_edge)
    inverse_determinant = 1 / dot(first_edge, p)
    along_first = dot(offset, p) * inverse_determinant
    along_second = dot(direction, q) * inverse_determinant
    # `&` rather than `and`, which would add branches that are hard to predict.
    is_inside = (
        (along_first >= -_EDGE_SLACK) & (along_second >= -_EDGE_SLACK) & (along_first + along_second <= 1 + _EDGE_SLACK)
    )
    return dot(second_edge, q) * inverse_determinant if is_inside else math.inf


@part
def _hit_disc(offset: Vector, direction: Vector, normal: Vector, radius: float, hole_radius: float) -> float:
    distance = -dot(offset, normal) / dot(direction, normal)
    from_centre = plus(offset, direction, distance)
    if hole_radius * hole_radius <= dot(from_centre, from_centre) <= radius * radius:
        return distance
    return math.inf


@part
def _quadratic_roots(a: float, half_b: float, c: float) -> tuple[float, float]:
    """The roots of a t^2 + 2 half_b t + c, in no fixed order and without cancellation. NaN if there are none."""
    q = -half_b - math.copysign(np.sqrt(half_b * half_b - a * c), half_b)
    return q / a, c / q


@part
def _hit_sphere(offset: Vector, direction: Vector, radius: float, least: float) -> float:
    # Measuring from the ray's nearest point to the shape keeps the precision of a small shape that is far away.
    skipped = -dot(offset, direction)
    start = plus(offset, direction, skipped)
    nearest = math.inf
    for root in _quadratic_roots(a=1.0, half_b=0.0, c=dot(start, start) - radius * radius):
        if least < root + skipped < nearest:
            nearest = root + skipped
    return nearest


@part
def _hit_cone(
    offset: Vector, direction: Vector, to_end: Vector, start_radius: float, end_radius: float, least: float
) -> float:
    """The distance to the side of a truncated cone, or to one of its two caps."""
    axis = unit(to_end)
    length = dot(to_end, axis)
    slope = (end_radius - start_radius) / length

    skipped = -dot(offset, direction)  # as for a sphere
    start = plus(offset, direction, skipped)
    # The ray's start and direction, each split into a part along the axis and a part across it.
    height = dot(start, axis)
    climb = dot(direction, axis)
    start_across = plus(start, axis, -height)
    direction_across = plus(direction, axis, -climb)
    radius = start_radius + slope * height

    nearest = math.inf
    roots = _quadratic_roots(
        a=dot(direction_across, direction_across) - (slope * climb) ** 2,
        half_b=dot(start_across, direction_across) - radius * slope * climb,
        c=dot(start_across, start_across) - radius * radius,
    )
    for root in roots:
        if 0 <= height + root * climb <= length and least < root + skipped < nearest:
            nearest = root + skipped

    to_start_cap = _hit_disc(offset, direction, normal=axis, radius=start_radius, hole_radius=0.0)
    to_end_cap = _hit_disc(minus(offset, to_end), direction, normal=axis, radius=end_radius, hole_radius=0.0)
    for to_cap in (to_start_cap, to_end_cap):
        if least < to_cap < nearest:
            nearest = to_cap
    return nearest


@part
def normal_at(shape: Any, point: Vector) -> Vector:
    """A unit normal at a point of a shape's surface. It may point to either side."""
    offset = minus(point, load(shape["origin"]))
    u = load(shape["u"])
    v = load(shape["v"])
    if shape["kind"] == PrimitiveKind.TRIANGLE:
        return unit(cross(u, v))
    if shape["kind"] == PrimitiveKind.SPHERE:
        return unit(offset)
    if shape["kind"] == PrimitiveKind.DISC:
        return unit(u)

    axis = unit(u)
    length = dot(u, axis)
    slope = (v[_END_RADIUS] - v[_START_RADIUS]) / length
    height = dot(offset, axis)
    across = plus(offset, axis, -height)
    from_side = abs(norm(across) - v[_START_RADIUS] - slope * height)
    from_cap = min(abs(height), abs(length - height))
    if from_cap < from_side:
        return axis
    return unit(minus(unit(across), scaled(axis, slope)))
