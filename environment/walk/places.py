"""Where an animal is, and how it is put somewhere else.

An animal's record describes a moment in the past, and changes only when its course does. So looking at an animal, as
a step or a track does, leaves no rounding errors in its path.
"""

from __future__ import annotations

import math
from typing import Any

from lsys.geometry.vectors import Vector, cross, dot, load, minus, norm, plus, scaled, store
from lsys.jit.kernel import large_part, part

from .piece_geometry import UPWARDS, corner, is_stem, middle, nearest_point, perpendicular, radius_at
from .world_records import (
    AIR_ROW,
    BLADE,
    CHANGED_COURSE,
    FALLING,
    GROUND,
    GROUND_ROW,
    NONE,
    ON_FOOT,
    STEM,
    STEPPING,
    organ_at,
    piece_at,
)

_EAST = (1.0, 0.0, 0.0)  # heading 0 on the ground
_LEVEL = 1e-9  # a direction this near to a blade's plane counts as on its upper side


@part
def is_airborne(animal: Any) -> bool:
    flies_or_falls: bool = animal["transit"] > STEPPING
    return flies_or_falls


@part
def present_organ(animal: Any) -> int:
    """The row of the organ that an animal is on. While it steps over a gap, that is the organ ahead."""
    if is_airborne(animal):
        return AIR_ROW
    return int(animal["organ"])


@part
def pace_of(world: Any, animal: Any) -> float:
    pace: float = world["fall_speed"] if animal["transit"] == FALLING else animal["speed"]
    return pace


@part
def position_at(animal: Any, time: float) -> Vector:
    return plus(load(animal["origin"]), load(animal["velocity"]), time - animal["since"])


@part
def covered(world: Any, animal: Any) -> float:
    """How far an animal has come on its leg."""
    length: float = animal["leg_length"]
    if world["now"] == animal["since"] and animal["changes"] & CHANGED_COURSE:
        return 0.0
    if world["now"] >= animal["leg_time"]:
        return length
    elapsed: float = world["now"] - animal["since"]
    return min(pace_of(world, animal) * elapsed, length)


@large_part
def catch_up(world: Any, animal: Any) -> None:
    """Bring an animal's record to the present. This must come before any change to its course."""
    if animal["changes"] & CHANGED_COURSE:
        return
    length = covered(world, animal)
    position = position_at(animal, world["now"])
    store(animal["origin"], position)
    store(animal["previous"], position)
    if animal["transit"] == ON_FOOT and length > 0:
        store(animal["point"], plus(load(animal["point"]), load(animal["direction"]), length))
        if not animal["follows_edge"]:
            animal["edge"] = NONE
    animal["walked"] += length
    animal["since"] = world["now"]
    animal["changes"] |= CHANGED_COURSE


@part
def footing(world: Any, animal: Any) -> Vector:
    """The point of the surface at an animal's place. On a stem, that is beside the axis."""
    point = load(animal["point"])
    if animal["surface"] == STEM:
        return plus(point, load(animal["outward"]), radius_at(piece_at(world, animal["piece"]), point))
    return point


@part
def stand(world: Any, animal: Any) -> None:
    """Put an animal at its place at once."""
    animal["transit"] = ON_FOOT
    store(animal["origin"], footing(world, animal))


@large_part
def set_place(world: Any, animal: Any, index: int, point: Vector, direction: Vector, outward: Vector) -> None:
    """Give an animal a place on a piece, or on the ground for NONE. The two vectors need only point roughly."""
    animal["piece"] = index
    animal["edge"] = NONE
    animal["follows_edge"] = 0
    if index == NONE:
        animal["surface"] = GROUND
        animal["organ"] = GROUND_ROW
        store(animal["point"], (point[0], 0.0, point[2]))
        store(animal["outward"], UPWARDS)
        store(animal["direction"], perpendicular(direction, UPWARDS, outward))
        return

    piece = piece_at(world, index)
    normal = load(piece["normal"])
    animal["organ"] = piece["organ"]
    store(animal["point"], point)
    if is_stem(piece):
        animal["surface"] = STEM
        store(animal["direction"], scaled(normal, _side_of(direction, normal)))
        store(animal["outward"], perpendicular(outward, normal, corner(piece, 2)))
    else:
        animal["surface"] = BLADE
        store(animal["direction"], perpendicular(direction, normal, minus(middle(piece), point)))
        store(animal["outward"], scaled(normal, _side_of(outward, normal)))


@part
def _side_of(vector: Vector, normal: Vector) -> float:
    """1 if a vector points along a unit normal or across it, and -1 if it points against it."""
    return 1.0 if dot(vector, normal) >= -_LEVEL * norm(vector) else -1.0


@part
def copy_place(animal: Any, source: Any) -> None:
    store(animal["point"], load(source["point"]))
    store(animal["direction"], load(source["direction"]))
    store(animal["outward"], load(source["outward"]))
    animal["surface"] = source["surface"]
    animal["piece"] = source["piece"]
    animal["organ"] = source["organ"]
    animal["edge"] = NONE
    animal["follows_edge"] = 0


@part
def side_of(world: Any, animal: Any) -> float:
    """UPPER or LOWER."""
    if animal["surface"] > BLADE or is_airborne(animal):
        return 1.0
    piece = piece_at(world, animal["piece"])
    upper = corner(piece, 2) if animal["surface"] == STEM else load(piece["normal"])
    return _side_of(load(animal["outward"]), upper)


@large_part
def facing(animal: Any) -> tuple[Vector, Vector]:
    """An animal's direction, and the direction of its back. In the air it stays level."""
    if is_airborne(animal):
        return perpendicular(load(animal["velocity"]), UPWARDS, load(animal["direction"])), UPWARDS
    return load(animal["direction"]), load(animal["outward"])


@large_part
def heading_of(world: Any, animal: Any) -> float:
    """In degrees from the organ's axis, to the animal's left. On the ground and in the air, from the x axis."""
    direction, outward = facing(animal)
    axis = _EAST
    if animal["surface"] == STEM and not is_airborne(animal):
        return 0.0 if dot(direction, load(piece_at(world, animal["piece"])["normal"])) > 0 else 180.0
    if animal["surface"] == BLADE and not is_airborne(animal):
        axis = perpendicular(load(organ_at(world, animal["organ"])["axis"]), outward, UPWARDS)
    return math.degrees(math.atan2(dot(cross(axis, direction), outward), dot(axis, direction)))


@part
def along_of(world: Any, animal: Any) -> float:
    """The distance from the organ's base: along a stem, or along the axis of a blade. Elsewhere it is 0."""
    if animal["surface"] > BLADE or is_airborne(animal):
        return 0.0
    point = load(animal["point"])
    if animal["transit"] == ON_FOOT:
        point = plus(point, load(animal["direction"]), covered(world, animal))
    if animal["surface"] == STEM:
        piece = piece_at(world, animal["piece"])
        start: float = piece["along"]
        return start + dot(minus(point, corner(piece, 0)), load(piece["normal"]))
    organ = organ_at(world, animal["organ"])
    return dot(minus(point, load(organ["base"])), load(organ["axis"]))


@large_part
def nearest_in_organ(world: Any, row: int, point: Vector, wanted_surface: int) -> int:
    """The piece of an organ that is nearest to a point. If it has pieces of the wanted surface, only those count."""
    organ = organ_at(world, row)
    nearest = NONE
    least = math.inf
    has_wanted = False
    for index in range(organ["first_piece"], organ["end_piece"]):
        piece = piece_at(world, index)
        is_wanted = wanted_surface == (STEM if is_stem(piece) else BLADE)
        apart = norm(minus(nearest_point(piece, point), point))
        if nearest == NONE or (is_wanted and not has_wanted) or (is_wanted == has_wanted and apart < least):
            nearest = index
            least = apart
            has_wanted = is_wanted
    return nearest


@part
def has_surface(world: Any, row: int) -> bool:
    organ = organ_at(world, row)
    has_pieces: bool = organ["end_piece"] > organ["first_piece"]
    return has_pieces
