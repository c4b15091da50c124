"""Carries out successors: animals change their fields, become other kinds, are born and die."""

from __future__ import annotations

import math
from typing import Any

from lsys.engine.codegen.origins import RULES_PER_STEP
from lsys.engine.event_frame import NO_RULE
from lsys.geometry.vectors import Vector, load, minus, plus, rotated, store
from lsys.jit.addresses import record_at
from lsys.jit.kernel import large_part, part
from lsys.language.animal_words import CHILD_OF_SECOND, AnimalField, Event

from .actions import set_heading, set_side, turn
from .bookkeeping import is_logged, log_event, own_fields_of, settle, uncount
from .flights import aim_fall, hover_at, random_point
from .meetings import leave_grid
from .piece_geometry import UPWARDS, corner, is_stem, nearest_point, perpendicular
from .places import (
    catch_up,
    copy_place,
    covered,
    is_airborne,
    nearest_in_organ,
    position_at,
    present_organ,
    set_place,
    stand,
)
from .requests import Need, ask_python, draw, has_failed, reserve_in_outbox
from .world_records import (
    APPEARED,
    BLADE,
    BORN,
    CHANGED_COURSE,
    DEPOSITS_OUTBOX,
    FALLING,
    GROUND_ROW,
    MODULE_TYPE,
    NARROW_CODE,
    NEEDS_QUEUEING,
    NO_ANIMAL,
    NONE,
    ON_FOOT,
    STARTED,
    STEM,
    WIDE_CODE,
    animal_at,
    kind_at,
    number_at,
    organ_at,
    piece_at,
    set_number,
)


@part
def _built_in(world: Any, kind: int, fields: int, field: AnimalField) -> float:
    """One built-in field of a module whose parameters are at the address `fields`. NaN means that it is not set."""
    return number_at(fields, kind_at(world, kind)["own_fields"] + field.value)


@large_part
def _new_animal(world: Any, kind: int, made_by: int) -> int:
    """The slot of a new animal that has no place yet. There must be a free slot."""
    slot = int(world["free_slot"])
    if slot == NO_ANIMAL:
        slot = world["slots_used"]
        world["slots_used"] += 1
    else:
        world["free_slot"] = animal_at(world, slot)["younger"]
    animal = animal_at(world, slot)
    animal["older"] = world["youngest"]
    animal["younger"] = NO_ANIMAL
    if world["youngest"] == NO_ANIMAL:
        world["oldest"] = slot
    else:
        animal_at(world, world["youngest"])["younger"] = slot
    world["youngest"] = slot
    world["alive"] += 1
    world["last_id"] += 1

    animal["id"] = world["last_id"]
    animal["kind"] = kind
    animal["made_by"] = made_by
    animal["since"] = world["now"]
    animal["changes"] = CHANGED_COURSE
    animal["transit"] = ON_FOOT
    animal["due"] = math.inf
    animal["horizon"] = math.inf
    animal["counted_on"] = NONE
    animal["zone"] = NONE
    animal["speed"] = 0.0
    animal["walked"] = 0.0
    animal["draws"] = 0
    animal["corner_hits"] = 0
    animal["busy_events"] = 0
    animal["left_organ"] = 0
    store(animal["velocity"], (0.0, 0.0, 0.0))
    return slot


@large_part
def _remove(world: Any, slot: int, other_id: int, rule: int) -> None:
    animal = animal_at(world, slot)
    if is_logged(world, Event.DEATH.value, animal):
        log_event(world, Event.DEATH.value, animal, other_id, rule)
    uncount(world, animal)
    leave_grid(world, animal)
    if animal["older"] == NO_ANIMAL:
        world["oldest"] = animal["younger"]
    else:
        animal_at(world, animal["older"])["younger"] = animal["younger"]
    if animal["younger"] == NO_ANIMAL:
        world["youngest"] = animal["older"]
    else:
        animal_at(world, animal["younger"])["older"] = animal["older"]
    animal["younger"] = world["free_slot"]
    world["free_slot"] = slot
    world["alive"] -= 1
    animal["id"] = 0
    animal["changes"] = 0
    animal["ticket"] += 1
    animal["version"] += 1


@large_part
def _take_fields(world: Any, slot: int, kind: int, fields: int) -> None:
    """Give an animal the fields of a successor's module."""
    animal = animal_at(world, slot)
    if kind != animal["kind"]:
        catch_up(world, animal)
        uncount(world, animal)
        leave_grid(world, animal)
        animal["kind"] = kind
        animal["horizon"] = math.inf
        animal["changes"] |= APPEARED
    for index in range(kind_at(world, kind)["own_fields"]):
        set_number(own_fields_of(world, slot), index, number_at(fields, index))

    speed = _built_in(world, kind, fields, AnimalField.SPEED)
    if speed != animal["speed"]:
        catch_up(world, animal)
        if animal["speed"] == 0:
            animal["changes"] |= STARTED
        animal["speed"] = speed
    timer = _built_in(world, kind, fields, AnimalField.TIMER)
    if not math.isnan(timer):
        animal["due"] = world["now"] + timer
        animal["changes"] |= NEEDS_QUEUEING
    side = _built_in(world, kind, fields, AnimalField.SIDE)
    if not math.isnan(side):
        catch_up(world, animal)
        set_side(world, animal, side)
    heading = _built_in(world, kind, fields, AnimalField.HEADING)
    if not math.isnan(heading):
        catch_up(world, animal)
        set_heading(world, animal, heading)


# Placing new animals.


@large_part
def _place_as_told(world: Any, animal: Any, row: int, fields: int, around: Vector) -> bool:
    """Put a new animal where its fields say, and give whether they do. `around` has the coordinates that they lack."""
    kind = animal["kind"]
    x = _built_in(world, kind, fields, AnimalField.X)
    y = _built_in(world, kind, fields, AnimalField.Y)
    z = _built_in(world, kind, fields, AnimalField.Z)
    along = _built_in(world, kind, fields, AnimalField.ALONG)
    has_point = not (math.isnan(x) and math.isnan(y) and math.isnan(z))
    point = (around[0] if math.isnan(x) else x, around[1] if math.isnan(y) else y, around[2] if math.isnan(z) else z)
    if row <= GROUND_ROW:
        if has_point:
            set_place(world, animal, NONE, point, (1.0, 0.0, 0.0), UPWARDS)
        return has_point
    if not has_point and math.isnan(along):
        return False

    organ = organ_at(world, row)
    index = NONE
    if not has_point:
        index = _stem_at(world, row, along)
        point = plus(load(organ["base"]), load(organ["axis"]), along)
    if index == NONE:
        index = nearest_in_organ(world, row, point, NONE if has_point else BLADE)
    piece = piece_at(world, index)
    if is_stem(piece) and not has_point:
        point = plus(corner(piece, 0), load(piece["normal"]), along - piece["along"])
    nearest = nearest_point(piece, point)
    if is_stem(piece):
        outward = minus(point, nearest) if has_point else corner(piece, 2)
        set_place(world, animal, index, nearest, load(piece["normal"]), outward)
    else:
        set_place(world, animal, index, nearest, load(organ["axis"]), load(piece["normal"]))
    return True


@part
def _stem_at(world: Any, row: int, along: float) -> int:
    """The first stem of an organ that reaches so far from its base. Beyond them it is the last, or NONE for a blade."""
    organ = organ_at(world, row)
    for index in range(organ["first_piece"], organ["end_piece"]):
        piece = piece_at(world, index)
        if not is_stem(piece):
            return NONE
        if along <= piece["along"] + piece["length"]:
            return index
    return int(organ["end_piece"]) - 1


@part
def _place_at_random(world: Any, animal: Any, row: int, turtle: Vector) -> None:
    """On a stem the animal heads for the tip, and elsewhere in any direction. On the ground it is at the turtle."""
    degrees = 360 * draw(world, animal)
    if row == GROUND_ROW:
        set_place(world, animal, NONE, turtle, (1.0, 0.0, 0.0), UPWARDS)
    else:
        index, point = random_point(world, animal, row)
        piece = piece_at(world, index)
        normal = load(piece["normal"])
        outward = normal
        if is_stem(piece):
            outward = rotated(perpendicular(UPWARDS, normal, UPWARDS), normal, math.radians(degrees))
        set_place(world, animal, index, point, normal, outward)
    if animal["surface"] != STEM:
        turn(world, animal, degrees)


@large_part
def release(world: Any, kind: int, fields: int, row: int, turtle: Vector, made_by: int) -> None:
    """Add an animal that the plant's string has made, on an organ or on the ground."""
    slot = _new_animal(world, kind, made_by)
    animal = animal_at(world, slot)
    if not _place_as_told(world, animal, row, fields, turtle):
        _place_at_random(world, animal, row, turtle)
    stand(world, animal)
    animal["changes"] |= APPEARED
    _finish_birth(world, slot, fields, 0, made_by % RULES_PER_STEP - 1)


@part
def _bear(world: Any, parent_slot: int, kind: int, fields: int, rule: int) -> None:
    """Add a newborn where its parent is. If the parent is in the air, the newborn falls."""
    slot = _new_animal(world, kind, _origin(world, rule))
    animal = animal_at(world, slot)
    parent = animal_at(world, parent_slot)
    position = position_at(parent, world["now"])
    copy_place(animal, parent)
    if parent["transit"] == ON_FOOT:
        store(animal["point"], plus(load(parent["point"]), load(parent["direction"]), covered(world, parent)))
    is_placed = not is_airborne(parent) and _place_as_told(world, animal, parent["organ"], fields, position)
    if is_airborne(parent):
        store(animal["origin"], position)
        hover_at(animal, position)
        if parent["transit"] == FALLING:
            animal["left_organ"] = parent["left_organ"]
        if not aim_fall(world, animal):
            ask_python(world, Need.NOTHING_BELOW.value, slot)
    else:
        stand(world, animal)
    animal["changes"] |= APPEARED if is_placed else BORN
    _finish_birth(world, slot, fields, parent["id"], rule)


@large_part
def _finish_birth(world: Any, slot: int, fields: int, parent_id: int, rule: int) -> None:
    animal = animal_at(world, slot)
    _take_fields(world, slot, animal["kind"], fields)
    if is_logged(world, Event.BIRTH.value, animal):
        log_event(world, Event.BIRTH.value, animal, parent_id, rule)
    settle(world, slot)


# Successors.


@part
def _origin(world: Any, rule: int) -> int:
    step: int = world["step"]
    return step * RULES_PER_STEP + rule + 1


@part
def _code_at(world: Any, index: int) -> int:
    if world["has_wide_codes"]:
        return int(record_at(world["types"], index, WIDE_CODE)["value"])
    return int(record_at(world["types"], index, NARROW_CODE)["value"])


@part
def make_slots(world: Any, count: int) -> None:
    """Make room for so many more animals. That may move all their records."""
    if 1 + world["alive"] + count > world["slot_room"]:
        ask_python(world, Need.ANIMAL_SLOTS.value, 1 + world["alive"] + count)


@large_part
def apply_successor(world: Any, first: int, second: int, modules: tuple[int, int], offset: int, rule: int) -> None:
    """Replace one or two animals by a range of the modules in `world`. The caller settles those that live on.

    Records that the caller has got from `animal_at` may have moved afterwards.
    """
    if rule == NO_RULE:
        return
    make_slots(world, modules[1] - modules[0])
    if has_failed(world):
        return
    first_id = animal_at(world, first)["id"]
    second_id = animal_at(world, second)["id"]
    first_lives = False
    second_lives = second == NO_ANIMAL
    for index in range(modules[0], modules[1]):
        code = _code_at(world, index)
        module_type = record_at(world["module_types"], code, MODULE_TYPE)
        kind = module_type["kind"]
        fields = world["params"] + 8 * offset
        offset += module_type["width"]
        if kind == NONE:
            _deposit(world, first, code, fields, rule)
            continue
        identity = _built_in(world, kind, fields, AnimalField.ID)
        if identity <= 0:
            _bear(world, second if identity == CHILD_OF_SECOND else first, kind, fields, rule)
            continue
        first_lives |= identity == first_id
        second_lives |= identity == second_id
        slot = first if identity == first_id else second
        _take_fields(world, slot, kind, fields)
        animal_at(world, slot)["made_by"] = _origin(world, rule)
    if not first_lives:
        _remove(world, first, second_id, rule)
    if not second_lives:
        _remove(world, second, first_id, rule)


@part
def _deposit(world: Any, slot: int, code: int, params: int, rule: int) -> None:
    """Note a module that is no animal. It enters the string after the animal's organ when the step ends."""
    width = record_at(world["module_types"], code, MODULE_TYPE)["width"]
    row = reserve_in_outbox(world, DEPOSITS_OUTBOX, 3 + world["most_params"])
    set_number(row, 0, present_organ(animal_at(world, slot)))
    set_number(row, 1, code)
    set_number(row, 2, _origin(world, rule))
    for index in range(width):
        set_number(row, 3 + index, number_at(params, index))
