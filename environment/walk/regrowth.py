"""Moves the animals to a new map, when organs have grown, moved, been eaten or been shed."""

from __future__ import annotations

import math
from typing import Any

from lsys.geometry.vectors import Vector, cross, dot, load, minus, plus, scaled, store
from lsys.jit.addresses import record_at
from lsys.jit.kernel import large_part, part

from .acquaintances import refile_acquaintances
from .blade_walk import return_to_outline
from .bookkeeping import queue_all, recount
from .flights import aim_fall, aim_flight, hover_at
from .legs import plan_leg
from .meetings import forget_parted_pairs
from .piece_geometry import corner, distance, is_stem, nearest_point, share_along, winding
from .places import catch_up, has_surface, is_airborne, nearest_in_organ, set_place
from .requests import Need, ask_python, has_failed
from .world_records import (
    BLADE,
    FALLING,
    FLYING_TO_POINT,
    GROUND,
    HEIR,
    NO_ANIMAL,
    NONE,
    ORGAN,
    PIECE,
    STEPPING,
    animal_at,
    organ_at,
    piece_at,
)

_ASTRAY = 1e-2  # an animal that is further than this share of its piece from it is not on that piece
_FLAT = 1e-6  # an organ that is thinner than this share of its size has no extent in that direction


@large_part
def move_to_new_map(world: Any) -> None:
    """`world` has the new map with empty counts, the old pieces and organs, and the heir of each old organ.

    `resume` must follow.
    """
    slot = world["oldest"]
    while slot != NO_ANIMAL and not has_failed(world):
        animal = animal_at(world, slot)
        changes = animal["changes"]  # those of its main production, which are settled later
        catch_up(world, animal)
        if not _move(world, animal):
            ask_python(world, Need.NOTHING_BELOW.value, slot)
        animal["changes"] = changes
        slot = animal["younger"]


@large_part
def resume(world: Any) -> None:
    """Count all animals, plan their legs and queue their events. The counts must be empty."""
    slot = world["oldest"]
    while slot != NO_ANIMAL:
        animal = animal_at(world, slot)
        animal["counted_on"] = NONE
        plan_leg(world, animal)
        recount(world, animal)
        slot = animal["younger"]
    refile_acquaintances(world)
    forget_parted_pairs(world)
    queue_all(world)


@part
def find_pieces_again(world: Any) -> None:
    """After a checkpoint, another machine or release may have cut a blade into other triangles."""
    slot = world["oldest"]
    while slot != NO_ANIMAL:
        animal = animal_at(world, slot)
        slot = animal["younger"]
        if animal["surface"] > BLADE:
            continue
        point = load(animal["point"])
        piece = piece_at(world, animal["piece"])
        is_right_surface = is_stem(piece) != (animal["surface"] == BLADE)
        if not is_right_surface or distance(nearest_point(piece, point), point) > _ASTRAY * piece["length"]:
            index = nearest_in_organ(world, animal["organ"], point, animal["surface"])
            point = nearest_point(piece_at(world, index), point)
            set_place(world, animal, index, point, load(animal["direction"]), load(animal["outward"]))


@part
def _move(world: Any, animal: Any) -> bool:
    """False if the animal must fall, and there is nothing below it."""
    if animal["transit"] == FLYING_TO_POINT:
        aim_flight(world, animal)
        return True
    if animal["transit"] == FALLING:
        return aim_fall(world, animal)
    if animal["surface"] == GROUND:
        return True

    heir = record_at(world["heirs"], animal["organ"], HEIR)
    old_organ = record_at(world["old_organs"], animal["organ"], ORGAN)
    if heir["organ"] == NONE or not has_surface(world, heir["organ"]):
        if is_airborne(animal):
            hover_at(animal, load(animal["origin"]))
        animal["left_organ"] = 0
        return aim_fall(world, animal)
    organ = organ_at(world, heir["organ"])
    if heir["has_same_pieces"] == NONE:
        heir["has_same_pieces"] = _has_same_pieces(world, old_organ, organ)
    old_point = load(animal["point"])
    follows_edge = animal["follows_edge"]
    if heir["has_same_pieces"]:
        _move_with_piece(world, animal, old_organ, organ)
    else:
        _move_with_box(world, animal, old_organ, heir["organ"])
        if follows_edge and animal["surface"] == BLADE:
            return_to_outline(world, animal)
    shift = minus(load(animal["point"]), old_point)
    if animal["transit"] == STEPPING:
        store(animal["origin"], plus(load(animal["origin"]), shift, 1.0))
    if not is_airborne(animal):
        store(animal["previous"], plus(load(animal["previous"]), shift, 1.0))
    return True


@part
def _has_same_pieces(world: Any, old_organ: Any, organ: Any) -> bool:
    """Whether an organ has as many stems and triangles as before, and the same triangles are neighbours."""
    count = organ["end_piece"] - organ["first_piece"]
    if count != old_organ["end_piece"] - old_organ["first_piece"]:
        return False
    for index in range(count):
        old = record_at(world["old_pieces"], old_organ["first_piece"] + index, PIECE)
        new = piece_at(world, organ["first_piece"] + index)
        if is_stem(old) != is_stem(new):
            return False
        for edge in range(0 if is_stem(new) else 3):
            old_link = old["links"][edge] - 3 * old_organ["first_piece"]
            new_link = new["links"][edge] - 3 * organ["first_piece"]
            if (0 <= old_link < 3 * count or 0 <= new_link < 3 * count) and old_link != new_link:
                return False
    return True


@part
def _move_with_piece(world: Any, animal: Any, old_organ: Any, organ: Any) -> None:
    """The animal keeps its place between the corners of its piece, so it moves as the tissue under it does."""
    old = record_at(world["old_pieces"], animal["piece"], PIECE)
    index = animal["piece"] - old_organ["first_piece"] + organ["first_piece"]
    new = piece_at(world, index)
    point = load(animal["point"])
    direction = load(animal["direction"])
    outward = load(animal["outward"])
    if is_stem(new):
        share = share_along(point, corner(old, 0), corner(old, 1))
        point = plus(corner(new, 0), minus(corner(new, 1), corner(new, 0)), share)
        direction = scaled(load(new["normal"]), dot(direction, load(old["normal"])))
        outward = _from_frame(organ, _in_frame(old_organ, outward))
    else:
        point = plus(corner(new, 0), _deformed(minus(point, corner(old, 0)), old, new), 1.0)
        direction = _deformed(direction, old, new)
        outward = scaled(winding(new), dot(outward, winding(old)))
    edge = animal["edge"]
    follows_edge = animal["follows_edge"]
    set_place(world, animal, index, nearest_point(new, point), direction, outward)
    animal["edge"] = edge
    animal["follows_edge"] = follows_edge


@large_part
def _deformed(vector: Vector, old: Any, new: Any) -> Vector:
    """A vector in the plane of a triangle, after that triangle has become another."""
    normal = winding(old)
    first = dot(cross(vector, minus(corner(old, 2), corner(old, 0))), normal) / dot(normal, normal)
    second = dot(cross(minus(corner(old, 1), corner(old, 0)), vector), normal) / dot(normal, normal)
    return plus(scaled(minus(corner(new, 1), corner(new, 0)), first), minus(corner(new, 2), corner(new, 0)), second)


@part
def _move_with_box(world: Any, animal: Any, old_organ: Any, row: int) -> None:
    """The animal keeps its place in the organ's bounding box, and goes from there to the nearest point."""
    organ = organ_at(world, row)
    old_low, old_high = _box(world["old_pieces"], old_organ)
    low, high = _box(world["pieces"], organ)
    local = _in_frame(old_organ, minus(load(animal["point"]), load(old_organ["base"])))
    old_size = minus(old_high, old_low)
    least_size = _FLAT * max(old_size[0], old_size[1], old_size[2])
    moved = (
        _rescaled(local[0] - old_low[0], old_size[0], least_size, low[0], high[0]),
        _rescaled(local[1] - old_low[1], old_size[1], least_size, low[1], high[1]),
        _rescaled(local[2] - old_low[2], old_size[2], least_size, low[2], high[2]),
    )
    point = plus(load(organ["base"]), _from_frame(organ, moved), 1.0)
    index = nearest_in_organ(world, row, point, animal["surface"])
    direction = _from_frame(organ, _in_frame(old_organ, load(animal["direction"])))
    outward = _from_frame(organ, _in_frame(old_organ, load(animal["outward"])))
    set_place(world, animal, index, nearest_point(piece_at(world, index), point), direction, outward)


@part
def _rescaled(offset: float, old_size: float, least_size: float, low: float, high: float) -> float:
    share = offset / old_size if old_size > least_size else 0.5
    return low + share * (high - low)


@large_part
def _box(pieces: int, organ: Any) -> tuple[Vector, Vector]:
    """The lowest and the highest coordinates of an organ's pieces, in its own frame."""
    low = (math.inf, math.inf, math.inf)
    high = (-math.inf, -math.inf, -math.inf)
    for index in range(organ["first_piece"], organ["end_piece"]):
        piece = record_at(pieces, index, PIECE)
        for number in range(2 if is_stem(piece) else 3):
            x, y, z = _in_frame(organ, minus(corner(piece, number), load(organ["base"])))
            low = (min(low[0], x), min(low[1], y), min(low[2], z))
            high = (max(high[0], x), max(high[1], y), max(high[2], z))
    return low, high


@large_part
def _in_frame(organ: Any, vector: Vector) -> Vector:
    heading = load(organ["heading"])
    top = load(organ["top"])
    return dot(vector, heading), dot(vector, top), dot(vector, cross(heading, top))


@large_part
def _from_frame(organ: Any, local: Vector) -> Vector:
    heading = load(organ["heading"])
    top = load(organ["top"])
    return plus(plus(scaled(heading, local[0]), top, local[1]), cross(heading, top), local[2])
