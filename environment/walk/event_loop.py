"""The server's kernel: its commands, and the loop that takes events in order of time.

All commands are in one kernel, so that the parts which they share are compiled once.
"""

from __future__ import annotations

import math
from enum import IntEnum, auto
from typing import Any

from lsys.engine.state import Word
from lsys.geometry.vectors import load
from lsys.jit.addresses import record_at
from lsys.jit.kernel import calling_kernel, large_part, part
from lsys.language.animal_words import Event

from .answers import answer
from .births import apply_successor, make_slots, release
from .bookkeeping import queue_all, record_tracks, settle, write_fields
from .event_handlers import end_leg, happen, meet, try_productions
from .event_queue import drop_taken_top, entry_at, is_current, prefetch_next_animals
from .legs import plan_leg
from .meetings import better_cell_size, file_in_grid, look_ahead
from .places import facing, present_organ
from .regrowth import find_pieces_again, move_to_new_map, resume
from .requests import Need, ask_python, has_failed, has_stopped
from .world_records import (
    NEEDS_QUEUEING,
    NO_ANIMAL,
    NONE,
    RELEASE,
    REWRITE,
    WORD,
    WORLD,
    animal_at,
    frame_of,
    kind_at,
    set_number,
)

# The columns of a census. The animal's fields follow.
CENSUS_SLOT = 0
CENSUS_ORGAN = 1
CENSUS_DIRECTION = 2
CENSUS_OUTWARD = 5
CENSUS_FIELDS = 8

_EVENTS_PER_POLL = 1 << 16
_INSTANT = 1e-13  # times that differ by less than this share of the clock's time are the same instant
_MOST_EVENTS_AT_AN_INSTANT = 100_000  # and so many more for each animal
_MOST_EVENTS_FOR_EACH_ANIMAL = 200
_TRACK_ROUNDING = 1e-12  # a track that is due this share of the time after a step's end still belongs to the step


class Command(IntEnum):
    """The comments say what the `items` of the world are."""

    ANSWER = 0  # the model's code calls the kernel with this command
    MOVE = auto()
    REWRITE = auto()  # rows of REWRITE, to be filled
    APPLY_REWRITES = auto()  # those rows
    RELEASE = auto()  # rows of RELEASE
    MOVE_TO_NEW_MAP = auto()
    FIND_PIECES_AGAIN = auto()
    RESUME = auto()
    REFILE = auto()  # after the grid's buckets have been replaced
    TAKE_CENSUS = auto()  # a row of numbers for each animal, to be filled


@calling_kernel
def obey(address: int) -> int:
    """Carry out the command of the world at this address."""
    world = record_at(address, 0, WORLD)
    command = world["command"]
    world["command"] = Command.ANSWER.value
    if command == Command.ANSWER:
        answer(world)
    elif command == Command.MOVE:
        _move(world)
    elif command == Command.REWRITE:
        _rewrite_all(world)
    elif command == Command.APPLY_REWRITES:
        _apply_rewrites(world)
    elif command == Command.RELEASE:
        _release_all(world)
    elif command == Command.MOVE_TO_NEW_MAP:
        move_to_new_map(world)
    elif command == Command.FIND_PIECES_AGAIN:
        find_pieces_again(world)
    elif command == Command.RESUME:
        resume(world)
    elif command == Command.REFILE:
        _refile(world)
    else:
        _take_census(world)
    return 0


@large_part
def _move(world: Any) -> None:
    """Take all events up to the time `end`, and those at that time too, unless the model calls `stop`."""
    while not has_failed(world) and not has_stopped(world):
        drop_taken_top(world)
        time = entry_at(world, 1)["time"] if world["queue_used"] > 0 else math.inf
        if time > world["now"]:
            if _record_due_tracks(world, time) or _retune_grid(world):
                continue
            if time > world["end"]:
                world["now"] = world["end"]
                return
        world["queue_top_is_taken"] = 1
        prefetch_next_animals(world)
        if is_current(world, entry_at(world, 1)):
            world["now"] = time
            _take_event(world)
        _poll(world)


@part
def _poll(world: Any) -> None:
    world["events_to_poll"] -= 1
    if world["events_to_poll"] <= 0:
        world["events_to_poll"] = _EVENTS_PER_POLL
        ask_python(world, Need.POLL.value, 0)


@part
def _record_due_tracks(world: Any, next_event: float) -> bool:
    """Record the next tracks, if they are due before the next event. They show the state after any at their time."""
    time = world["next_track"] * world["track_interval"]
    if world["track_interval"] == 0 or time > world["end"] * (1 + _TRACK_ROUNDING):
        return False
    if min(time, world["end"]) >= next_event:
        return False
    world["now"] = min(time, world["end"])
    world["next_track"] += 1
    record_tracks(world, time)
    world["events_to_poll"] -= world["alive"]
    _poll(world)
    return True


@part
def _retune_grid(world: Any) -> bool:
    """Change the size of the cells if that pays. No event may be waiting at the present time."""
    size = better_cell_size(world)
    if size == world["cell_size"]:
        return False
    world["cell_size"] = size
    queue_all(world)
    return True


@part
def _take_event(world: Any) -> None:
    entry = entry_at(world, 1)
    slot = int(entry["first"])
    animal = animal_at(world, slot)
    _check_progress(world, slot)
    if entry["second"] != NO_ANIMAL:
        meet(world, slot, entry["second"], entry["pair"])
        return
    animal["changes"] |= NEEDS_QUEUEING
    if animal["leg_time"] <= world["now"]:
        end_leg(world, slot)
        if kind_at(world, animal_at(world, slot)["kind"])["private_ends"] != 0:
            _walk_ahead(world, slot)
    elif animal["due"] <= world["now"]:
        animal["due"] = math.inf
        happen(world, Event.TIMER.value, slot)
    else:
        world["horizon_searches"] += 1
        look_ahead(world, slot)
    if not has_failed(world):
        settle(world, slot)


@large_part
def _walk_ahead(world: Any, slot: int) -> None:
    """Take an animal's next legs at once, as long as no production and no other animal can tell.

    That saves the queue. The result is the same, because the animal has its own random numbers.
    """
    animal = animal_at(world, slot)
    private_ends = kind_at(world, animal["kind"])["private_ends"]
    now = world["now"]
    limit = min(world["end"], animal["due"])
    if world["track_interval"] > 0:
        limit = min(limit, world["next_track"] * world["track_interval"])
    while animal["id"] != 0 and not has_failed(world):
        plan_leg(world, animal)
        if animal["leg_time"] > limit or not private_ends >> animal["leg_end"] & 1:
            break
        animal["changes"] = NEEDS_QUEUEING
        world["now"] = animal["leg_time"]
        _check_progress(world, slot)
        end_leg(world, slot)
        _poll(world)
    world["now"] = now


@part
def _check_progress(world: Any, slot: int) -> None:
    """Fail if events follow each other without end while time stands still, or almost does."""
    if abs(world["now"] - world["instant"]) > _INSTANT * world["now"] or world["events_at_instant"] == 0:
        world["instant"] = world["now"]
        world["events_at_instant"] = 0
        world["most_at_instant"] = _MOST_EVENTS_AT_AN_INSTANT + _MOST_EVENTS_FOR_EACH_ANIMAL * world["alive"]
    world["events_at_instant"] += 1
    if world["events_at_instant"] > world["most_at_instant"]:
        ask_python(world, Need.TIME_STANDS_STILL.value, slot)

    animal = animal_at(world, slot)
    if animal["busy_step"] != world["step"]:
        animal["busy_step"] = world["step"]
        animal["busy_events"] = 0
    animal["busy_events"] += 1
    if animal["busy_events"] > record_at(world["state"], Word.LOOP_LIMIT.value, WORD)["value"]:
        ask_python(world, Need.TOO_MANY_EVENTS.value, slot)


@part
def _rewrite_all(world: Any) -> None:
    """Try the main productions on each animal. Their successors wait, so all of them see the same counts."""
    frame = frame_of(world)
    count = 0
    module_count = 0
    param_count = 0
    slot = world["oldest"]
    while slot != NO_ANIMAL and not has_failed(world):
        case = kind_at(world, animal_at(world, slot)["kind"])["cases"][Event.STEP.value]
        if case != NONE:
            rewrite = record_at(world["items"], count, REWRITE)
            count += 1
            rewrite["slot"] = slot
            rewrite["rule"] = try_productions(world, case, slot, NO_ANIMAL)
            rewrite["first_module"] = module_count
            rewrite["first_param"] = param_count
            module_count = frame["module_count"]
            param_count = frame["param_count"]
            rewrite["end_module"] = module_count
            _poll(world)
        slot = animal_at(world, slot)["younger"]
    world["item_count"] = count


@part
def _apply_rewrites(world: Any) -> None:
    for index in range(world["item_count"]):
        if has_failed(world):
            return
        rewrite = record_at(world["items"], index, REWRITE)
        modules = (rewrite["first_module"], rewrite["end_module"])
        apply_successor(world, rewrite["slot"], NO_ANIMAL, modules, rewrite["first_param"], rewrite["rule"])
        settle(world, rewrite["slot"])
        _poll(world)


@part
def _release_all(world: Any) -> None:
    make_slots(world, world["item_count"])
    for index in range(world["item_count"]):
        if has_failed(world):
            return
        item = record_at(world["items"], index, RELEASE)
        release(world, item["kind"], item["fields"], item["organ"], load(item["point"]), item["made_by"])
        _poll(world)


@part
def _refile(world: Any) -> None:
    for slot in range(1, world["slots_used"]):
        if animal_at(world, slot)["is_in_grid"]:
            file_in_grid(world, slot)


@part
def _take_census(world: Any) -> None:
    row = world["items"]
    slot = world["oldest"]
    while slot != NO_ANIMAL:
        animal = animal_at(world, slot)
        direction, outward = facing(animal)
        set_number(row, CENSUS_SLOT, slot)
        set_number(row, CENSUS_ORGAN, present_organ(animal))
        for axis in range(3):
            set_number(row, CENSUS_DIRECTION + axis, direction[axis])
            set_number(row, CENSUS_OUTWARD + axis, outward[axis])
        write_fields(world, slot, row + 8 * CENSUS_FIELDS)
        row += 8 * (CENSUS_FIELDS + world["shown_width"])
        slot = animal["younger"]
