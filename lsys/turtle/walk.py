"""The kernel that moves the turtle along a string."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector, load, plus, store
from lsys.jit.kernel import kernel, part
from lsys.turtle.commands import Commands, Op
from lsys.turtle.draw_commands import Canvas, add_corner, add_mark, add_segment, add_shape
from lsys.turtle.formats.view_file import Defaults
from lsys.turtle.scanning import next_command
from lsys.turtle.steering import adjust, bend, obey_tropisms, orient, pass_surface, remember_twist, stiffen, turned

_Axes = tuple[Vector, Vector, Vector]  # heading, left and up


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
def _rotated(axes: _Axes, op: int, angle: float, last: NDArray[np.float64]) -> _Axes:
    if angle != last[0]:
        radians = angle * math.pi / 180
        store(last, (angle, math.sin(radians), math.cos(radians)))
    (heading, left, up), sine, cosine = axes, last[1], last[2]
    if op <= Op.TURN_RIGHT:
        heading, left = turned(heading, left, sine if op == Op.TURN_LEFT else -sine, cosine)
    elif op <= Op.PITCH_UP:
        heading, up = turned(heading, up, sine if op == Op.PITCH_DOWN else -sine, cosine)
    else:
        left, up = turned(left, up, sine if op == Op.ROLL_RIGHT else -sine, cosine)
    return heading, left, up


@part
def _glide(
    turtle: Any,
    string: Any,
    commands: Commands,
    angle: float,
    turns: Any,
    position: int,
    offset: int,
    stop: int,
    last_op: int,
) -> tuple[int, int]:
    """Go on while commands only turn the turtle, or move it straight, up to `last_op`. Its state stays in registers."""
    (types, params), here, scale = string, load(turtle["position"]), turtle["scale"]
    axes = load(turtle["heading"]), load(turtle["left"]), load(turtle["up"])
    while position < stop:
        code = types[np.uint64(position)]
        op, is_given = commands.table[0, code], commands.arities[code] > 0
        if op < 0 or op > last_op:
            break
        if op > Op.ROLL_RIGHT:
            here = plus(here, axes[0], (params[np.uint64(offset)] if is_given else 1.0) * scale)
            if op <= Op.DRAW:
                store(turtle["drawn_heading"], axes[0])
                store(turtle["drawn_up"], axes[2])
        elif op != Op.NOTHING:
            axes = _rotated(axes, op, np.float64(params[np.uint64(offset)]) if is_given else angle, turns[code])
        position, offset = position + 1, offset + commands.widths[code]
    store(turtle["position"], here)
    store(turtle["heading"], axes[0])
    store(turtle["left"], axes[1])
    store(turtle["up"], axes[2])
    return position, offset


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
        first = commands.table[0, types[position]]
        last_op = Op.ROLL_RIGHT.value if draws or len(tropisms) or turtle["bending"] != 0 else Op.MOVE.value
        if Op.NOTHING < first <= last_op and not skipping:
            stop = min(readings.positions[taken], len(types)) if taken < len(readings.positions) else len(types)
            string = types, params
            position, offset = _glide(
                turtle, string, commands, defaults.angle, stacks.turns, position, offset, stop, last_op
            )
            continue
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
            # After a stray `@`, which starts no command.
            position, offset = last, offset - commands.widths[code]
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
