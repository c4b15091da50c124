"""The turtle's state, and the commands that change it without drawing."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector, cross, dot, load, norm, plus, rotated, scaled, store, unit
from lsys.jit.kernel import part
from lsys.turtle.commands import Op
from lsys.turtle.formats.view_file import Defaults

TURTLE = np.dtype(
    [
        *((name, np.float64, 3) for name in ("position", "heading", "left", "up")),
        *((name, np.float64, 3) for name in ("drawn_heading", "drawn_up")),  # as they were for the last segment
        *((name, np.float64) for name in ("width", "scale", "colour", "bending")),
        ("mark", np.int64),  # the last one on the way from the start of the string to here
    ]
)
TROPISM = np.dtype(
    [("direction", np.float64, 3), *((n, np.float64) for n in ("angle", "elasticity", "step")), ("is_torque", np.bool_)]
)
_THINNEST = 1e-7
_NO_TURN = 1e-6


@part
def turned(a: Vector, b: Vector, sine: float, cosine: float) -> tuple[Vector, Vector]:
    """Two of the turtle's axes, rotated in their plane, the first towards the second."""
    return plus(scaled(a, cosine), b, sine), plus(scaled(b, cosine), a, -sine)


@part
def turn(towards: Any, away: Any, sine: float, cosine: float) -> None:
    a, b = turned(load(towards), load(away), sine, cosine)
    store(towards, a)
    store(away, b)


@part
def remember_twist(turtle: Any) -> None:
    store(turtle["drawn_heading"], load(turtle["heading"]))
    store(turtle["drawn_up"], load(turtle["up"]))


@part
def _untwist(turtle: Any) -> None:
    """Carry the last segment's up vector to the present heading by the smallest rotation."""
    heading, before = load(turtle["heading"]), load(turtle["drawn_heading"])
    axis = cross(before, heading)
    if norm(axis) > _NO_TURN:
        store(turtle["up"], rotated(load(turtle["drawn_up"]), unit(axis), math.atan2(norm(axis), dot(before, heading))))
    store(turtle["left"], cross(heading, load(turtle["up"])))


@part
def _pulled(v: Vector, pull: Vector) -> Vector:
    """`v` turned towards `pull` by |v x pull| radians, at most one."""
    axis = cross(v, pull)
    return rotated(v, unit(axis), min(norm(axis), 1.0))


@part
def obey_tropisms(turtle: Any, tropisms: NDArray[np.void], elasticities: NDArray[np.float64]) -> None:
    """Before each step forward."""
    heading = load(turtle["heading"])
    pull = torque = (0.0, 0.0, 0.0)
    for index in range(len(tropisms)):
        tropism, elasticity = tropisms[index], elasticities[index]
        direction = load(tropism["direction"])
        if tropism["is_torque"]:
            torque = plus(torque, direction, elasticity)
            continue
        # The target is the direction tilted by the tropism's angle, towards the present heading.
        normal = cross(heading, direction)
        normal = unit(normal) if norm(normal) >= _NO_TURN / 10 else load(turtle["left"])
        pull = plus(pull, direction, elasticity * math.cos(tropism["angle"]))
        pull = plus(pull, cross(direction, normal), elasticity * math.sin(tropism["angle"]))
    if norm(cross(heading, pull)) >= _NO_TURN:
        heading = _pulled(heading, pull)
        store(turtle["heading"], heading)
        _untwist(turtle)
    if norm(cross(heading, unit(torque))) > 1e-4:
        store(turtle["up"], _pulled(load(turtle["up"]), cross(heading, cross(heading, torque))))
        store(turtle["left"], cross(heading, load(turtle["up"])))
        remember_twist(turtle)


@part
def bend(turtle: Any, towards: Vector) -> None:
    """The older form of tropism, after each step forward."""
    for axis in (turtle["up"], turtle["left"]):
        sine = turtle["bending"] * dot(towards, load(axis))
        turn(turtle["heading"], axis, sine, math.sqrt(1 - sine * sine))


@part
def _triple(values: NDArray[Any], start: int) -> Vector:
    third = np.float64(values[start + 2]) if len(values) > start + 2 else 0.0
    return np.float64(values[start]), np.float64(values[start + 1]), third


@part
def orient(turtle: Any, op: int, values: NDArray[Any]) -> None:
    """Commands that set the turtle's position or axes outright."""
    if op == Op.TURN_AROUND:
        turn(turtle["heading"], turtle["left"], 0.0, -1.0)
    elif op == Op.JUMP and len(values) >= 2:
        store(turtle["position"], _triple(values, 0))
    elif op == Op.LEVEL and abs(turtle["heading"][1]) < 1:
        left = unit(cross((0.0, 1.0, 0.0), load(turtle["heading"])))
        store(turtle["left"], left)
        store(turtle["up"], cross(left, load(turtle["heading"])))
    elif op == Op.HEAD and len(values) >= 2:
        heading = _triple(values, 0)
        heading = unit(heading) if norm(heading) > 0 else (0.0, 1.0, 0.0)
        store(turtle["heading"], heading)
        if len(values) >= 6:
            up = _triple(values, 3)
            usable = norm(up) > 0 and dot(up, heading) == 0
            store(turtle["up"], unit(up) if usable else up)
            if usable:
                store(turtle["left"], cross(heading, unit(up)))
                return
        _untwist(turtle)


@part
def wrapped(colour: float, is_rising: bool) -> float:
    """Each command wraps round at its own end of the first 256 colours only, so `,(300)` reaches the next bank."""
    if is_rising:
        return colour - 256 if colour > 255 else colour
    return colour + 256 if colour < 0 else colour


@part
def pass_surface(turtle: Any, end: NDArray[np.float64], values: NDArray[Any]) -> None:
    """Move to a surface's end point, which is given along the left, heading and up vectors."""
    if load(end) != (0.0, 0.0, 0.0):
        reach = plus(scaled(load(turtle["left"]), end[0]), load(turtle["heading"]), end[1])
        size = (values[0] if len(values) else 1.0) * turtle["scale"]
        store(turtle["position"], plus(load(turtle["position"]), plus(reach, load(turtle["up"]), end[2]), size))


@part
def adjust(turtle: Any, op: int, values: NDArray[Any], defaults: Defaults) -> None:
    """Commands for width, colour and scale."""
    given = len(values) > 0
    value = np.float64(values[0]) if given else 0.0
    if op == Op.WIDEN or op == Op.NARROW:
        step = defaults.width_step * turtle["scale"] * (1 if op == Op.WIDEN else -1)
        turtle["width"] = max(value * turtle["scale"] if given else turtle["width"] + step, _THINNEST)
    elif op == Op.NEXT_COLOUR or op == Op.PREVIOUS_COLOUR:
        step = defaults.colour_step * (1 if op == Op.NEXT_COLOUR else -1)
        colour = np.trunc(value) if given else turtle["colour"] + step
        turtle["colour"] = wrapped(colour, op == Op.NEXT_COLOUR)
    elif op == Op.SCALE:
        turtle["scale"] = value if given else turtle["scale"]
    elif value != 0 or not given:
        factor = value if given else defaults.scale_step
        turtle["scale"] = turtle["scale"] * factor if op == Op.SCALE_UP else turtle["scale"] / factor


@part
def stiffen(
    turtle: Any,
    op: int,
    values: NDArray[Any],
    defaults: Defaults,
    tropisms: NDArray[np.void],
    elasticities: NDArray[np.float64],
) -> None:
    """Commands for tropisms."""
    if op == Op.BENDING:
        turtle["bending"] = values[0] if len(values) else turtle["bending"] + defaults.bending_step
    elif op == Op.UNTWIST:
        _untwist(turtle)
    elif op == Op.KEEP_TWIST:
        remember_twist(turtle)
    elif len(values) and 1 <= values[0] < len(tropisms) + 1:
        index = int(values[0]) - 1
        if op == Op.SET_ELASTICITY:
            elasticities[index] = values[1] if len(values) > 1 else 0.0
        else:
            step = values[1] if len(values) > 1 else tropisms[index]["step"]
            elasticities[index] += step if op == Op.RAISE_ELASTICITY else -step
