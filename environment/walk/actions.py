"""The actions by which an animal changes its course, and the step from one way to another at a node.

Each function needs an animal whose record has been brought to the present by `catch_up`.
"""

from __future__ import annotations

import math
from typing import Any

from lsys.geometry.vectors import Vector, dot, load, minus, norm, plus, rotated, scaled, store, unit
from lsys.jit.kernel import large_part, part

from .flights import aim_flight, take_off
from .piece_geometry import UPWARDS, corner, distance, inward_normal, is_stem, nearest_point, next_corner, perpendicular
from .places import heading_of, is_airborne, set_place, side_of, stand
from .world_records import (
    BLADE,
    FLYING_TO_ORGAN,
    FLYING_TO_POINT,
    GROUND,
    NONE,
    ON_FOOT,
    ONTO_BLADE,
    ONTO_GROUND,
    STEM,
    STEM_START,
    STEPPING,
    piece_at,
    sheet_at,
    way_at,
)

_ROUNDING = 1e-9
_TIE_BREAK = 1e-3  # the weight of a second direction, which decides a side if the first is level


@part
def reverse(animal: Any) -> None:
    store(animal["direction"], scaled(load(animal["direction"]), -1.0))


@large_part
def turn(world: Any, animal: Any, degrees: float) -> None:
    """Turn to the left. On a stem, only a turn of more than 90 degrees has an effect, and a fall cannot be steered."""
    angle = math.radians(degrees)
    if animal["transit"] == FLYING_TO_POINT or animal["transit"] == FLYING_TO_ORGAN:
        start = load(animal["origin"])
        goal = load(animal["goal"]) if animal["transit"] == FLYING_TO_POINT else load(animal["point"])
        store(animal["goal"], plus(start, rotated(minus(goal, start), UPWARDS, angle), 1.0))
        aim_flight(world, animal)
    elif is_airborne(animal):
        return
    elif animal["surface"] == STEM:
        if math.cos(angle) < -_ROUNDING:
            reverse(animal)
    else:
        _face(animal, rotated(load(animal["direction"]), load(animal["outward"]), angle))


@part
def _face(animal: Any, direction: Vector) -> None:
    """On a blade or on the ground, take the direction that is nearest to this one."""
    store(animal["direction"], perpendicular(direction, load(animal["outward"]), load(animal["direction"])))
    animal["follows_edge"] = 0


@large_part
def turn_towards(animal: Any, direction: Vector) -> None:
    """Head as nearly in a direction as the surface allows. If it allows no better way, the course stays."""
    if is_airborne(animal):
        return
    if animal["surface"] != STEM:
        _face(animal, direction)
    elif dot(direction, load(animal["direction"])) < -_ROUNDING * norm(direction):
        reverse(animal)


@part
def set_heading(world: Any, animal: Any, degrees: float) -> None:
    turn(world, animal, degrees - heading_of(world, animal))


@large_part
def inward_at_edge(world: Any, animal: Any) -> Vector:
    """The direction straight back from the edge or the stem's end at which an animal stands."""
    piece = piece_at(world, animal["piece"])
    if is_stem(piece):
        return scaled(load(piece["normal"]), 1.0 if animal["edge"] == STEM_START else -1.0)
    return inward_normal(piece, animal["edge"])


@part
def aim(world: Any, animal: Any, degrees: float) -> None:
    if animal["edge"] != NONE:
        store(animal["direction"], inward_at_edge(world, animal))
        turn(world, animal, degrees)


@part
def reflect(world: Any, animal: Any) -> None:
    """Mirror the direction of an animal that would walk off the edge at which it stands."""
    if animal["edge"] == NONE or animal["follows_edge"]:
        return
    inward = inward_at_edge(world, animal)
    direction = load(animal["direction"])
    if dot(direction, inward) >= 0:
        return
    if animal["surface"] == STEM:
        reverse(animal)
    else:
        _face(animal, plus(direction, inward, -2 * dot(direction, inward)))


@part
def follow_edge(world: Any, animal: Any) -> None:
    """Walk along the outline, in the direction that needs the smaller turn."""
    if animal["edge"] == NONE or animal["surface"] != BLADE:
        return
    triangle = piece_at(world, animal["piece"])
    tangent = unit(minus(next_corner(triangle, animal["edge"]), corner(triangle, animal["edge"])))
    store(animal["direction"], scaled(tangent, math.copysign(1.0, dot(tangent, load(animal["direction"])))))
    animal["follows_edge"] = 1


@large_part
def flip(world: Any, animal: Any) -> None:
    """Go to the other side of a blade or a stem. An animal in the air will land on the other side."""
    if animal["surface"] == STEM or animal["surface"] == BLADE:
        store(animal["outward"], scaled(load(animal["outward"]), -1.0))
        if animal["transit"] == ON_FOOT:
            stand(world, animal)


@part
def set_side(world: Any, animal: Any, side: float) -> None:
    if not is_airborne(animal) and side_of(world, animal) != side:
        flip(world, animal)


@part
def cross_to(world: Any, animal: Any, piece: int) -> None:
    """Step over to the nearest point of a piece, or of the ground for NONE."""
    start = load(animal["origin"])
    point = start
    outward = load(animal["outward"])
    if piece != NONE:
        point = nearest_point(piece_at(world, piece), start)
        # Where the organs lie edge to edge, the animal's own side decides.
        outward = plus(unit(minus(start, point)), outward, _TIE_BREAK)
    set_place(world, animal, piece, point, load(animal["direction"]), outward)
    animal["transit"] = STEPPING


@part
def fly_to_point(world: Any, animal: Any, goal: Vector) -> None:
    take_off(world, animal, FLYING_TO_POINT)
    store(animal["goal"], goal)
    aim_flight(world, animal)


@large_part
def direction_of_way(world: Any, animal: Any, way: Any) -> Vector:
    """The direction in which an animal sets out on a way: along a stem, to a blade's middle, or away from a foot."""
    if way["leads"] == ONTO_GROUND:
        return perpendicular(load(animal["outward"]), UPWARDS, load(animal["direction"]))
    piece = piece_at(world, way["piece"])
    normal = load(piece["normal"])
    if way["is_floor"]:
        return perpendicular(load(animal["outward"]), normal, load(animal["direction"]))
    if way["leads"] == ONTO_BLADE:
        to_middle = minus(load(sheet_at(world, piece["sheet"])["centre"]), load(way["point"]))
        return perpendicular(to_middle, normal, load(animal["direction"]))
    return scaled(normal, 1.0 if way["leads"] == STEM_START else -1.0)


@large_part
def take_way(world: Any, animal: Any, index: int) -> None:
    """Put an animal at the start of a way. It keeps to the side on which it has come."""
    way = way_at(world, index)
    old_point = load(animal["point"])
    old_direction = load(animal["direction"])
    outward = load(animal["outward"])
    direction = direction_of_way(world, animal, way)
    point = load(way["point"])
    if way["leads"] == ONTO_GROUND:
        point = plus(point, direction, way["reach"])
    elif animal["surface"] == GROUND:
        outward = plus(minus(old_point, point), outward, way["reach"])
    elif way["leads"] == ONTO_BLADE:
        # Where that does not decide, an animal that climbs straight into a level blade arrives under it, and one
        # on the far side of the stem comes round on top.
        outward = plus(outward, old_direction, -_TIE_BREAK * dot(outward, direction))
    else:
        # The smallest rotation from the old direction to the new one equals this reflection.
        halfway = plus(old_direction, direction, 1.0)
        if dot(halfway, halfway) > _ROUNDING:
            outward = plus(outward, halfway, -2 * dot(outward, halfway) / dot(halfway, halfway))
    set_place(world, animal, way["piece"], point, direction, outward)

    size = way["reach"] if way["leads"] == ONTO_GROUND else piece_at(world, way["piece"])["length"]
    if distance(old_point, point) > _ROUNDING * size:
        animal["transit"] = STEPPING
    else:
        stand(world, animal)
