"""Drawn shapes as triangles and capsules, and the distances between them.

A capsule is the space swept by a ball that moves along a segment while its radius changes evenly. A stem is a capsule,
and a sphere is a capsule of length 0.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import disc_mesh
from lsys.geometry.shapes import Shapes
from lsys.geometry.vectors import Vector, cross, dot, load, minus, norm, plus
from lsys.jit.kernel import part

from .bvh import BoundingBoxes

SOLID = np.dtype(
    [
        ("corners", np.float64, (3, 3)),  # a capsule's axis runs from corner 0 to corner 1
        ("radii", np.float64, 2),  # of a capsule, at corners 0 and 1; a triangle's are 0
        ("owner", np.int64),
        ("is_triangle", np.bool_),
    ]
)

_DISC_SIDES = 32
_SLIVER_SINE = 1e-10  # a triangle whose first angle has a smaller sine has no reliable normal
_TERNARY_SEARCH_STEPS = 70  # each step keeps two thirds, so the last interval is 5e-13 of the first


def solids_of(shapes: Shapes) -> NDArray[np.void]:
    """The shapes as solids, sorted by owner. A disc becomes the triangles of its inscribed polygon of 32 sides."""
    solids = np.concatenate(
        [
            _segment_capsules(shapes.segments),
            _sphere_capsules(shapes.spheres),
            _triangles(corners=shapes.triangles["corners"], owners=shapes.triangles["owner"]),
            _disc_triangles(shapes.discs),
        ]
    )
    return solids[np.argsort(solids["owner"], kind="stable")]


def _segment_capsules(segments: NDArray[np.void]) -> NDArray[np.void]:
    capsules = np.zeros(len(segments), SOLID)
    # The third corner repeats the end, so that capsules and triangles get their bounding boxes in the same way.
    capsules["corners"] = np.stack([segments["start"], segments["end"], segments["end"]], axis=1)
    capsules["radii"] = np.column_stack([segments["start_radius"], segments["end_radius"]])
    capsules["owner"] = segments["owner"]
    return capsules


def _sphere_capsules(spheres: NDArray[np.void]) -> NDArray[np.void]:
    capsules = np.zeros(len(spheres), SOLID)
    capsules["corners"] = spheres["centre"][:, None]
    capsules["radii"] = spheres["radius"][:, None]
    capsules["owner"] = spheres["owner"]
    return capsules


def _triangles(corners: NDArray[Any], owners: NDArray[Any]) -> NDArray[np.void]:
    triangles = np.zeros(len(corners), SOLID)
    triangles["corners"] = corners
    triangles["owner"] = owners
    triangles["is_triangle"] = True
    return triangles


def _disc_triangles(discs: NDArray[np.void]) -> NDArray[np.void]:
    """The triangles that cover the discs.

    The mesh is a ring, and half of its triangles have two corners on the hole. In a disc without a hole those triangles
    have no area, and are left out.
    """
    points, cells = disc_mesh(discs, _DISC_SIDES)
    corners_on_hole = (cells >= _DISC_SIDES).sum(axis=1)
    has_hole = discs["hole_radius"][:, None] != 0
    disc, cell = np.nonzero(has_hole | (corners_on_hole < 2))
    return _triangles(corners=points[disc[:, None], cells[cell]], owners=discs["owner"][disc])


def bounding_boxes(solids: NDArray[np.void]) -> BoundingBoxes:
    """The bounding box of each solid."""
    # Comparing whole columns is faster than min() and max() along a short axis.
    a, b, c = solids["corners"].swapaxes(0, 1)
    radius = np.maximum(solids["radii"][:, 0], solids["radii"][:, 1])[:, None]
    return BoundingBoxes(low=np.minimum(np.minimum(a, b), c) - radius, high=np.maximum(np.maximum(a, b), c) + radius)


@part
def _clamp_to_unit(share: float) -> float:
    return min(max(share, 0.0), 1.0)


@part
def _point_to_segment(point: Vector, start: Vector, end: Vector) -> float:
    """The distance from a point to a segment."""
    axis = minus(end, start)
    offset = minus(point, start)
    squared_length = dot(axis, axis)
    share = 0.0
    if squared_length > 0:
        share = _clamp_to_unit(dot(offset, axis) / squared_length)
    return norm(plus(offset, axis, -share))


@part
def _segment_to_segment(p: Vector, q: Vector, a: Vector, b: Vector) -> float:
    """The distance between the segments pq and ab.

    The least distance is at an end of one of the segments, or along their common perpendicular.
    """
    distance = min(
        _point_to_segment(p, start=a, end=b),
        _point_to_segment(q, start=a, end=b),
        _point_to_segment(a, start=p, end=q),
        _point_to_segment(b, start=p, end=q),
    )
    pq = minus(q, p)
    ab = minus(b, a)
    perpendicular = cross(pq, ab)
    squared_length = dot(perpendicular, perpendicular)
    if squared_length > 0:  # the segments are not parallel
        share = dot(cross(minus(a, p), ab), perpendicular) / squared_length
        nearest_on_pq = plus(p, pq, _clamp_to_unit(share))
        distance = min(distance, _point_to_segment(nearest_on_pq, start=a, end=b))
    return distance


@part
def _height_over_triangle(point: Vector, corners: Any) -> float:
    """The distance from a triangle's plane if the point lies over the triangle, and otherwise infinity."""
    a = load(corners[0])
    b = load(corners[1])
    c = load(corners[2])
    ab = minus(b, a)
    ac = minus(c, a)
    normal = cross(ab, ac)
    has_area = norm(normal) > _SLIVER_SINE * norm(ab) * norm(ac)
    if not has_area:  # the callers also measure to the edges, which is enough for a sliver
        return math.inf
    for start, end in ((a, b), (b, c), (c, a)):
        is_outside_edge = dot(cross(minus(end, start), minus(point, start)), normal) < 0
        if is_outside_edge:
            return math.inf
    return abs(dot(minus(point, a), normal)) / norm(normal)


@part
def _segment_to_triangle(start: Vector, end: Vector, corners: Any) -> float:
    """The distance between a segment and a triangle.

    The least distance is at an end of the segment, where the segment crosses the triangle's plane, or at an edge.
    """
    origin = load(corners[0])
    normal = cross(minus(load(corners[1]), origin), minus(load(corners[2]), origin))
    start_height = dot(minus(start, origin), normal)
    end_height = dot(minus(end, origin), normal)
    crossing = 0.0
    if start_height * end_height < 0:
        crossing = start_height / (start_height - end_height)

    distance = math.inf
    for share in (0.0, 1.0, crossing):
        point = plus(start, minus(end, start), share)
        distance = min(distance, _height_over_triangle(point, corners))
    for edge in range(3):
        edge_start = load(corners[edge])
        edge_end = load(corners[(edge + 1) % 3])
        distance = min(distance, _segment_to_segment(start, end, edge_start, edge_end))
    return distance


@part
def _point_to_triangle(point: Vector, corners: Any) -> float:
    """The distance from a point to a triangle."""
    a = load(corners[0])
    b = load(corners[1])
    c = load(corners[2])
    return min(
        _height_over_triangle(point, corners),
        _point_to_segment(point, start=a, end=b),
        _point_to_segment(point, start=b, end=c),
        _point_to_segment(point, start=c, end=a),
    )


@part
def _point_to_capsule(point: Vector, capsule: Any) -> float:
    """The distance from a point to the nearest of the balls that sweep out a capsule. It is negative inside."""
    start = load(capsule["corners"][0])
    axis = minus(load(capsule["corners"][1]), start)
    offset = minus(point, start)
    length = norm(axis)
    start_radius: float = capsule["radii"][0]
    growth: float = capsule["radii"][1] - start_radius

    if abs(growth) < length:
        # The taper moves the nearest ball from the foot of the perpendicular towards the thick end.
        taper = growth / math.sqrt(length * length - growth * growth)
        share = _clamp_to_unit((dot(offset, axis) + taper * norm(cross(offset, axis))) / (length * length))
    elif growth > 0:  # the ball at the end holds the whole capsule
        share = 1.0
    else:
        share = 0.0
    return norm(plus(offset, axis, -share)) - start_radius - share * growth


@part
def clearance(point: Vector, solid: Any) -> float:
    """The distance from a point to a solid's surface. It is negative inside a capsule."""
    if solid["is_triangle"]:
        return _point_to_triangle(point, solid["corners"])
    return _point_to_capsule(point, solid)


@part
def _ball_clearance(capsule: Any, share: float, other: Any) -> float:
    """The distance to the solid `other` from the capsule's ball at `share` of the way along its axis."""
    start = load(capsule["corners"][0])
    axis = minus(load(capsule["corners"][1]), start)
    start_radius: float = capsule["radii"][0]
    growth: float = capsule["radii"][1] - start_radius
    return clearance(plus(start, axis, share), other) - start_radius - share * growth


@part
def _is_tapered_capsule_within(capsule: Any, other: Any, gap: float) -> bool:
    """Whether a capsule comes within `gap` of another solid.

    The clearance is a convex function along the capsule's axis, so a ternary search finds its least value.
    """
    low = 0.0
    high = 1.0
    for _ in range(_TERNARY_SEARCH_STEPS):
        one_third = (2 * low + high) / 3
        two_thirds = (low + 2 * high) / 3
        at_one_third = _ball_clearance(capsule, one_third, other)
        at_two_thirds = _ball_clearance(capsule, two_thirds, other)
        if min(at_one_third, at_two_thirds) <= gap:
            return True
        if at_one_third < at_two_thirds:
            high = two_thirds
        else:
            low = one_third
    return False


@part
def _is_capsule_within(capsule: Any, other: Any, gap: float) -> bool:
    """Whether a capsule comes within `gap` of another solid."""
    start = load(capsule["corners"][0])
    end = load(capsule["corners"][1])
    if other["is_triangle"]:
        from_axis = _segment_to_triangle(start, end, other["corners"])
    else:
        from_axis = _segment_to_segment(start, end, load(other["corners"][0]), load(other["corners"][1]))

    # The thinnest and the thickest radii decide most cases without a search.
    radii = capsule["radii"]
    other_radii = other["radii"]
    if from_axis - min(radii[0], radii[1]) - min(other_radii[0], other_radii[1]) <= gap:
        return True
    if from_axis - max(radii[0], radii[1]) - max(other_radii[0], other_radii[1]) > gap:
        return False
    return _is_tapered_capsule_within(capsule, other, gap)


@part
def _is_an_edge_within(triangle: Any, other_triangle: Any, gap: float) -> bool:
    """Whether an edge of the first triangle comes within `gap` of the other triangle."""
    for edge in range(3):
        start = load(triangle["corners"][edge])
        end = load(triangle["corners"][(edge + 1) % 3])
        if _segment_to_triangle(start, end, other_triangle["corners"]) <= gap:
            return True
    return False


@part
def are_within(one: Any, other: Any, gap: float) -> bool:
    """Whether two solids come within `gap` of each other."""
    if one["is_triangle"] and other["is_triangle"]:
        # Two triangles are nearest to each other at an edge of one of them.
        return _is_an_edge_within(one, other, gap) or _is_an_edge_within(other, one, gap)
    if one["is_triangle"]:  # put the capsule first
        one, other = other, one
    return _is_capsule_within(one, other, gap)
