"""The straight line of a look or a move, and where it enters a ball, a capsule, a plane or a triangle.

Each function gives a distance from the line's start, or infinity for a miss. The distance may be negative, or beyond
the line's end.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from lsys.geometry.vectors import Vector, cross, dot, load, minus, norm, plus, unit
from lsys.jit.kernel import part

NOBODY = -2  # the owner of no shape

_EDGE_SLACK = 1e-9  # triangles are enlarged by this share, so that no line passes between two that share an edge
_EDGE_ON_SINE = 1e-9  # a line at a smaller angle to a plane misses the plane


class SightLine(NamedTuple):
    """The line from an animal to a target that it looks at, or along a move that it tests."""

    start: Vector
    direction: Vector  # of length 1
    length: float
    animal: int  # the owner of the animal's own shapes
    target: int  # the owner of the target's shapes, or NOBODY for a move


@part
def _entry_into_ball(line: SightLine, centre: Vector, radius: float) -> float:
    to_centre = minus(centre, line.start)
    along = dot(to_centre, line.direction)
    aside = plus(to_centre, line.direction, -along)
    squared_half_chord = radius * radius - dot(aside, aside)
    if squared_half_chord >= 0:
        return along - math.sqrt(squared_half_chord)
    return math.inf


@part
def entry_into_capsule(line: SightLine, capsule: Any) -> float:
    """Where the line enters a capsule, which consists of two end balls and the cone that is tangent to both."""
    base = load(capsule["corners"][0])
    tip = load(capsule["corners"][1])
    base_radius = capsule["radii"][0]
    tip_radius = capsule["radii"][1]
    entry = min(_entry_into_ball(line, base, base_radius), _entry_into_ball(line, tip, tip_radius))
    has_cone = norm(minus(tip, base)) > abs(base_radius - tip_radius)  # otherwise one ball holds the other
    if has_cone:
        into_cone = _entry_into_cone(line, base=base, tip=tip, base_radius=base_radius, tip_radius=tip_radius)
        entry = min(entry, into_cone)
    return entry


@part
def _entry_into_cone(line: SightLine, base: Vector, tip: Vector, base_radius: float, tip_radius: float) -> float:
    """Where the line enters the side of the cone that is tangent to the balls at `base` and `tip`."""
    length = norm(minus(tip, base))
    axis = unit(minus(tip, base))
    sine = (base_radius - tip_radius) / length  # of the angle between the cone's side and its axis
    squared_cosine = 1 - sine * sine

    # Measuring from the line's nearest point to the base keeps the precision of a thin stem that is far away.
    skipped = dot(minus(base, line.start), line.direction)
    offset = plus(minus(line.start, base), line.direction, skipped)
    height = dot(offset, axis)
    climb = dot(line.direction, axis)

    # The line is on the cone where a t^2 + 2 half_b t + c = 0.
    a = squared_cosine - climb * climb
    half_b = climb * (base_radius * sine - height)
    c = (
        squared_cosine * dot(offset, offset)
        - height * height
        + 2 * height * base_radius * sine
        - base_radius * base_radius
    )
    has_roots = half_b * half_b >= a * c
    if not has_roots:
        return math.inf
    root = math.sqrt(half_b * half_b - a * c)
    # These are two forms of the same root. The form that is chosen does not subtract nearly equal numbers.
    along = c / (root - half_b) if half_b < 0 else -(half_b + root) / a

    height_above_base_circle = height + along * climb - base_radius * sine
    if 0 <= height_above_base_circle <= length * squared_cosine:
        return skipped + along
    return math.inf


@part
def entry_into_plane(line: SightLine, point: Vector, normal: Vector) -> float:
    """Where the line crosses the plane through `point`. A plane that is seen edge on is missed."""
    slope = dot(line.direction, normal)
    if slope * slope > _EDGE_ON_SINE**2 * dot(normal, normal):
        return dot(minus(point, line.start), normal) / slope
    return math.inf


@part
def entry_into_triangle(line: SightLine, corners: Any) -> float:
    """Where the line crosses a triangle."""
    origin = load(corners[0])
    first_edge = minus(load(corners[1]), origin)
    second_edge = minus(load(corners[2]), origin)
    normal = cross(first_edge, second_edge)
    entry = entry_into_plane(line, point=origin, normal=normal)

    # The barycentric coordinates of the point where the line crosses the plane.
    crossing = plus(minus(line.start, origin), line.direction, entry)
    u = dot(cross(crossing, second_edge), normal) / dot(normal, normal)
    v = dot(cross(first_edge, crossing), normal) / dot(normal, normal)
    if u >= -_EDGE_SLACK and v >= -_EDGE_SLACK and u + v <= 1 + _EDGE_SLACK:
        return entry
    return math.inf
