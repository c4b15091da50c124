"""Plans an animal's leg: the straight path from its place to the next thing that it comes to."""

from __future__ import annotations

import math
from typing import Any

from lsys.geometry.vectors import dot, load, minus, norm, plus, scaled, store
from lsys.jit.kernel import large_part, part

from .blade_walk import distance_to_corner, distance_to_side
from .piece_geometry import corner
from .places import footing, pace_of, stand
from .searches import Path, distance_to_ball, first_contact, first_foot
from .world_records import (
    AT_CONTACT,
    AT_CORNER,
    AT_DESTINATION,
    AT_NODE,
    AT_STEM_END,
    AT_TRIANGLE_SIDE,
    BLADE,
    ENDLESS,
    NONE,
    ON_FOOT,
    STEM,
    STEM_END,
    STEM_START,
    STEPPING,
    kind_at,
    piece_at,
    sheet_at,
    way_at,
)


@large_part
def plan_leg(world: Any, animal: Any) -> None:
    """Set an animal's velocity and the end of its leg. They follow from the rest of its record alone."""
    if animal["transit"] == ON_FOOT or (animal["transit"] == STEPPING and animal["speed"] == 0):
        stand(world, animal)
    store(animal["velocity"], (0.0, 0.0, 0.0))
    _end_leg(animal, ENDLESS, NONE, math.inf)
    pace = pace_of(world, animal)
    if animal["transit"] != ON_FOOT:
        _plan_transit(world, animal, pace)
    elif pace > 0:
        _plan_walk(world, animal)

    animal["leg_time"] = math.inf
    if animal["leg_length"] == 0:
        animal["leg_time"] = animal["since"]
    elif pace > 0:
        animal["leg_time"] = animal["since"] + animal["leg_length"] / pace


@part
def _end_leg(animal: Any, end: int, detail: int, length: float) -> None:
    animal["leg_end"] = end
    animal["leg_detail"] = detail
    animal["leg_length"] = length


@part
def _plan_transit(world: Any, animal: Any, pace: float) -> None:
    offset = minus(footing(world, animal), load(animal["origin"]))
    length = norm(offset)
    _end_leg(animal, AT_DESTINATION, NONE, length)
    if length > 0:
        store(animal["velocity"], scaled(offset, pace / length))


@part
def _plan_walk(world: Any, animal: Any) -> None:
    point = load(animal["point"])
    direction = load(animal["direction"])
    store(animal["velocity"], scaled(direction, animal["speed"]))
    if animal["surface"] == STEM:
        _plan_on_stem(world, animal)
    elif animal["surface"] == BLADE:
        _plan_on_blade(world, animal)
    else:
        way, length = first_foot(world, Path(point, direction, math.inf))
        if way != NONE:
            _end_leg(animal, AT_NODE, way, length)

    if kind_at(world, animal["kind"])["seeks_contacts"]:
        touched, length = first_contact(world, animal, Path(point, direction, animal["leg_length"]))
        if length < math.inf:
            _end_leg(animal, AT_CONTACT, touched, length)


@part
def _plan_on_stem(world: Any, animal: Any) -> None:
    stem = piece_at(world, animal["piece"])
    direction = load(animal["direction"])
    end = STEM_END if dot(direction, load(stem["normal"])) > 0 else STEM_START
    _end_leg(animal, AT_STEM_END, end, max(dot(minus(corner(stem, end), load(animal["point"])), direction), 0.0))
    widening = (stem["radii"][end] - stem["radii"][1 - end]) / stem["length"]
    store(animal["velocity"], plus(load(animal["velocity"]), load(animal["outward"]), widening * animal["speed"]))


@part
def _plan_on_blade(world: Any, animal: Any) -> None:
    triangle = piece_at(world, animal["piece"])
    path = Path(load(animal["point"]), load(animal["direction"]), math.inf)
    if animal["follows_edge"]:
        _end_leg(animal, AT_CORNER, NONE, distance_to_corner(world, animal))
    else:
        edge, length = distance_to_side(triangle, path.start, path.direction)
        _end_leg(animal, AT_TRIANGLE_SIDE, edge, length)

    index = sheet_at(world, triangle["sheet"])["first_way"]
    while index != NONE:
        way = way_at(world, index)
        if way["next"] != index:  # a node with no other way leads nowhere
            length = distance_to_ball(path, load(way["point"]), way["reach"])
            if length <= animal["leg_length"]:
                _end_leg(animal, AT_NODE, index, length)
        index = way["next_in_sheet"]
