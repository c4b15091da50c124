"""Answers what the model's compiled code asks while a production runs: actions, senses and the ways at a fork."""

from __future__ import annotations

import math
from typing import Any

from lsys.engine.event_frame import Ask, Refusal
from lsys.geometry.vectors import load, minus, norm, store
from lsys.jit.kernel import large_part, part

from .actions import aim, cross_to, direction_of_way, flip, fly_to_point, follow_edge, take_way, turn, turn_towards
from .bookkeeping import write_fields
from .event_handlers import offer_organ, organ_of_way
from .flights import aim_fall, fly_to_organ, take_off
from .meetings import count_neighbours
from .piece_geometry import UPWARDS
from .places import catch_up, has_surface, is_airborne, present_organ
from .world_records import (
    FALLING,
    FIRST_ORGAN_ROW,
    GROUND,
    GROUND_ROW,
    NO_ANIMAL,
    NONE,
    TOOK_OFF,
    animal_at,
    frame_of,
    index_at,
    kind_at,
    organ_at,
    set_index,
    way_at,
)


@large_part
def answer(world: Any) -> None:
    frame = frame_of(world)
    request = frame["request"]
    frame["result"] = 0.0
    if request <= Ask.FLY_TO_ORGAN:
        _act(world, frame, animal_at(world, world["actor"]))
    elif request <= Ask.AHEAD:
        frame["result"] = _sense(world, frame, world["actor"])
    elif request <= Ask.ANY_ORGAN:
        frame["result"] = _look_up(world, frame)
    elif request == Ask.NEXT_WAY:
        frame["result"] = _offer_next_way(world)
    elif request == Ask.TAKE_WAY:
        animal = animal_at(world, world["actor"])
        world["taken_way"] = int(frame["a"])
        world["offered_way"] = NONE
        offer_organ(world, organ_of_way(world, world["taken_way"]))
        take_way(world, animal, world["taken_way"])
        store(world["entry_direction"], load(animal["direction"]))
    else:
        frame["result"] = _show_carried(world, frame)


@part
def _act(world: Any, frame: Any, animal: Any) -> None:
    request = frame["request"]
    point = (frame["a"], frame["b"], frame["c"])
    catch_up(world, animal)
    if request == Ask.TURN:
        turn(world, animal, frame["a"])
    elif request == Ask.AIM:
        aim(world, animal, frame["a"])
    elif request == Ask.FLIP:
        flip(world, animal)
    elif request == Ask.CROSS and world["is_at_contact"] and not is_airborne(animal):
        world["is_at_contact"] = 0
        cross_to(world, animal, world["touched_piece"])
    elif request == Ask.FOLLOW_EDGE:
        follow_edge(world, animal)
    elif request == Ask.TURN_UP:
        turn_towards(animal, UPWARDS)
    elif request == Ask.TURN_DOWN:
        turn_towards(animal, (0.0, -1.0, 0.0))
    elif request == Ask.TURN_TO:
        turn_towards(animal, minus(point, load(animal["origin"])))
    elif request == Ask.DROP and (is_airborne(animal) or animal["surface"] != GROUND):
        take_off(world, animal, FALLING)
        if not aim_fall(world, animal):
            frame["refusal"] = Refusal.NOTHING_BELOW.value
    elif request == Ask.FLY_TO:
        fly_to_point(world, animal, point)
        animal["changes"] |= TOOK_OFF
    elif request == Ask.FLY_TO_ORGAN:
        row = _row_of_organ(world, frame["a"])
        if row != NONE and has_surface(world, row):
            fly_to_organ(world, animal, row)
            animal["changes"] |= TOOK_OFF
        else:
            frame["refusal"] = Refusal.NO_SUCH_ORGAN.value


@part
def _sense(world: Any, frame: Any, slot: int) -> float:
    animal = animal_at(world, slot)
    if frame["request"] == Ask.SLOPE:
        direction = load(animal["velocity"]) if is_airborne(animal) else load(animal["direction"])
        if world["offered_way"] != NONE:
            direction = direction_of_way(world, animal, way_at(world, world["offered_way"]))
        return math.degrees(math.atan2(direction[1], norm((direction[0], 0.0, direction[2]))))
    if frame["request"] == Ask.AHEAD:
        row = present_organ(animal) if world["organ_ahead"] == NONE else world["organ_ahead"]
        return float(organ_at(world, row)["number"])
    if not _is_kind(world, frame):
        return 0.0
    return float(count_neighbours(world, slot, int(frame["a"]), frame["b"]))


@part
def _is_kind(world: Any, frame: Any) -> bool:
    """Whether the first argument is a kind of animal. If it is not, the request is refused."""
    if 0 <= frame["a"] < world["kind_count"]:
        return True
    frame["refusal"] = Refusal.NO_SUCH_KIND.value
    return False


@part
def _look_up(world: Any, frame: Any) -> float:
    """The senses that the plant's productions and the blocks can use too. An unknown organ or plant has nothing."""
    request = frame["request"]
    if request == Ask.HERE:
        return float(organ_at(world, _row_at_hand(world, frame))["number"])
    if request == Ask.ANY_ORGAN:
        return _any_organ(world, frame)
    if request == Ask.PLANT_OF:
        return float(organ_at(world, max(_row_of_organ(world, frame["a"]), GROUND_ROW))["plant"])
    if not _is_kind(world, frame):
        return 0.0
    kind = int(frame["a"])
    if request == Ask.COUNT:
        return float(kind_at(world, kind)["count"])
    number = frame["b"]
    if request == Ask.COUNT_ON_ORGAN:
        row = _row_at_hand(world, frame) if math.isnan(number) else _row_of_organ(world, number)
        return 0.0 if row == NONE else float(index_at(world["organ_counts"], row * world["kind_count"] + kind))
    if math.isnan(number):
        number = float(organ_at(world, _row_at_hand(world, frame))["plant"])
    if not 0 <= number < world["plant_count"]:
        return 0.0
    return float(index_at(world["plant_counts"], int(number) * world["kind_count"] + kind))


@large_part
def _row_at_hand(world: Any, frame: Any) -> int:
    """The organ of the animal that is being rewritten, or the last organ up to the module that is."""
    if world["actor"] != NO_ANIMAL:
        return present_organ(animal_at(world, world["actor"]))
    if 0 <= frame["position"] < world["module_count"]:
        return index_at(world["carriers"], frame["position"])
    return GROUND_ROW


@large_part
def _row_of_organ(world: Any, number: float) -> int:
    """The row of the organ that has this number, or NONE. A binary search."""
    low = 0
    high = world["organ_count"] - 1
    while low <= high:
        middle = (low + high) // 2
        row = index_at(world["organs_by_number"], middle)
        if organ_at(world, row)["number"] == number:
            return row
        if organ_at(world, row)["number"] < number:
            low = middle + 1
        else:
            high = middle - 1
    return NONE


@part
def _any_organ(world: Any, frame: Any) -> float:
    """The number of a random organ that has a surface, or 0 if there is none."""
    first_type = 0
    end_type = int(world["organ_type_count"])
    if not math.isnan(frame["a"]):
        if not 0 <= frame["a"] - world["kind_count"] < world["organ_type_count"]:
            frame["refusal"] = Refusal.NO_SUCH_ORGAN_TYPE.value
            return 0.0
        first_type = int(frame["a"]) - world["kind_count"]
        end_type = first_type + 1
    first = index_at(world["type_starts"], first_type)
    count = index_at(world["type_starts"], end_type) - first
    if count == 0:
        return 0.0
    return float(organ_at(world, index_at(world["organs_by_type"], first + int(frame["b"] * count)))["number"])


@part
def _offer_next_way(world: Any) -> float:
    way = way_at(world, world["offered_way"])["next"]
    if way == world["arrival_way"]:
        return -1.0
    world["offered_way"] = way
    offer_organ(world, organ_of_way(world, way))
    return float(way)


@part
def _show_carried(world: Any, frame: Any) -> float:
    """Write the fields of the oldest animal of a kind on the module at a position, and give whether there is one."""
    position = int(frame["b"])
    if not 0 <= position < world["module_count"]:
        return 0.0
    row = index_at(world["carriers"], position)
    if row < FIRST_ORGAN_ROW or organ_at(world, row)["position"] != position:
        return 0.0
    if world["carried_step"] != world["step"]:
        _list_carried(world)
    slot = index_at(world["carried"], row * world["kind_count"] + int(frame["a"]))
    if slot == NO_ANIMAL:
        return 0.0
    write_fields(world, slot, frame["first"])
    return 1.0


@part
def _list_carried(world: Any) -> None:
    world["carried_step"] = world["step"]
    for index in range(world["organ_count"] * world["kind_count"]):
        set_index(world["carried"], index, NO_ANIMAL)
    slot = world["youngest"]
    while slot != NO_ANIMAL:
        animal = animal_at(world, slot)
        set_index(world["carried"], animal["counted_on"] * world["kind_count"] + animal["kind"], slot)
        slot = animal["older"]
