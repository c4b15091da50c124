"""Keeps the counts, the grid and the queue in step with the animals, and writes their fields and table rows."""

from __future__ import annotations

import math
from typing import Any

from lsys.jit.addresses import record_at
from lsys.jit.kernel import large_part, part
from lsys.language.animal_words import EVENT_COLUMNS, TRACK_COLUMNS, AnimalField

from .event_queue import queue_own_event
from .legs import plan_leg
from .meetings import leave_grid, look_ahead
from .places import along_of, covered, heading_of, position_at, present_organ, side_of
from .requests import Need, ask_python, reserve_in_outbox
from .world_records import (
    CHANGED_COURSE,
    EVENTS_OUTBOX,
    FALLING,
    NO_ANIMAL,
    NONE,
    OUTBOX,
    TOOK_OFF,
    TRACKS_OUTBOX,
    animal_at,
    index_at,
    kind_at,
    number_at,
    organ_at,
    set_index,
    set_number,
)

_EVENT_WIDTH = 1 + len(EVENT_COLUMNS)  # with the step
_FIRST_OWN_COLUMN = 1 + len(TRACK_COLUMNS)


@part
def _add_to_counts(world: Any, row: int, kind: int, change: int) -> None:
    on_organ = row * world["kind_count"] + kind
    set_index(world["organ_counts"], on_organ, index_at(world["organ_counts"], on_organ) + change)
    on_plant = organ_at(world, row)["plant"] * world["kind_count"] + kind
    set_index(world["plant_counts"], on_plant, index_at(world["plant_counts"], on_plant) + change)
    kind_at(world, kind)["count"] += change


@part
def uncount(world: Any, animal: Any) -> None:
    if animal["counted_on"] != NONE:
        _add_to_counts(world, animal["counted_on"], animal["kind"], -1)
        animal["counted_on"] = NONE


@large_part
def recount(world: Any, animal: Any) -> None:
    row = present_organ(animal)
    if row != animal["counted_on"]:
        uncount(world, animal)
        _add_to_counts(world, row, animal["kind"], 1)
        animal["counted_on"] = row


@large_part
def settle(world: Any, slot: int) -> None:
    """Work out the consequences of all that has happened to an animal at this instant."""
    animal = animal_at(world, slot)
    if animal["changes"] & CHANGED_COURSE:
        if animal["changes"] & TOOK_OFF and animal["speed"] == 0 and animal["transit"] != FALLING:
            ask_python(world, Need.FLIGHT_WITHOUT_SPEED.value, slot)
        animal["version"] += 1
        plan_leg(world, animal)
        recount(world, animal)
        if kind_at(world, animal["kind"])["is_in_grid"]:
            look_ahead(world, slot)
    if animal["changes"] != 0:
        animal["changes"] = 0
        queue_own_event(world, slot)


@large_part
def queue_all(world: Any) -> None:
    """Fill the queue and the grid afresh from the animals' legs, which must be planned. Nobody meets at once."""
    world["queue_used"] = 0
    world["queue_top_is_taken"] = 0
    slot = world["oldest"]
    while slot != NO_ANIMAL:
        leave_grid(world, animal_at(world, slot))
        slot = animal_at(world, slot)["younger"]
    slot = world["oldest"]
    while slot != NO_ANIMAL:
        animal = animal_at(world, slot)
        changes = animal["changes"]
        animal["changes"] = 0
        if kind_at(world, animal["kind"])["is_in_grid"]:
            old_zone = animal["zone"]
            look_ahead(world, slot)
            # If its main production has flipped it, `settle` must still see that it comes from the other side.
            is_on_blades = min(old_zone, animal["zone"]) != NONE
            if changes & CHANGED_COURSE and is_on_blades and old_zone % 2 != animal["zone"] % 2:
                animal["zone"] ^= 1
        animal["changes"] = changes
        queue_own_event(world, slot)
        slot = animal["younger"]


@part
def own_fields_of(world: Any, slot: int) -> int:
    """The address of the fields that the model has declared for an animal."""
    address: int = world["own_fields"] + 8 * slot * world["own_width"]
    return address


@large_part
def write_fields(world: Any, slot: int, address: int) -> None:
    """Write an animal's fields as a production reads them: its own, and then the built-in fields."""
    animal = animal_at(world, slot)
    own_count = kind_at(world, animal["kind"])["own_fields"]
    for index in range(own_count):
        set_number(address, index, number_at(own_fields_of(world, slot), index))
    built_in = address + 8 * own_count
    organ = organ_at(world, present_organ(animal))
    position = position_at(animal, world["now"])
    set_number(built_in, AnimalField.ID.value, animal["id"])
    set_number(built_in, AnimalField.SPEED.value, animal["speed"])
    set_number(built_in, AnimalField.TIMER.value, animal["due"] - world["now"])
    set_number(built_in, AnimalField.SIDE.value, side_of(world, animal))
    set_number(built_in, AnimalField.HEADING.value, heading_of(world, animal) if world["shows_heading"] else 0.0)
    set_number(built_in, AnimalField.ALONG.value, along_of(world, animal))
    set_number(built_in, AnimalField.X.value, position[0])
    set_number(built_in, AnimalField.Y.value, position[1])
    set_number(built_in, AnimalField.Z.value, position[2])
    set_number(built_in, AnimalField.WALKED.value, animal["walked"] + covered(world, animal))
    set_number(built_in, AnimalField.ORGAN.value, organ["number"])
    set_number(built_in, AnimalField.PLANT.value, organ["plant"])


@large_part
def _write_place_columns(world: Any, animal: Any, address: int) -> None:
    """The columns that both tables have, from `organ` to `z`."""
    organ = organ_at(world, present_organ(animal))
    position = position_at(animal, world["now"])
    set_number(address, 0, organ["number"])
    set_number(address, 1, organ["plant"])
    set_number(address, 2, side_of(world, animal))
    set_number(address, 3, animal["speed"])
    set_number(address, 4, animal["walked"] + covered(world, animal))
    for axis in range(3):
        set_number(address, 5 + axis, position[axis])


@part
def is_logged(world: Any, event: int, animal: Any) -> bool:
    return bool(world["logged_events"] >> event & 1) and bool(kind_at(world, animal["kind"])["is_followed"])


@large_part
def log_event(world: Any, event: int, animal: Any, other_id: int, rule: int) -> int:
    """Add a row to the table `events`. Gives the address of its column `line`, which holds a rule's number for now."""
    row = reserve_in_outbox(world, EVENTS_OUTBOX, _EVENT_WIDTH)
    set_number(row, 0, world["step"])
    set_number(row, 1, world["now"])
    set_number(row, 2, event)
    set_number(row, 3, animal["id"])
    set_number(row, 4, animal["kind"])
    set_number(row, 5, other_id)
    set_number(row, 6, rule)
    _write_place_columns(world, animal, row + 8 * 7)
    return row + 8 * 6


@part
def withdraw_last_event(world: Any) -> None:
    """Take back the row that `log_event` has just added."""
    record_at(world["outboxes"], EVENTS_OUTBOX, OUTBOX)["used"] -= _EVENT_WIDTH


@large_part
def record_tracks(world: Any, time: float) -> None:
    """Add a row for each animal that is followed to the table `tracks`."""
    width = world["track_width"]
    slot = world["oldest"]
    while slot != NO_ANIMAL:
        animal = animal_at(world, slot)
        if kind_at(world, animal["kind"])["is_followed"]:
            row = reserve_in_outbox(world, TRACKS_OUTBOX, width)
            set_number(row, 0, world["step"])
            set_number(row, 1, time)
            set_number(row, 2, animal["id"])
            set_number(row, 3, animal["kind"])
            _write_place_columns(world, animal, row + 8 * 4)
            for column in range(_FIRST_OWN_COLUMN, width):
                field = index_at(world["track_fields"], animal["kind"] * width + column)
                set_number(row, column, math.nan if field == NONE else number_at(own_fields_of(world, slot), field))
        slot = animal["younger"]
