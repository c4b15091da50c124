"""The part of a view file that steers the turtle: its defaults and its tropisms."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from lsys.errors import error
from lsys.turtle.formats.view_commands import Triple, Values


class TurtleDefaults(NamedTuple):
    """How the turtle starts, and what its commands do without a parameter."""

    angle: float = 45.0  # in degrees
    width: float = 1.0
    width_step: float = 0.0
    colour: float = 128.0
    colour_step: float = 1.0
    scale: float = 1.0
    scale_step: float = 1.0  # a factor; never 0
    # These three are for the older form of tropism, which `_` controls.
    bending: float = 0.0
    bending_step: float = 0.0
    bend_towards: Triple = (0.0, 1.0, 0.0)
    tapered: bool = True  # whether a change of width straight after a segment applies to the segment's end
    past_cut: bool = True  # whether the turtle obeys the rest of a branch after `%`


class Tropism(NamedTuple):
    """A pull that turns the turtle's heading at each step, or a torque that rolls the turtle."""

    direction: Triple  # its length is the intensity
    angle: float  # between the direction and the heading that is aimed at, in radians
    elasticity: float
    step: float  # by which `@Ti` and `@Td` change the elasticity
    is_torque: bool


# View commands, with the field of TurtleDefaults that each sets.
_NUMBER_FIELDS = {
    "angle increment": "angle",
    "line width increment": "width_step",
    "initial elasticity": "bending",
    "elasticity increment": "bending_step",
}
_SCALE_FIELDS = {"initial scale": "scale", "scale multiplier": "scale_step"}
_SWITCH_FIELDS = {"tapered lines": "tapered", "interpretation past %": "past_cut"}
DEFAULTS_COMMANDS = (*_NUMBER_FIELDS, *_SCALE_FIELDS, *_SWITCH_FIELDS, "angle factor", "tropism direction")


def read_default(defaults: TurtleDefaults, key: str, values: Values) -> TurtleDefaults:
    """The defaults after one of DEFAULTS_COMMANDS."""
    change: dict[str, Any] = {}
    if key in _NUMBER_FIELDS:
        change[_NUMBER_FIELDS[key]] = values.number()
    elif key in _SCALE_FIELDS:
        change[_SCALE_FIELDS[key]] = values.number() or 1.0
    elif key in _SWITCH_FIELDS:
        change[_SWITCH_FIELDS[key]] = values.switch()
    elif key == "angle factor":
        at = values.at()
        parts_of_circle = values.number()
        if not parts_of_circle:
            raise error(at, "the angle factor cannot be 0")
        change["angle"] = 360 / parts_of_circle
    elif key == "tropism direction":
        change["bend_towards"] = _with_length(values.direction(), 1.0)
    return defaults._replace(**change)


def read_tropism(values: Values, is_torque: bool) -> Tropism:
    """The values of a `tropism` or `torque` command: direction T, angle A, intensity I, elasticity E and step S."""
    at = values.at()
    direction = None
    numbers = {}
    for letter in values.subcommands("TAIES"):
        if letter == "T":
            direction = values.direction()
        else:
            numbers[letter] = values.number()
    if direction is None:
        raise error(at, "expected a direction, as in T: 0 -1 0")

    intensity = 1.0
    if "I" in numbers:
        # cpfg keeps the intensity within the length that the direction was written with.
        limit = math.hypot(*direction)
        intensity = max(-limit, min(numbers["I"], limit))
    return Tropism(
        direction=_with_length(direction, intensity),
        angle=math.radians(numbers.get("A", 0.0)),
        elasticity=numbers.get("E", 0.0),
        step=numbers.get("S", 0.0),
        is_torque=is_torque,
    )


def _with_length(vector: Triple, length: float) -> Triple:
    old_length = math.hypot(*vector)
    x, y, z = vector
    return x / old_length * length, y / old_length * length, z / old_length * length
