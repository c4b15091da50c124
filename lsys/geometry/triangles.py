"""Cuts polygons into triangles by clipping ears."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.spans import spans
from lsys.geometry.shapes import TRIANGLE
from lsys.geometry.vectors import cross, dot, load, minus, norm, plus, unit
from lsys.jit.kernel import kernel, part


class _Outlines(NamedTuple):
    """A row for each corner of each polygon."""

    flat: NDArray[np.float64]  # in the polygon's plane, running anticlockwise
    by_x: NDArray[np.int64]  # a concave polygon's corners in order of x, so that an ear is tested against few of them
    rank: NDArray[np.int64]  # the inverse of `by_x`
    previous: NDArray[np.int64]  # -1 once clipped
    next: NDArray[np.int64]


def triangulate(polygons: NDArray[np.void], vertices: NDArray[np.float64]) -> NDArray[np.void]:
    """n - 2 triangles for each polygon of n corners. One that crosses itself is finished as a fan."""
    counts = np.ascontiguousarray(polygons["count"])
    firsts = np.cumsum(counts) - counts
    polygon_of = np.repeat(np.arange(len(polygons)), counts)
    points = vertices.take(spans(polygons["first"], counts), axis=0)
    flat = np.empty((len(points), 2))
    convex = np.empty(len(polygons), np.bool_)
    _flatten(points, firsts, counts, flat, convex)
    by_x, rank, previous, following = np.empty((4, len(points)), np.int64)
    searched = np.flatnonzero(~convex[polygon_of])
    by_x[searched] = searched[np.lexsort((flat[searched, 0], polygon_of[searched]))]
    rank[by_x[searched]] = searched
    corners = np.empty((len(points) - 2 * len(polygons), 3), np.int64)
    _clip(_Outlines(flat, by_x, rank, previous, following), firsts, counts, convex, corners)
    triangles = np.empty(len(corners), TRIANGLE)
    triangles["corners"] = points.take(corners, axis=0)
    for name in ("colour", "owner"):
        triangles[name] = np.repeat(polygons[name], counts - 2)
    return triangles


@kernel
def _flatten(
    points: NDArray[np.float64], firsts: NDArray[np.int64], counts: NDArray[np.int64], flat: Any, convex: Any
) -> None:
    for polygon in range(len(firsts)):
        first, end = firsts[polygon], firsts[polygon] + counts[polygon]
        origin, normal, farthest = load(points[first]), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        for corner in range(first + 1, end - 1):
            spoke = minus(load(points[corner]), origin)
            normal = plus(normal, cross(spoke, minus(load(points[corner + 1]), origin)), 1.0)
            farthest = spoke if norm(spoke) > norm(farthest) else farthest
        y = unit(cross(normal, farthest))
        x = cross(y, unit(normal))
        for corner in range(first, end):
            spoke = minus(load(points[corner]), origin)
            flat[corner, 0], flat[corner, 1] = dot(spoke, x), dot(spoke, y)
        convex[polygon] = True
        for corner in range(first, end):
            before, after = corner - 1 if corner > first else end - 1, corner + 1 if corner + 1 < end else first
            convex[polygon] &= _turning(flat, before, corner, after) >= 0


@part
def _turning(flat: NDArray[np.float64], a: int, b: int, c: int) -> float:
    """The sine of the angle from ab to ac, times their lengths, with rounding errors taken for a straight line."""
    ux, uy, vx, vy = flat[b, 0] - flat[a, 0], flat[b, 1] - flat[a, 1], flat[c, 0] - flat[a, 0], flat[c, 1] - flat[a, 1]
    area: float = ux * vy - uy * vx
    return area if area * area > 1e-20 * (ux * ux + uy * uy) * (vx * vx + vy * vy) else 0.0


@part
def _is_ear(outlines: _Outlines, b: int, first: int, end: int) -> bool:
    flat, a, c = outlines.flat, outlines.previous[b], outlines.next[b]
    if _turning(flat, a, b, c) <= 0:
        return False
    least, most = min(flat[a, 0], flat[b, 0], flat[c, 0]), max(flat[a, 0], flat[b, 0], flat[c, 0])
    for direction in (-1, 1):
        place = outlines.rank[b] + direction
        while first <= place < end and least <= flat[outlines.by_x[place], 0] <= most:
            other = outlines.by_x[place]
            place += direction
            if other in (a, c) or outlines.previous[other] < 0:
                continue
            inside = min(_turning(flat, a, b, other), _turning(flat, b, c, other), _turning(flat, c, a, other)) >= 0
            if inside and _turning(flat, outlines.previous[other], other, outlines.next[other]) <= 0:
                return False
    return True


@kernel
def _clip(outlines: _Outlines, firsts: NDArray[np.int64], counts: NDArray[np.int64], convex: Any, corners: Any) -> None:
    made = 0
    for polygon in range(len(firsts)):
        first, count = firsts[polygon], counts[polygon]
        as_fan = convex[polygon]
        for index in range(count):
            before, after = first + (index - 1) % count, first + (index + 1) % count
            outlines.previous[first + index], outlines.next[first + index] = before, after
        corner, left, failures = first + 1, count, 0
        while left > 2:
            before, after = outlines.previous[corner], outlines.next[corner]
            if as_fan or left == 3 or _is_ear(outlines, corner, first, first + count):
                corners[made, 0], corners[made, 1], corners[made, 2] = before, corner, after
                outlines.next[before], outlines.previous[after], outlines.previous[corner] = after, before, -1
                made, left, failures = made + 1, left - 1, 0
                # Passing over the neighbour keeps the triangles, and so the searches, small.
                corner = after if as_fan else outlines.next[after]
            else:
                corner, failures = after, failures + 1
                as_fan = failures > left
