"""Drawn shapes as triangles and capsules, and whether two of those come within a gap of each other."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.circles import disc_mesh
from lsys.geometry.shapes import Shapes
from lsys.geometry.vectors import Vector, cross, dot, load, minus, norm, plus
from lsys.jit.kernel import part

# A capsule is the space swept by a ball that goes from corner 0 to corner 1, and from radius 0 to radius 1.
SOLID = np.dtype([("corners", np.float64, (3, 3)), ("radii", np.float64, 2), ("owner", np.int64), ("flat", np.bool_)])
_DISC_SIDES = 32


def solids_of(shapes: Shapes) -> NDArray[np.void]:
    """In order of owner. A disc is taken as the polygon of 32 sides that is inscribed in it."""
    segments, spheres = shapes.segments, shapes.spheres
    capsules, balls = np.zeros(len(segments), SOLID), np.zeros(len(spheres), SOLID)
    capsules["corners"] = np.stack([segments["start"], segments["end"], segments["end"]], axis=1)
    capsules["radii"] = np.column_stack([segments["start_radius"], segments["end_radius"]])
    balls["corners"], balls["radii"] = spheres["centre"][:, None], spheres["radius"][:, None]
    capsules["owner"], balls["owner"] = segments["owner"], spheres["owner"]
    polygons = _triangles(shapes.triangles["corners"], shapes.triangles["owner"])
    solids = np.concatenate([capsules, balls, polygons, _disc_triangles(shapes.discs)])
    return solids[np.argsort(solids["owner"], kind="stable")]


def _triangles(corners: NDArray[Any], owners: NDArray[Any]) -> NDArray[np.void]:
    triangles = np.zeros(len(corners), SOLID)
    triangles["corners"], triangles["owner"], triangles["flat"] = corners, owners, True
    return triangles


def _disc_triangles(discs: NDArray[np.void]) -> NDArray[np.void]:
    points, cells = disc_mesh(discs, _DISC_SIDES)
    # Half of a ring's triangles have two corners on its hole. Without a hole, they are edges of the others.
    disc, cell = np.nonzero((discs["hole_radius"][:, None] != 0) | ((cells >= _DISC_SIDES).sum(axis=1) < 2))
    return _triangles(points[disc[:, None], cells[cell]], discs["owner"][disc])


def bounds(solids: NDArray[np.void]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    (a, b, c), radius = solids["corners"].swapaxes(0, 1), np.maximum(*solids["radii"].T)[:, None]
    return np.minimum(np.minimum(a, b), c) - radius, np.maximum(np.maximum(a, b), c) + radius


@part
def _clamped(x: float) -> float:
    return min(max(x, 0.0), 1.0)


@part
def _point_to_line(p: Vector, a: Vector, b: Vector) -> float:
    along, away = minus(b, a), minus(p, a)
    square = dot(along, along)
    return norm(plus(away, along, -_clamped(dot(away, along) / square) if square > 0 else 0.0))


@part
def _line_to_line(p: Vector, q: Vector, a: Vector, b: Vector) -> float:
    """The least distance is at an end of one of the segments, or along the perpendicular that they share."""
    u, v = minus(q, p), minus(b, a)
    normal = cross(u, v)
    least = min(_point_to_line(p, a, b), _point_to_line(q, a, b), _point_to_line(a, p, q), _point_to_line(b, p, q))
    if dot(normal, normal) > 0:
        share = dot(cross(minus(a, p), v), normal) / dot(normal, normal)
        least = min(least, _point_to_line(plus(p, u, _clamped(share)), a, b))
    return least


@part
def _height_over(p: Vector, corners: Any) -> float:
    """The distance from a triangle's plane if the point lies over the triangle, and otherwise infinity."""
    a, b, c = load(corners[0]), load(corners[1]), load(corners[2])
    normal = cross(minus(b, a), minus(c, a))
    if not norm(normal) > 1e-10 * norm(minus(b, a)) * norm(minus(c, a)):  # a sliver: its edges are all of it
        return math.inf
    for start, end in ((a, b), (b, c), (c, a)):
        if dot(cross(minus(end, start), minus(p, start)), normal) < 0:
            return math.inf
    return abs(dot(minus(p, a), normal)) / norm(normal)


@part
def _line_to_triangle(p: Vector, q: Vector, corners: Any) -> float:
    a = load(corners[0])
    normal = cross(minus(load(corners[1]), a), minus(load(corners[2]), a))
    above, below = dot(minus(p, a), normal), dot(minus(q, a), normal)
    least = math.inf
    for share in (0.0, 1.0, above / (above - below) if above * below < 0 else 0.0):
        least = min(least, _height_over(plus(p, minus(q, p), share), corners))
    for edge in range(3):
        least = min(least, _line_to_line(p, q, load(corners[edge]), load(corners[(edge + 1) % 3])))
    return least


@part
def clearance(p: Vector, solid: Any) -> float:
    """From a point to a solid's surface; negative inside a capsule."""
    corners = solid["corners"]
    a, b = load(corners[0]), load(corners[1])
    if solid["flat"]:
        c = load(corners[2])
        return min(_height_over(p, corners), _point_to_line(p, a, b), _point_to_line(p, b, c), _point_to_line(p, c, a))
    axis, away = minus(b, a), minus(p, a)
    length, first, growth = norm(axis), solid["radii"][0], solid["radii"][1] - solid["radii"][0]
    share = 1.0 if growth > 0 else 0.0
    if abs(growth) < length:
        lean = growth / math.sqrt(length * length - growth * growth)
        share = _clamped((dot(away, axis) + lean * norm(cross(away, axis))) / (length * length))
    distance: float = norm(plus(away, axis, -share)) - first - share * growth
    return distance


@part
def _taper_within(capsule: Any, other: Any, gap: float) -> bool:
    """The clearance is convex along a capsule's axis, so a ternary search finds its least value."""
    start, first = load(capsule["corners"][0]), capsule["radii"][0]
    axis, growth = minus(load(capsule["corners"][1]), start), capsule["radii"][1] - first
    low, high, nearer, farther = 0.0, 1.0, 0.0, 0.0
    for _ in range(70):
        early, late = (2 * low + high) / 3, (low + 2 * high) / 3
        for share in (early, late):
            nearer, farther = farther, clearance(plus(start, axis, share), other) - first - share * growth
        if min(nearer, farther) <= gap:
            return True
        low, high = (low, late) if nearer < farther else (early, high)
    return False


@part
def within(one: Any, other: Any, gap: float) -> bool:
    if one["flat"] and not other["flat"]:
        one, other = other, one
    distance = math.inf
    # A capsule's axis is its one edge. Two triangles are nearest at an edge of either.
    for edge in range(6 if one["flat"] else 1):
        edges, face = (one["corners"], other["corners"]) if edge < 3 else (other["corners"], one["corners"])
        p, q = load(edges[edge % 3]), load(edges[(edge + 1) % 3])
        if other["flat"]:
            distance = min(distance, _line_to_triangle(p, q, face))
        else:
            distance = _line_to_line(p, q, load(face[0]), load(face[1]))
        if distance - min(one["radii"][0], one["radii"][1]) - min(other["radii"][0], other["radii"][1]) <= gap:
            return True
    if distance - max(one["radii"][0], one["radii"][1]) - max(other["radii"][0], other["radii"][1]) > gap:
        return False
    return _taper_within(one, other, gap)
