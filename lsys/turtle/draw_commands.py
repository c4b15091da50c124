"""The commands that add shapes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector, load, minus, norm, store
from lsys.jit.kernel import part
from lsys.turtle.commands import Op

TALLY = np.dtype(
    [(name, np.int64) for name in ("segments", "spheres", "discs", "polygons", "vertices", "open", "corners", "marks")]
)
# The turtle as it was at a command that is drawn later. Mark 0 stands for the start of the string.
MARK = np.dtype(
    [
        *((name, np.float64, 3) for name in ("position", "heading", "left", "up")),
        *((name, np.float64) for name in ("width", "scale")),
        *((name, np.int32) for name in ("colour", "order", "op")),
        ("previous", np.int32),  # the mark before it, leaving out branches that have ended
        ("offset", np.int32),  # of its parameters
        ("code", np.int32),  # of its last symbol
    ]
)


class Canvas(NamedTuple):
    """Arrays with room for every shape, and in `tally[0]` how full each is. Polygons may nest while they are open."""

    segments: NDArray[np.void]
    spheres: NDArray[np.void]
    discs: NDArray[np.void]
    polygons: NDArray[np.void]
    vertices: NDArray[np.float64]
    open: NDArray[np.void]
    corners: NDArray[np.float64]
    marks: NDArray[np.void]
    tally: NDArray[np.void]
    marks_moves: bool  # generalised cylinders and textures need a mark at each step forward


@part
def _colour(turtle: Any) -> int:
    return int(turtle["colour"]) if abs(turtle["colour"]) < 2**31 else 0


@part
def _tag(shape: Any, turtle: Any, owner: int) -> None:
    shape["colour"], shape["owner"], shape["order"], shape["pen"] = _colour(turtle), owner, owner, turtle["mark"]


@part
def add_mark(canvas: Canvas, turtle: Any, op: int, position: int, offset: int, code: int) -> None:
    tally = canvas.tally[0]
    mark = canvas.marks[tally["marks"]]
    store(mark["position"], load(turtle["position"]))
    store(mark["heading"], load(turtle["heading"]))
    store(mark["left"], load(turtle["left"]))
    store(mark["up"], load(turtle["up"]))
    mark["width"], mark["scale"], mark["colour"] = turtle["width"], turtle["scale"], _colour(turtle)
    mark["order"], mark["op"], mark["offset"], mark["code"] = position, op, offset, code
    mark["previous"], turtle["mark"] = turtle["mark"], tally["marks"]
    tally["marks"] += 1


@part
def add_segment(canvas: Canvas, turtle: Any, start: Vector, owner: int) -> None:
    tally = canvas.tally[0]
    segment = canvas.segments[tally["segments"]]
    tally["segments"] += 1
    store(segment["start"], start)
    store(segment["end"], load(turtle["position"]))
    segment["start_radius"] = segment["end_radius"] = abs(turtle["width"]) / 2
    _tag(segment, turtle, owner)


@part
def add_corner(canvas: Canvas, turtle: Any) -> None:
    """To the innermost open polygon, if there is one and the turtle has moved since its last corner."""
    tally, point = canvas.tally[0], load(turtle["position"])
    if tally["open"] == 0:
        return
    opened = canvas.open[tally["open"] - 1]
    is_first = tally["corners"] == opened["first"]
    if is_first:  # as in cpfg, this corner decides how the polygon looks
        _tag(opened, turtle, opened["owner"])
        store(opened["heading"], load(turtle["heading"]))
        store(opened["up"], load(turtle["up"]))
    if is_first or point != load(canvas.corners[tally["corners"] - 1]):
        store(canvas.corners[tally["corners"]], point)
        tally["corners"] += 1


@part
def _close_polygon(canvas: Canvas, position: int) -> None:
    tally = canvas.tally[0]
    tally["open"] -= 1
    opened = canvas.open[tally["open"]]
    first, count = opened["first"], tally["corners"] - opened["first"]
    tally["corners"] = first
    if count > 3:  # an outline that returns to its start does so only to within rounding
        start = load(canvas.corners[first])
        gap, edge = minus(load(canvas.corners[first + count - 1]), start), minus(load(canvas.corners[first + 1]), start)
        count -= norm(gap) < 1e-6 * norm(edge)
    if count < 3:
        return
    canvas.polygons[tally["polygons"]] = opened
    polygon = canvas.polygons[tally["polygons"]]
    polygon["first"], polygon["count"], polygon["order"] = tally["vertices"], count, position
    for index in range(count):
        store(canvas.vertices[tally["vertices"] + index], load(canvas.corners[first + index]))
    tally["polygons"] += 1
    tally["vertices"] += count


@part
def add_shape(canvas: Canvas, turtle: Any, op: int, values: NDArray[Any], owner: int) -> None:
    """Polygons, spheres and discs."""
    tally = canvas.tally[0]
    radius = abs(values[0] * turtle["scale"] if len(values) else turtle["width"]) / 2
    if op == Op.BEGIN_POLYGON:
        opened = canvas.open[tally["open"]]
        opened["first"], opened["owner"] = tally["corners"], owner
        tally["open"] += 1
    elif op == Op.END_POLYGON:
        if tally["open"]:
            _close_polygon(canvas, owner)
    elif op == Op.VERTEX:
        add_corner(canvas, turtle)
    elif op == Op.SPHERE:
        sphere = canvas.spheres[tally["spheres"]]
        tally["spheres"] += 1
        store(sphere["centre"], load(turtle["position"]))
        sphere["radius"] = radius
        _tag(sphere, turtle, owner)
    else:
        disc = canvas.discs[tally["discs"]]
        tally["discs"] += 1
        store(disc["centre"], load(turtle["position"]))
        store(disc["normal"], load(turtle["up"]) if op == Op.DISC or op == Op.RING else (0.0, 0.0, 1.0))
        disc["radius"], disc["hole_radius"] = radius, 0.0
        if op == Op.RING or op == Op.FACING_RING:
            half = abs(turtle["width"]) / 2
            disc["radius"], disc["hole_radius"] = radius + half, max(radius - half, 0.0)
        _tag(disc, turtle, owner)
