"""Falls and straight flights. Where each will end is worked out when it starts, and again if the plant changes."""

from __future__ import annotations

import math
from typing import Any

from lsys.geometry.vectors import Vector, load, minus, norm, plus, scaled, store, unit
from lsys.jit.kernel import large_part, part

from .piece_geometry import UPWARDS, corner, is_stem, nearest_point
from .places import facing, is_airborne, set_place
from .requests import draw
from .searches import Path, first_blade, piece_within_gap
from .world_records import (
    AIR,
    AIR_ROW,
    BLADE,
    FALLING,
    FLYING_TO_ORGAN,
    FLYING_TO_POINT,
    NONE,
    STEM,
    organ_at,
    piece_at,
)

_DOWNWARDS = (0.0, -1.0, 0.0)
_OWN_SIDE = 1e-7


@large_part
def take_off(world: Any, animal: Any, transit: int) -> None:
    """The blade that an animal leaves does not stop this fall or flight, so it can drop from a leaf's upper side."""
    if is_airborne(animal):
        store(animal["direction"], facing(animal)[0])
        if animal["transit"] != FALLING:
            animal["left_organ"] = 0
        hover_at(animal, load(animal["origin"]))
    elif animal["surface"] == BLADE:
        animal["left_organ"] = organ_at(world, animal["organ"])["number"]
    else:
        animal["left_organ"] = 0
    animal["transit"] = transit


@large_part
def aim_fall(world: Any, animal: Any) -> bool:
    """Find where a falling animal will land. False if there is nothing below it."""
    if animal["transit"] == FLYING_TO_POINT:  # the flight has ended in the air
        animal["left_organ"] = 0
    start = load(animal["origin"])
    if animal["surface"] == STEM:  # its feet may be in the blade on which the stem lies
        start = (start[0], max(start[1], animal["point"][1]), start[2])
    depth = max(start[1], 0.0) if world["has_ground"] else math.inf
    left_organ = animal["left_organ"]
    blade, depth = first_blade(world, Path(start, _DOWNWARDS, depth), left_organ, left_organ == 0)
    animal["transit"] = FALLING
    if depth == math.inf:
        hover_at(animal, start)
        return False
    set_place(world, animal, blade, plus(start, _DOWNWARDS, depth), load(animal["direction"]), UPWARDS)
    return True


@part
def hover_at(animal: Any, point: Vector) -> None:
    """Give an animal a place in the air."""
    store(animal["point"], point)
    animal["surface"] = AIR
    animal["organ"] = AIR_ROW
    animal["piece"] = NONE
    animal["edge"] = NONE
    animal["follows_edge"] = 0


@large_part
def aim_flight(world: Any, animal: Any) -> None:
    """Find where a flight to the animal's goal ends: on a blade or the ground on the way, or at the goal."""
    start = load(animal["origin"])
    goal = load(animal["goal"])
    offset = minus(goal, start)
    length = norm(offset)
    direction = unit(offset) if length > 0 else load(animal["direction"])
    # It lands on the side from which it comes. If it flies along a blade, it keeps its side.
    backwards = plus(scaled(unit(offset), -1.0), load(animal["outward"]), _OWN_SIDE)
    animal["transit"] = FLYING_TO_POINT
    goes_underground = world["has_ground"] and goal[1] < 0 and direction[1] < 0
    if goes_underground:
        length = max(start[1], 0.0) / -direction[1]

    blade, length = first_blade(world, Path(start, direction, length), animal["left_organ"], False)
    if blade != NONE or goes_underground:
        set_place(world, animal, blade, plus(start, direction, length), direction, backwards)
        return
    piece = piece_within_gap(world, goal)
    if piece != NONE:
        set_place(world, animal, piece, nearest_point(piece_at(world, piece), goal), direction, backwards)
    elif world["has_ground"] and goal[1] <= world["gap"]:
        set_place(world, animal, NONE, goal, direction, UPWARDS)
    else:
        hover_at(animal, goal)


@large_part
def random_point(world: Any, animal: Any, row: int) -> tuple[int, Vector]:
    """A piece of an organ and a point on it, so that equal areas are equally likely."""
    organ = organ_at(world, row)
    share = draw(world, animal)
    low = int(organ["first_piece"])
    high = int(organ["end_piece"]) - 1
    while low < high:
        middle = (low + high) // 2
        if piece_at(world, middle)["area_sum"] <= share:
            low = middle + 1
        else:
            high = middle

    piece = piece_at(world, low)
    start = corner(piece, 0)
    first = draw(world, animal)
    if is_stem(piece):
        return low, plus(start, minus(corner(piece, 1), start), _share_on_cone(piece, first))
    second = draw(world, animal)
    if first + second > 1:  # fold the other half of the parallelogram back
        first = 1 - first
        second = 1 - second
    return low, plus(plus(start, minus(corner(piece, 1), start), first), minus(corner(piece, 2), start), second)


@part
def _share_on_cone(stem: Any, area_share: float) -> float:
    """The share of a stem's length that has this share of its area. More of the area is at the thick end."""
    start: float = stem["radii"][0]
    end: float = stem["radii"][1]
    radius = math.sqrt(start * start + area_share * (end * end - start * start))
    if start + radius == 0:
        return area_share
    return area_share * (start + end) / (start + radius)


@part
def fly_to_organ(world: Any, animal: Any, row: int) -> None:
    """Start a flight to a random place of an organ, on the side that faces the animal. Nothing stops it."""
    take_off(world, animal, FLYING_TO_ORGAN)
    piece, point = random_point(world, animal, row)
    offset = minus(point, load(animal["origin"]))
    set_place(world, animal, piece, point, offset, scaled(offset, -1.0))
