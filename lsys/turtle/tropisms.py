"""Tropisms and torques, which turn the turtle a little at each step forward, and the commands that control them.

In these kernel parts `turtle` is one record of TURTLE, and `elasticities` holds the present elasticity of each tropism.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector, cross, dot, load, norm, plus, rotated, store, unit
from lsys.jit.kernel import part
from lsys.turtle.commands import Op
from lsys.turtle.formats.turtle_settings import Tropism, TurtleDefaults
from lsys.turtle.scanning import parameter_or
from lsys.turtle.steering import SMALLEST_TURN, remember_twist, turn_in_place, untwist

# A Tropism in the form that kernels read.
TROPISM = np.dtype(
    [
        ("direction", np.float64, 3),
        ("angle", np.float64),
        ("elasticity", np.float64),
        ("step", np.float64),
        ("is_torque", np.bool_),
    ]
)
_SMALLEST_TORQUE_SINE = 1e-4  # a torque that is nearer than this to the heading does not roll the turtle


def tropism_array(tropisms: list[Tropism]) -> NDArray[np.void]:
    """The tropisms as an array of TROPISM."""
    array = np.empty(len(tropisms), TROPISM)
    for record, tropism in zip(array, tropisms, strict=True):
        for name, value in tropism._asdict().items():
            record[name] = value
    return array


@part
def obey_tropisms(turtle: Any, tropisms: NDArray[np.void], elasticities: NDArray[np.float64]) -> None:
    """Turn the turtle by the sum of the tropisms, and roll it by the sum of the torques. This precedes a step."""
    heading = load(turtle["heading"])
    pull = (0.0, 0.0, 0.0)
    torque = (0.0, 0.0, 0.0)
    for index in range(len(tropisms)):
        tropism = tropisms[index]
        elasticity = elasticities[index]
        direction = load(tropism["direction"])
        if tropism["is_torque"]:
            torque = plus(torque, direction, times=elasticity)
            continue
        # The target is the direction tilted by the tropism's angle, towards the present heading.
        normal = cross(heading, direction)
        normal = unit(normal) if norm(normal) >= SMALLEST_TURN / 10 else load(turtle["left"])
        pull = plus(pull, direction, times=elasticity * math.cos(tropism["angle"]))
        pull = plus(pull, cross(direction, normal), times=elasticity * math.sin(tropism["angle"]))

    if norm(cross(heading, pull)) >= SMALLEST_TURN:
        heading = _pulled(heading, pull)
        store(turtle["heading"], heading)
        untwist(turtle)

    if norm(cross(heading, unit(torque))) > _SMALLEST_TORQUE_SINE:
        pull_across_heading = cross(heading, cross(heading, torque))
        up = _pulled(load(turtle["up"]), pull_across_heading)
        store(turtle["up"], up)
        store(turtle["left"], cross(heading, up))
        remember_twist(turtle)


@part
def _pulled(vector: Vector, pull: Vector) -> Vector:
    """The vector turned towards `pull` by |vector x pull| radians, but by at most one radian."""
    axis = cross(vector, pull)
    return rotated(vector, unit(axis), angle=min(norm(axis), 1.0))


@part
def bend(turtle: Any, towards: Vector) -> None:
    """Apply the older form of tropism, which `_` controls. This follows a step."""
    for axis in (turtle["up"], turtle["left"]):
        sine = turtle["bending"] * dot(towards, load(axis))
        cosine = math.sqrt(1 - sine * sine)
        turn_in_place(turtle["heading"], axis, sine, cosine)


@part
def change_tropisms(
    turtle: Any,
    op: int,
    values: NDArray[Any],
    defaults: TurtleDefaults,
    tropisms: NDArray[np.void],
    elasticities: NDArray[np.float64],
) -> None:
    """Obey a command of Group.TROPISM, whose parameters are `values`."""
    if op == Op.SET_BENDING:
        turtle["bending"] = parameter_or(values, 0, default=turtle["bending"] + defaults.bending_step)
    elif op == Op.UNTWIST:
        untwist(turtle)
    elif op == Op.KEEP_TWIST:
        remember_twist(turtle)
    else:
        _change_elasticity(op, values, tropisms, elasticities)


@part
def _change_elasticity(
    op: int, values: NDArray[Any], tropisms: NDArray[np.void], elasticities: NDArray[np.float64]
) -> None:
    """Change the elasticity of the tropism that the first parameter numbers, from 1, if there is such a tropism."""
    number = parameter_or(values, 0, default=0.0)
    if not 1 <= number < len(tropisms) + 1:
        return
    index = int(number) - 1
    step = parameter_or(values, 1, default=tropisms[index]["step"])
    if op == Op.SET_ELASTICITY:
        elasticities[index] = parameter_or(values, 1, default=0.0)
    elif op == Op.RAISE_ELASTICITY:
        elasticities[index] += step
    elif op == Op.LOWER_ELASTICITY:
        elasticities[index] -= step
