"""The turtle's state, and the commands that change the state without drawing.

In these kernel parts `turtle` is one record of TURTLE, and `values` holds the parameters of the command.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector, cross, dot, load, norm, plus, rotated, scaled, store, unit
from lsys.jit.kernel import part
from lsys.turtle.commands import Op
from lsys.turtle.formats.turtle_settings import TurtleDefaults
from lsys.turtle.scanning import parameter_or

TURTLE = np.dtype(
    [
        ("position", np.float64, 3),
        ("heading", np.float64, 3),
        ("left", np.float64, 3),
        ("up", np.float64, 3),
        ("drawn_heading", np.float64, 3),  # the heading at the last segment, against which twist is measured
        ("drawn_up", np.float64, 3),  # the up vector at the last segment
        ("width", np.float64),
        ("scale", np.float64),
        ("colour", np.float64),
        ("bending", np.float64),  # the elasticity of the older form of tropism
        ("mark", np.int64),  # the last mark on the way from the start of the string to here
    ]
)
# The last angle by which one module type has turned. Most models repeat a few angles, and sines are slow.
LAST_TURN = np.dtype([("degrees", np.float64), ("sine", np.float64), ("cosine", np.float64)])

SMALLEST_TURN = 1e-6  # the sine of an angle below which two directions count as parallel
_SMALLEST_WIDTH = 1e-7
_BANK_COLOURS = 256


class TurtleAxes(NamedTuple):
    """The three directions of the turtle."""

    heading: Vector
    left: Vector
    up: Vector


def first_turtle(defaults: TurtleDefaults) -> NDArray[np.void]:
    """The turtle at the start of a string, as an array of one record."""
    turtle = np.zeros(1, TURTLE)
    turtle["heading"] = (0, 1, 0)
    turtle["left"] = (-1, 0, 0)
    turtle["up"] = (0, 0, -1)
    turtle["drawn_heading"] = turtle["heading"]
    turtle["drawn_up"] = turtle["up"]
    turtle["width"] = defaults.width
    turtle["scale"] = defaults.scale
    turtle["colour"] = defaults.colour
    turtle["bending"] = defaults.bending
    return turtle


@part
def _turned_pair(first: Vector, second: Vector, sine: float, cosine: float) -> tuple[Vector, Vector]:
    """Two of the turtle's axes after a rotation in their plane, of the first towards the second."""
    new_first = plus(scaled(first, cosine), second, times=sine)
    new_second = plus(scaled(second, cosine), first, times=-sine)
    return new_first, new_second


@part
def turn_in_place(first: Any, second: Any, sine: float, cosine: float) -> None:
    """Rotate two axes of a turtle's record in their plane, the first towards the second."""
    new_first, new_second = _turned_pair(load(first), load(second), sine, cosine)
    store(first, new_first)
    store(second, new_second)


@part
def turned_axes(axes: TurtleAxes, op: int, degrees: float, last_turn: Any) -> TurtleAxes:
    """The axes after a command of Group.TURN. `last_turn` is the record of LAST_TURN for the command's module type."""
    if degrees != last_turn["degrees"]:
        radians = degrees * math.pi / 180
        last_turn["degrees"] = degrees
        last_turn["sine"] = math.sin(radians)
        last_turn["cosine"] = math.cos(radians)
    sine = last_turn["sine"]
    cosine = last_turn["cosine"]
    heading = axes.heading
    left = axes.left
    up = axes.up
    if op == Op.TURN_LEFT:
        heading, left = _turned_pair(heading, left, sine, cosine)
    elif op == Op.TURN_RIGHT:
        heading, left = _turned_pair(heading, left, -sine, cosine)
    elif op == Op.PITCH_DOWN:
        heading, up = _turned_pair(heading, up, sine, cosine)
    elif op == Op.PITCH_UP:
        heading, up = _turned_pair(heading, up, -sine, cosine)
    elif op == Op.ROLL_RIGHT:
        left, up = _turned_pair(left, up, sine, cosine)
    elif op == Op.ROLL_LEFT:
        left, up = _turned_pair(left, up, -sine, cosine)
    return TurtleAxes(heading=heading, left=left, up=up)


@part
def remember_twist(turtle: Any) -> None:
    """Make the present axes those against which `untwist` measures twist."""
    store(turtle["drawn_heading"], load(turtle["heading"]))
    store(turtle["drawn_up"], load(turtle["up"]))


@part
def untwist(turtle: Any) -> None:
    """Carry the last segment's up vector to the present heading by the smallest rotation."""
    heading = load(turtle["heading"])
    drawn_heading = load(turtle["drawn_heading"])
    axis = cross(drawn_heading, heading)
    if norm(axis) > SMALLEST_TURN:
        angle = math.atan2(norm(axis), dot(drawn_heading, heading))
        store(turtle["up"], rotated(load(turtle["drawn_up"]), unit(axis), angle))
    store(turtle["left"], cross(heading, load(turtle["up"])))


@part
def place(turtle: Any, op: int, values: NDArray[Any]) -> None:
    """Obey a command of Group.PLACE, which sets the turtle's position or axes."""
    if op == Op.TURN_AROUND:
        turn_in_place(turtle["heading"], turtle["left"], sine=0.0, cosine=-1.0)
    elif op == Op.MOVE_TO and len(values) >= 2:
        store(turtle["position"], _vector_from(values, start=0))
    elif op == Op.ROLL_TO_LEVEL:
        _roll_to_level(turtle)
    elif op == Op.SET_HEADING and len(values) >= 2:
        _set_heading(turtle, values)


@part
def _vector_from(values: NDArray[Any], start: int) -> Vector:
    """Three parameters as a vector. The third may be missing."""
    x = np.float64(values[start])
    y = np.float64(values[start + 1])
    z = parameter_or(values, start + 2, default=0.0)
    return x, y, z


@part
def _roll_to_level(turtle: Any) -> None:
    """Roll until the left vector is horizontal. A turtle that heads straight up or down stays as it is."""
    if abs(turtle["heading"][1]) < 1:
        heading = load(turtle["heading"])
        left = unit(cross((0.0, 1.0, 0.0), heading))
        store(turtle["left"], left)
        store(turtle["up"], cross(left, heading))


@part
def _set_heading(turtle: Any, values: NDArray[Any]) -> None:
    """Set the heading from the first three parameters, and the up vector from the next three if there are any."""
    heading = _vector_from(values, start=0)
    heading = unit(heading) if norm(heading) > 0 else (0.0, 1.0, 0.0)
    store(turtle["heading"], heading)
    if len(values) >= 6:
        up = _vector_from(values, start=3)
        if norm(up) > 0 and dot(up, heading) == 0:
            store(turtle["up"], unit(up))
            store(turtle["left"], cross(heading, unit(up)))
            return
        # This vector is not perpendicular. `untwist` replaces it, unless the heading is parallel to the last segment.
        store(turtle["up"], up)
    untwist(turtle)


@part
def move_to_surface_end(turtle: Any, end: NDArray[np.float64], values: NDArray[Any]) -> None:
    """Move to a surface's end point, which is given along the left, heading and up vectors."""
    if load(end) == (0.0, 0.0, 0.0):
        return
    shift = scaled(load(turtle["left"]), end[0])
    shift = plus(shift, load(turtle["heading"]), times=end[1])
    shift = plus(shift, load(turtle["up"]), times=end[2])
    size = parameter_or(values, 0, default=1.0) * turtle["scale"]
    store(turtle["position"], plus(load(turtle["position"]), shift, times=size))


@part
def change_style(turtle: Any, op: int, values: NDArray[Any], defaults: TurtleDefaults) -> None:
    """Obey a command of Group.STYLE, which sets the width or the colour."""
    if op == Op.WIDEN:
        _change_width(turtle, values, step=defaults.width_step)
    elif op == Op.NARROW:
        _change_width(turtle, values, step=-defaults.width_step)
    elif op == Op.NEXT_COLOUR:
        _change_colour(turtle, values, step=defaults.colour_step, is_rising=True)
    elif op == Op.PREVIOUS_COLOUR:
        _change_colour(turtle, values, step=-defaults.colour_step, is_rising=False)


@part
def _change_width(turtle: Any, values: NDArray[Any], step: float) -> None:
    """Set the width to the parameter, or else add the step to the width."""
    scale = turtle["scale"]
    width = np.float64(values[0]) * scale if len(values) else turtle["width"] + step * scale
    turtle["width"] = max(width, _SMALLEST_WIDTH)


@part
def _change_colour(turtle: Any, values: NDArray[Any], step: float, is_rising: bool) -> None:
    """Set the colour to the parameter, or else add the step to the colour."""
    colour = np.trunc(np.float64(values[0])) if len(values) else turtle["colour"] + step
    turtle["colour"] = wrapped_colour(colour, is_rising)


@part
def wrapped_colour(colour: float, is_rising: bool) -> float:
    """A colour index after wrapping round.

    A command wraps only at its own end of the first 256 colours. So `;(300)` is 44, but `,(300)` reaches the next bank.
    """
    if is_rising and colour > _BANK_COLOURS - 1:
        return colour - _BANK_COLOURS
    if not is_rising and colour < 0:
        return colour + _BANK_COLOURS
    return colour


@part
def change_scale(turtle: Any, op: int, values: NDArray[Any], defaults: TurtleDefaults) -> None:
    """Obey a command of Group.SCALE. A factor of 0 is ignored."""
    factor = parameter_or(values, 0, default=defaults.scale_step)
    if op == Op.SET_SCALE:
        turtle["scale"] = parameter_or(values, 0, default=turtle["scale"])
    elif op == Op.SCALE_UP and factor != 0:
        turtle["scale"] *= factor
    elif op == Op.SCALE_DOWN and factor != 0:
        turtle["scale"] /= factor
