"""The commands that add shapes and marks during the walk, and the arrays that they fill.

In these kernel parts `turtle` is one record of TURTLE, and `values` holds the parameters of the command.
A shape's `owner` is the position of its command in the string.
"""

from __future__ import annotations

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.budget import Budget
from lsys.geometry.shapes import DISC, POINT, POLYGON, SEGMENT, SPHERE
from lsys.geometry.vectors import Vector, load, minus, norm, store
from lsys.jit.kernel import part
from lsys.turtle.commands import GROUP_OF, Group, Op
from lsys.turtle.scanning import CommandCounts, ScannedCommand

# How many rows of each array of a Canvas are filled.
FILLED = np.dtype(
    [
        ("segments", np.int64),
        ("spheres", np.int64),
        ("discs", np.int64),
        ("polygons", np.int64),
        ("vertices", np.int64),
        ("open_polygons", np.int64),
        ("open_corners", np.int64),
        ("marks", np.int64),
    ]
)
# A mark is the turtle as it was at a command that is drawn after the walk. Mark 0 stands for the start of the string.
MARK = np.dtype(
    [
        ("position", np.float64, 3),
        ("heading", np.float64, 3),
        ("left", np.float64, 3),
        ("up", np.float64, 3),
        ("width", np.float64),
        ("scale", np.float64),
        ("colour", np.int32),
        ("order", np.int32),  # the position of the command in the string
        ("op", np.int32),
        ("previous", np.int32),  # the mark before this one, leaving out branches that have ended
        ("offset", np.int32),  # of the command's parameters
        ("code", np.int32),  # of the command's last symbol
    ]
)
_CLOSING_GAP = 1e-6  # a last corner this near to the first, as a share of the first edge, repeats the first


class Canvas(NamedTuple):
    """The arrays that a walk fills. Kernels check no index, so `allocate_canvas` must make room for every shape."""

    segments: NDArray[np.void]
    spheres: NDArray[np.void]
    discs: NDArray[np.void]
    polygons: NDArray[np.void]
    vertices: NDArray[np.float64]
    open_polygons: NDArray[np.void]  # a stack, because a polygon may begin inside another
    open_corners: NDArray[np.float64]  # the corners of the open polygons
    marks: NDArray[np.void]
    filled: NDArray[np.void]  # one record of FILLED
    marks_steps: bool  # whether each step forward leaves a mark, as generalised cylinders and textures need
    is_used: bool = True  # False for a walk that only takes readings


def allocate_canvas(counts: CommandCounts, marks_steps: bool, budget: Budget) -> Canvas:
    """A canvas with room for all that a string with these commands can draw."""
    polygons = counts.of_ops(Op.BEGIN_POLYGON, Op.BEGIN_TUBE)  # `{(0)` begins a polygon too
    corners = counts.of_ops(Op.DRAW_EDGE, Op.MOVE_EDGE, Op.VERTEX) if polygons else 0
    marks = 1 + counts.of_group(Group.MARK)
    if marks_steps:
        marks += counts.of_group(Group.DRAW) + counts.of_group(Group.MOVE) + counts.of_ops(Op.VERTEX)
    canvas = Canvas(
        segments=budget.allocate(counts.of_group(Group.DRAW), SEGMENT),
        spheres=budget.allocate(counts.of_group(Group.SPHERE), SPHERE),
        discs=budget.allocate(counts.of_group(Group.DISC), DISC),
        polygons=budget.allocate(polygons, POLYGON),
        vertices=budget.allocate(corners, POINT),
        open_polygons=budget.allocate(polygons, POLYGON),
        open_corners=budget.allocate(corners, POINT),
        marks=budget.allocate(marks, MARK),
        filled=np.zeros(1, FILLED),
        marks_steps=marks_steps,
    )
    canvas.marks[:1] = np.zeros(1, MARK)
    canvas.marks["op"][0] = Op.NOTHING
    canvas.filled["marks"] = 1
    return canvas


@cache
def unused_canvas() -> Canvas:
    """The canvas for walks that draw nothing. They can share it, because they never write to it."""
    no_commands = CommandCounts(by_op=np.zeros(len(GROUP_OF), np.int64), deepest_branch=0)
    canvas = allocate_canvas(no_commands, marks_steps=False, budget=Budget(np.inf))
    return canvas._replace(is_used=False)


@part
def draw_step(canvas: Canvas, turtle: Any, command: ScannedCommand, start: Vector) -> None:
    """Draw a step forward that has brought the turtle from `start` to where it is."""
    if canvas.marks_steps:
        _add_mark(canvas, turtle, command)
    if GROUP_OF[command.op] == Group.DRAW:
        _add_segment(canvas, turtle, start, owner=command.first)
    if command.op == Op.DRAW_EDGE or command.op == Op.MOVE_EDGE:
        _add_corner(canvas, turtle)


@part
def taper_last_segment(canvas: Canvas, turtle: Any) -> None:
    """Give the end of the last segment the turtle's present width."""
    last = canvas.filled[0]["segments"] - 1
    canvas.segments[last]["end_radius"] = _half_width(turtle)


@part
def draw(canvas: Canvas, turtle: Any, command: ScannedCommand, values: NDArray[Any]) -> None:
    """Obey a command of the groups POLYGON, SPHERE, DISC and MARK."""
    op = command.op
    group = GROUP_OF[op]
    owner = command.first
    # `{(0)` and `}(0)` are the same as `{` and `}`.
    if op == Op.BEGIN_POLYGON or (op == Op.BEGIN_TUBE and values[0] == 0):
        _open_polygon(canvas, owner)
    elif op == Op.END_POLYGON or (op == Op.END_TUBE and values[0] == 0):
        _close_polygon(canvas, order=command.first)
    elif op == Op.VERTEX:
        if canvas.filled[0]["open_polygons"] > 0:
            _add_corner(canvas, turtle)
        elif canvas.marks_steps:  # outside a polygon, `.` may be a control point of a generalised cylinder
            _add_mark(canvas, turtle, command)
    elif group == Group.SPHERE:
        _add_sphere(canvas, turtle, values, owner)
    elif group == Group.DISC:
        _add_disc(canvas, turtle, op, values, owner)
    elif group == Group.MARK:
        _add_mark(canvas, turtle, command)


@part
def _colour_index(turtle: Any) -> int:
    """The turtle's colour as a whole number, or 0 if 32 bits cannot hold it."""
    return int(turtle["colour"]) if abs(turtle["colour"]) < 2**31 else 0


@part
def _half_width(turtle: Any) -> float:
    width: float = turtle["width"]
    return abs(width) / 2


@part
def _radius(turtle: Any, values: NDArray[Any]) -> float:
    """The radius of a sphere or disc. Its diameter is the parameter, or else the turtle's width."""
    diameter: float = values[0] * turtle["scale"] if len(values) else turtle["width"]
    return abs(diameter) / 2


@part
def _tag(shape: Any, turtle: Any, owner: int) -> None:
    """Fill the fields that all shapes have."""
    shape["colour"] = _colour_index(turtle)
    shape["owner"] = owner
    shape["order"] = owner
    shape["pen"] = turtle["mark"]  # each mark gets a pen after the walk


@part
def _add_mark(canvas: Canvas, turtle: Any, command: ScannedCommand) -> None:
    filled = canvas.filled[0]
    mark = canvas.marks[filled["marks"]]
    store(mark["position"], load(turtle["position"]))
    store(mark["heading"], load(turtle["heading"]))
    store(mark["left"], load(turtle["left"]))
    store(mark["up"], load(turtle["up"]))
    mark["width"] = turtle["width"]
    mark["scale"] = turtle["scale"]
    mark["colour"] = _colour_index(turtle)
    mark["order"] = command.first
    mark["op"] = command.op
    mark["offset"] = command.offset
    mark["code"] = command.code
    mark["previous"] = turtle["mark"]
    turtle["mark"] = filled["marks"]
    filled["marks"] += 1


@part
def _add_segment(canvas: Canvas, turtle: Any, start: Vector, owner: int) -> None:
    filled = canvas.filled[0]
    segment = canvas.segments[filled["segments"]]
    filled["segments"] += 1
    store(segment["start"], start)
    store(segment["end"], load(turtle["position"]))
    radius = _half_width(turtle)
    segment["start_radius"] = radius
    segment["end_radius"] = radius
    _tag(segment, turtle, owner)


@part
def _add_sphere(canvas: Canvas, turtle: Any, values: NDArray[Any], owner: int) -> None:
    filled = canvas.filled[0]
    sphere = canvas.spheres[filled["spheres"]]
    filled["spheres"] += 1
    store(sphere["centre"], load(turtle["position"]))
    sphere["radius"] = _radius(turtle, values)
    _tag(sphere, turtle, owner)


@part
def _add_disc(canvas: Canvas, turtle: Any, op: int, values: NDArray[Any], owner: int) -> None:
    """Add a disc, or a ring that is as broad as the turtle's width."""
    filled = canvas.filled[0]
    disc = canvas.discs[filled["discs"]]
    filled["discs"] += 1
    store(disc["centre"], load(turtle["position"]))
    if op == Op.FACING_DISC or op == Op.FACING_RING:
        store(disc["normal"], (0.0, 0.0, 1.0))
    else:
        store(disc["normal"], load(turtle["up"]))
    radius = _radius(turtle, values)
    if op == Op.RING or op == Op.FACING_RING:
        disc["radius"] = radius + _half_width(turtle)
        disc["hole_radius"] = max(radius - _half_width(turtle), 0.0)
    else:
        disc["radius"] = radius
        disc["hole_radius"] = 0.0
    _tag(disc, turtle, owner)


@part
def _open_polygon(canvas: Canvas, owner: int) -> None:
    filled = canvas.filled[0]
    polygon = canvas.open_polygons[filled["open_polygons"]]
    filled["open_polygons"] += 1
    polygon["first"] = filled["open_corners"]
    polygon["owner"] = owner


@part
def _add_corner(canvas: Canvas, turtle: Any) -> None:
    """Add a corner to the innermost open polygon, if there is one and the turtle has moved since its last corner."""
    filled = canvas.filled[0]
    if filled["open_polygons"] == 0:
        return
    polygon = canvas.open_polygons[filled["open_polygons"] - 1]
    point = load(turtle["position"])
    is_first = filled["open_corners"] == polygon["first"]
    if is_first:  # as in cpfg, this corner decides how the polygon looks
        _tag(polygon, turtle, polygon["owner"])
        store(polygon["heading"], load(turtle["heading"]))
        store(polygon["up"], load(turtle["up"]))
    if is_first or point != load(canvas.open_corners[filled["open_corners"] - 1]):
        store(canvas.open_corners[filled["open_corners"]], point)
        filled["open_corners"] += 1


@part
def _close_polygon(canvas: Canvas, order: int) -> None:
    """End the innermost open polygon, if there is one. Keep the polygon if it has at least three corners."""
    filled = canvas.filled[0]
    if filled["open_polygons"] == 0:
        return
    filled["open_polygons"] -= 1
    opened = canvas.open_polygons[filled["open_polygons"]]
    corners = canvas.open_corners[opened["first"] : filled["open_corners"]]
    filled["open_corners"] = opened["first"]

    count = len(corners)
    if count > 3 and _returns_to_start(corners):
        count -= 1
    if count < 3:
        return

    canvas.polygons[filled["polygons"]] = opened
    polygon = canvas.polygons[filled["polygons"]]
    polygon["first"] = filled["vertices"]
    polygon["count"] = count
    polygon["order"] = order
    for index in range(count):
        store(canvas.vertices[filled["vertices"] + index], load(corners[index]))
    filled["polygons"] += 1
    filled["vertices"] += count


@part
def _returns_to_start(corners: NDArray[np.float64]) -> bool:
    """Whether the last corner repeats the first, apart from rounding errors."""
    start = load(corners[0])
    gap = minus(load(corners[-1]), start)
    first_edge = minus(load(corners[1]), start)
    return norm(gap) < _CLOSING_GAP * norm(first_edge)
