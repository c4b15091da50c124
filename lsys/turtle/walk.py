"""The kernel that moves the turtle along a string, and hands each command to the function for its group.

The walk is the hot path of a model with queries. Its busiest indexes are made unsigned with `np.uint64`, which saves
Numba's test for a negative index.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.budget import Budget
from lsys.geometry.vectors import load, plus, store
from lsys.jit.kernel import kernel, part
from lsys.turtle.commands import GROUP_OF, CommandTable, Group, Op
from lsys.turtle.draw_commands import Canvas, draw, draw_step, taper_last_segment
from lsys.turtle.formats.turtle_settings import TurtleDefaults
from lsys.turtle.scanning import ScannedCommand, parameter_or, scan_command
from lsys.turtle.steering import (
    LAST_TURN,
    TURTLE,
    TurtleAxes,
    change_scale,
    change_style,
    first_turtle,
    move_to_surface_end,
    place,
    remember_twist,
    turned_axes,
)
from lsys.turtle.tropisms import bend, change_tropisms, obey_tropisms


class WalkSettings(NamedTuple):
    """What is the same in every walk of one model."""

    commands: CommandTable
    defaults: TurtleDefaults
    tropisms: NDArray[np.void]  # of TROPISM
    surface_ends: NDArray[np.float64]  # by code: the end point of the surface of that name, or zeros


class Stacks(NamedTuple):
    """The working memory of a walk. Row 0 of each stack holds the state at the start."""

    turtles: NDArray[np.void]  # of TURTLE, by depth of branch
    elasticities: NDArray[np.float64]  # by depth of branch, and then by tropism
    subsystem_scales: NDArray[np.float64]  # by depth of sub-L-system
    last_turns: NDArray[np.void]  # of LAST_TURN, by code; a cache and not a stack


class Readings(NamedTuple):
    """The vectors that a walk is to read from the turtle, each just before the module at its position."""

    positions: NDArray[np.int32]  # sorted
    ops: NDArray[np.int32]  # the query whose vector is wanted; any other Op reads (width, scale, 0)
    vectors: NDArray[np.float64]  # the results


class _StringPlace(NamedTuple):
    """A place in a string."""

    position: int  # among the modules
    offset: int  # among the parameters


def allocate_stacks(settings: WalkSettings, branch_depth: int, subsystem_depth: int, budget: Budget) -> Stacks:
    """Stacks with room for branches and sub-L-systems that are nested so deeply."""
    turtles = budget.allocate(branch_depth + 1, TURTLE)
    turtles[:1] = first_turtle(settings.defaults)

    # The spare column keeps the array from being empty in a model without tropisms.
    elasticity_row = np.dtype((np.float64, (len(settings.tropisms) + 1,)))
    elasticities = budget.allocate(branch_depth + 1, elasticity_row)
    elasticities[0, :-1] = settings.tropisms["elasticity"]

    subsystem_scales = budget.allocate(subsystem_depth + 1, np.dtype(np.float64))
    subsystem_scales[0] = settings.defaults.scale

    last_turns = np.empty(len(settings.commands.widths), LAST_TURN)
    last_turns["degrees"] = np.nan  # which equals no angle
    return Stacks(turtles=turtles, elasticities=elasticities, subsystem_scales=subsystem_scales, last_turns=last_turns)


@kernel
def walk(
    types: NDArray[Any],
    params: NDArray[Any],
    settings: WalkSettings,
    stacks: Stacks,
    readings: Readings,
    canvas: Canvas,
) -> None:
    """Move the turtle along the string, take the readings, and draw on the canvas if the canvas is in use."""
    commands = settings.commands
    here = _StringPlace(position=0, offset=0)
    depth = 0  # of branches
    subsystem_depth = 0
    readings_taken = 0
    cut_depth = 0  # 1 in a branch whose rest is skipped, more in the branches inside that one, and otherwise 0
    is_tapering = False  # a change of width still applies to the end of the last segment

    while here.position < len(types):
        turtle = stacks.turtles[depth]
        readings_taken = _take_readings(turtle, readings, readings_taken, here.position)

        # Two fast paths take the commonest commands, which have one symbol.
        code = types[np.uint64(here.position)]
        group = commands.groups[code]
        if cut_depth == 0 and group == Group.BRANCH:
            depth = _change_branch(commands.ops[0, code], stacks, depth, tropism_count=len(settings.tropisms))
            here = _StringPlace(position=here.position + 1, offset=here.offset + commands.widths[code])
            is_tapering = False
            continue
        steps_are_simple = not canvas.is_used and len(settings.tropisms) == 0 and turtle["bending"] == 0
        if cut_depth == 0 and _is_simple(group, steps_are_simple):
            stop = len(types)
            if readings_taken < len(readings.positions):
                stop = min(readings.positions[readings_taken], stop)
            here = _run_simple_commands(
                turtle,
                types,
                params,
                commands,
                settings.defaults.angle,
                stacks.last_turns,
                here,
                stop,
                steps_are_simple,
            )
            continue

        # The general path.
        command = scan_command(types, commands, here.position, here.offset)
        here = _StringPlace(position=command.last + 1, offset=command.offset + commands.widths[command.code])
        op = command.op
        group = GROUP_OF[np.uint64(op)]
        values = params[command.offset : command.offset + commands.arities[command.code]]

        if cut_depth > 0:
            if op == Op.PUSH:
                cut_depth += 1
            elif op == Op.POP:
                cut_depth -= 1
        if cut_depth > 0 or group == Group.NOTHING or group == Group.QUERY:
            continue

        # These two groups do not end the tapering.
        if group == Group.TURN:
            # A turn comes here only after an `@` that starts no command. Read the turn again without the `@`.
            here = _StringPlace(position=command.last, offset=command.offset)
            continue
        if group == Group.STYLE:
            change_style(turtle, op, values, settings.defaults)
            if is_tapering:
                taper_last_segment(canvas, turtle)
            continue

        is_tapering = False
        if group == Group.DRAW or group == Group.MOVE:
            _step(turtle, command, values, settings, stacks.elasticities[depth], canvas)
            is_tapering = canvas.is_used and group == Group.DRAW and settings.defaults.tapered
        elif group == Group.BRANCH:  # after an `@` that starts no command, or at the end of a cut
            depth = _change_branch(op, stacks, depth, tropism_count=len(settings.tropisms))
        elif group == Group.PLACE:
            place(turtle, op, values)
        elif group == Group.SCALE:
            change_scale(turtle, op, values, settings.defaults)
        elif group == Group.TROPISM:
            change_tropisms(turtle, op, values, settings.defaults, settings.tropisms, stacks.elasticities[depth])
        elif group == Group.SUBSYSTEM:
            subsystem_depth = _change_subsystem(turtle, op, values, stacks.subsystem_scales, subsystem_depth)
        elif group == Group.CUT:
            if _cuts_branch(op, values, settings.defaults):
                cut_depth = 1
        elif group == Group.POLYGON or group == Group.SPHERE or group == Group.DISC or group == Group.MARK:
            if canvas.is_used:
                draw(canvas, turtle, command, values)
            if op == Op.SURFACE:
                move_to_surface_end(turtle, settings.surface_ends[command.code], values)

    _take_readings(stacks.turtles[depth], readings, readings_taken, position=len(types))


@part
def _take_readings(turtle: Any, readings: Readings, taken: int, position: int) -> int:
    """Take the readings that are due up to a position. `taken` is their number so far; the new number is returned."""
    while taken < len(readings.positions) and readings.positions[taken] <= position:
        op = readings.ops[taken]
        if op == Op.POSITION:
            vector = load(turtle["position"])
        elif op == Op.HEADING:
            vector = load(turtle["heading"])
        elif op == Op.LEFT:
            vector = load(turtle["left"])
        elif op == Op.UP:
            vector = load(turtle["up"])
        else:
            vector = (turtle["width"], turtle["scale"], 0.0)
        store(readings.vectors[taken], vector)
        taken += 1
    return taken


@part
def _is_simple(group: int, steps_are_simple: bool) -> bool:
    """Whether a command of this group does nothing, only turns, or is a step that neither draws nor bends."""
    if group == Group.NOTHING or group == Group.TURN:
        return True
    return steps_are_simple and (group == Group.DRAW or group == Group.MOVE)


@part
def _run_simple_commands(
    turtle: Any,
    types: NDArray[Any],
    params: NDArray[Any],
    commands: CommandTable,
    default_angle: float,
    last_turns: NDArray[np.void],
    start: _StringPlace,
    stop: int,
    steps_are_simple: bool,
) -> _StringPlace:
    """Obey simple commands until another command comes or the position `stop` is reached, and return that place.

    The turtle's position and axes stay in local variables, and so in the processor's registers.
    """
    position = start.position
    offset = start.offset
    point = load(turtle["position"])
    axes = TurtleAxes(heading=load(turtle["heading"]), left=load(turtle["left"]), up=load(turtle["up"]))
    scale = turtle["scale"]

    while position < stop:
        code = types[np.uint64(position)]
        group = commands.groups[code]
        has_parameter = commands.arities[code] > 0
        if group == Group.TURN:
            degrees = np.float64(params[np.uint64(offset)]) if has_parameter else default_angle
            axes = turned_axes(axes, commands.ops[0, code], degrees, last_turns[code])
        elif steps_are_simple and (group == Group.DRAW or group == Group.MOVE):
            length = params[np.uint64(offset)] if has_parameter else 1.0
            point = plus(point, axes.heading, times=length * scale)
            if group == Group.DRAW:
                store(turtle["drawn_heading"], axes.heading)
                store(turtle["drawn_up"], axes.up)
        elif group != Group.NOTHING:
            break
        position += 1
        offset += commands.widths[code]

    store(turtle["position"], point)
    store(turtle["heading"], axes.heading)
    store(turtle["left"], axes.left)
    store(turtle["up"], axes.up)
    return _StringPlace(position=position, offset=offset)


@part
def _step(
    turtle: Any,
    command: ScannedCommand,
    values: NDArray[Any],
    settings: WalkSettings,
    elasticities: NDArray[np.float64],
    canvas: Canvas,
) -> None:
    """Step forward, with tropisms and drawing."""
    if len(settings.tropisms):
        obey_tropisms(turtle, settings.tropisms, elasticities)
    start = load(turtle["position"])
    length = parameter_or(values, 0, default=1.0) * turtle["scale"]
    store(turtle["position"], plus(start, load(turtle["heading"]), times=length))
    if turtle["bending"] != 0:
        bend(turtle, settings.defaults.bend_towards)
    if GROUP_OF[command.op] == Group.DRAW:
        remember_twist(turtle)
    if canvas.is_used:
        draw_step(canvas, turtle, command, start)


@part
def _change_branch(op: int, stacks: Stacks, depth: int, tropism_count: int) -> int:
    """Begin or end a branch, and return the new depth. A `]` that has no `[` does nothing."""
    if op == Op.PUSH:
        stacks.turtles[depth + 1] = stacks.turtles[depth]
        for tropism in range(tropism_count):
            stacks.elasticities[depth + 1, tropism] = stacks.elasticities[depth, tropism]
        return depth + 1
    if op == Op.POP:
        return max(depth - 1, 0)
    return depth


@part
def _change_subsystem(turtle: Any, op: int, values: NDArray[Any], scales: NDArray[np.float64], depth: int) -> int:
    """Enter or leave a sub-L-system, and return the new depth. Its scale is relative to the scale of its caller."""
    old_scale = scales[depth]
    if op == Op.ENTER_SUBSYSTEM:
        depth += 1
        scales[depth] = old_scale * parameter_or(values, 1, default=1.0)
    elif op == Op.LEAVE_SUBSYSTEM and depth > 0:
        depth -= 1
    else:
        return depth
    turtle["scale"] = scales[depth]
    if old_scale != 0:
        turtle["width"] *= scales[depth] / old_scale
    return depth


@part
def _cuts_branch(op: int, values: NDArray[Any], defaults: TurtleDefaults) -> bool:
    """Whether a command makes the turtle skip the rest of the branch."""
    if op == Op.CUT:
        return not defaults.past_cut
    if op == Op.CUT_IF:
        return parameter_or(values, 0, default=0.0) == 1
    return False
