"""Points and directions on one piece, which is a stem segment or a triangle. Edge i runs from corner i to the next."""

from __future__ import annotations

import math
from typing import Any

from lsys.geometry.vectors import Vector, cross, dot, load, minus, norm, plus, scaled, unit
from lsys.jit.kernel import large_part, part

from .world_records import NONE

UPWARDS = (0.0, 1.0, 0.0)
_ROUNDING = 1e-14
_LEAST_SINE = 1e-9  # two directions with a smaller angle between them count as parallel


@part
def is_stem(piece: Any) -> bool:
    has_no_sheet: bool = piece["sheet"] == NONE
    return has_no_sheet


@part
def corner(piece: Any, index: int) -> Vector:
    corners = piece["corners"]
    return corners[index, 0], corners[index, 1], corners[index, 2]


@part
def next_corner(piece: Any, edge: int) -> Vector:
    """The corner at which an edge ends."""
    return corner(piece, 0 if edge == 2 else edge + 1)


@part
def middle(triangle: Any) -> Vector:
    return scaled(plus(plus(corner(triangle, 0), corner(triangle, 1), 1.0), corner(triangle, 2), 1.0), 1 / 3)


@part
def winding(triangle: Any) -> Vector:
    """The normal about which the corners run anticlockwise. Its length is twice the area."""
    first = corner(triangle, 0)
    return cross(minus(corner(triangle, 1), first), minus(corner(triangle, 2), first))


@large_part
def inward_normal(triangle: Any, edge: int) -> Vector:
    """The unit vector in the triangle's plane that points from an edge into the triangle."""
    return unit(cross(winding(triangle), minus(next_corner(triangle, edge), corner(triangle, edge))))


@part
def share_along(point: Vector, start: Vector, end: Vector) -> float:
    """How far a point is along a line, as a share of the way from `start` to `end`."""
    line = minus(end, start)
    return dot(minus(point, start), line) / dot(line, line)


@part
def nearest_on_line(point: Vector, start: Vector, end: Vector) -> Vector:
    """The point between `start` and `end` that is nearest to `point`."""
    share = min(max(share_along(point, start, end), 0.0), 1.0)
    return plus(start, minus(end, start), share)


@part
def distance(a: Vector, b: Vector) -> float:
    return norm(minus(a, b))


@large_part
def nearest_point(piece: Any, point: Vector) -> Vector:
    """The point of a triangle, or of a stem's axis, that is nearest to `point`."""
    if is_stem(piece):
        return nearest_on_line(point, corner(piece, 0), corner(piece, 1))
    normal = load(piece["normal"])
    nearest = plus(point, normal, -dot(minus(point, corner(piece, 0)), normal))
    least = math.inf
    for edge in range(3):
        start = corner(piece, edge)
        end = next_corner(piece, edge)
        is_outside = dot(cross(minus(end, start), minus(point, start)), winding(piece)) < 0
        if is_outside:
            candidate = nearest_on_line(point, start, end)
            if distance(candidate, point) < least:
                least = distance(candidate, point)
                nearest = candidate
    return nearest


@part
def radius_at(piece: Any, point: Vector) -> float:
    """A stem's radius at a point of its axis. A triangle's radius is 0."""
    start_radius: float = piece["radii"][0]
    growth: float = piece["radii"][1] - start_radius
    if growth == 0:
        return start_radius
    along = dot(minus(point, corner(piece, 0)), load(piece["normal"]))
    length: float = piece["length"]
    return start_radius + growth * along / length


@large_part
def perpendicular(vector: Vector, axis: Vector, fallback: Vector) -> Vector:
    """The unit vector that is perpendicular to a unit axis, and nearest to `vector`.

    If `vector` is parallel to the axis, `fallback` is used instead. If that is parallel too, any direction is.
    """
    if abs(dot(vector, axis)) < _ROUNDING and abs(dot(vector, vector) - 1) < _ROUNDING:  # the usual case
        return vector
    for candidate in (vector, fallback, (1.0, 0.0, 0.0)):
        across = plus(candidate, axis, -dot(candidate, axis))
        if norm(across) > _LEAST_SINE * norm(candidate):
            across = unit(across)
            return unit(plus(across, axis, -dot(across, axis)))  # the first subtraction may have lost digits
    return unit(cross(axis, UPWARDS))
