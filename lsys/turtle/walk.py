"""The kernel that moves the turtle along a string."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.turtle.commands import Commands, Op
from lsys.turtle.drawing import Canvas, add_corner, add_mark, add_segment, add_shape
from lsys.turtle.kernel import kernel, part
from lsys.turtle.reading import next_command
from lsys.turtle.steering import adjust, bend, obey_tropisms, orient, pass_surface, remember_twist, stiffen, turn
from lsys.turtle.vectors import load, plus, store
from lsys.turtle.view_file import Defaults


class Stacks(NamedTuple):
    """Row 0 of each holds the state at the start."""

    turtles: NDArray[np.void]
    elasticities: NDArray[np.float64]
    subsystem_scales: NDArray[np.float64]
    turns: NDArray[np.float64]  # each module type's last angle, with its sine and cosine


class Readings(NamedTuple):
    """Before each of the sorted `positions`, a vector is read: that of a query's Op, or else (width, scale, 0)."""

    positions: NDArray[np.int32]
    ops: NDArray[np.int32]
    vectors: NDArray[np.float64]


@part
def _read(turtle: Any, readings: Readings, taken: int, position: int) -> int:
    while taken < len(readings.positions) and readings.positions[taken] <= position:
        op, vector = readings.ops[taken], (turtle["width"], turtle["scale"], 0.0)
        if op == Op.POSITION:
            vector = load(turtle["position"])
        elif op == Op.HEADING:
            vector = load(turtle["heading"])
        elif op == Op.LEFT:
            vector = load(turtle["left"])
        elif op == Op.UP:
            vector = load(turtle["up"])
        store(readings.vectors[taken], vector)
        taken += 1
    return taken


@part
def _rotate(turtle: Any, op: int, angle: float, last: NDArray[np.float64]) -> None:
    if angle != last[0]:
        radians = angle * math.pi / 180
        store(last, (angle, math.sin(radians), math.cos(radians)))
    sine, cosine = last[1], last[2]
    if op <= Op.TURN_RIGHT:
        turn(turtle["heading"], turtle["left"], sine if op == Op.TURN_LEFT else -sine, cosine)
    elif op <= Op.PITCH_UP:
        turn(turtle["heading"], turtle["up"], sine if op == Op.PITCH_DOWN else -sine, cosine)
    else:
        turn(turtle["left"], turtle["up"], sine if op == Op.ROLL_RIGHT else -sine, cosine)


@part
def _change_system(turtle: Any, op: int, values: NDArray[Any], scales: NDArray[np.float64], nesting: int) -> int:
    """A sub-L-system is drawn at a scale relative to that of its caller. Gives the new nesting."""
    before = scales[nesting]
    if op == Op.ENTER:
        nesting += 1
        scales[nesting] = before * values[1] if len(values) > 1 else before
    elif nesting:
        nesting -= 1
    else:
        return nesting
    turtle["scale"] = scales[nesting]
    turtle["width"] *= scales[nesting] / before if before else 1.0
    return nesting


@kernel
def walk(
    types: NDArray[Any],
    params: NDArray[Any],
    commands: Commands,
    defaults: Defaults,
    tropisms: NDArray[np.void],
    surface_ends: NDArray[np.float64],
    stacks: Stacks,
    readings: Readings,
    canvas: Canvas,
    draws: bool,
) -> None:
    """Take the readings, and if `draws` fill the canvas. A shape's owner is the position of its command."""
    position = offset = depth = nesting = taken = 0
    skipping = 0  # the depth of branches within a cut that is not interpreted, from 1
    tapering = False  # a change of width still reaches the end of the last segment
    while position < len(types):
        turtle = stacks.turtles[depth]
        taken = _read(turtle, readings, taken, position)
        start = position
        op, last, offset = next_command(types, commands, position, offset)
        code = types[last]
        values = params[offset : offset + commands.arities[code]]
        position, offset = last + 1, offset + commands.widths[code]
        if skipping:
            skipping += (op == Op.PUSH) - (op == Op.POP)
        if op == Op.NOTHING or op >= Op.POSITION or skipping:
            continue
        if op <= Op.ROLL_RIGHT:
            _rotate(turtle, op, np.float64(values[0]) if len(values) else defaults.angle, stacks.turns[code])
            continue
        if op == Op.WIDEN or op == Op.NARROW or op == Op.NEXT_COLOUR or op == Op.PREVIOUS_COLOUR:
            adjust(turtle, op, values, defaults)
            if tapering:
                canvas.segments[canvas.tally[0]["segments"] - 1]["end_radius"] = abs(turtle["width"]) / 2
            continue
        tapering = False
        if op <= Op.MOVE:
            if len(tropisms):
                obey_tropisms(turtle, tropisms, stacks.elasticities[depth])
            origin, length = load(turtle["position"]), (values[0] if len(values) else 1.0) * turtle["scale"]
            store(turtle["position"], plus(origin, load(turtle["heading"]), length))
            if turtle["bending"] != 0:
                bend(turtle, defaults.bend_towards)
            if op <= Op.DRAW:
                remember_twist(turtle)
            if draws and canvas.marks_moves:
                add_mark(canvas, turtle, op, start, offset - commands.widths[code], code)
            if draws and op <= Op.DRAW:
                add_segment(canvas, turtle, origin, start)
                tapering = defaults.tapered
            if draws and (op == Op.DRAW_EDGE or op == Op.MOVE_EDGE):
                add_corner(canvas, turtle)
        elif op == Op.PUSH:
            depth += 1
            stacks.turtles[depth] = turtle
            for index in range(len(tropisms)):
                stacks.elasticities[depth, index] = stacks.elasticities[depth - 1, index]
        elif op == Op.POP:
            depth = max(depth - 1, 0)
        elif op <= Op.JUMP:
            orient(turtle, op, values)
        elif op <= Op.SCALE_DOWN:
            adjust(turtle, op, values, defaults)
        elif op <= Op.KEEP_TWIST:
            stiffen(turtle, op, values, defaults, tropisms, stacks.elasticities[depth])
        elif op <= Op.LEAVE:
            nesting = _change_system(turtle, op, values, stacks.subsystem_scales, nesting)
        elif op == Op.CUT:
            skipping = int(not defaults.past_cut)
        elif op == Op.CUT_IF:
            skipping = int(len(values) > 0 and values[0] == 1)
        else:
            if draws:
                if (op == Op.BEGIN_TUBE or op == Op.END_TUBE) and values[0] == 0:
                    op = Op.BEGIN_POLYGON.value if op == Op.BEGIN_TUBE else Op.END_POLYGON.value
                is_knot = op == Op.VERTEX and canvas.marks_moves and canvas.tally[0]["open"] == 0
                if op >= Op.BEGIN_TUBE or is_knot:
                    add_mark(canvas, turtle, op, start, offset - commands.widths[code], code)
                else:
                    add_shape(canvas, turtle, op, values, start)
            if op == Op.SURFACE:
                pass_surface(turtle, surface_ends[code], values)
    _read(stacks.turtles[depth], readings, taken, len(types))
