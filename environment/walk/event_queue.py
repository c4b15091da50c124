"""The queue of coming events: a binary heap in order of time. Simultaneous events are in a seeded random order.

An entry is not removed when its event is called off. Its stamps then differ from its animals', and it is skipped.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from lsys.jit.addresses import prefetch, record_at
from lsys.jit.kernel import large_part, part

from .requests import Need, ask_python, mixed
from .world_records import ANIMAL, ENTRY, NO_ANIMAL, animal_at

_NEW = 0  # this row is working space for the entry that is being added; the heap's root is row 1
_FEW_ENTRIES = 256  # so few animals stay in the processor's cache
_ANIMAL_BYTES = ANIMAL.itemsize
_ENTRY_BYTES = ENTRY.itemsize
_CACHE_LINE = 64


@part
def entry_at(world: Any, row: int) -> Any:
    return record_at(world["queue"], row, ENTRY)


@part
def _precedes(entry: Any, other: Any) -> bool:
    # `|` and `&` avoid branches, which would be mispredicted half of the time.
    is_first: bool = (entry["time"] < other["time"]) | (
        (entry["time"] == other["time"]) & (entry["order"] < other["order"])
    )
    return is_first


@part
def _copy(world: Any, target: int, source: int) -> None:
    entry = entry_at(world, target)
    other = entry_at(world, source)
    entry["time"] = other["time"]
    entry["order"] = other["order"]
    entry["first"] = other["first"]
    entry["second"] = other["second"]
    entry["first_stamp"] = other["first_stamp"]
    entry["second_stamp"] = other["second_stamp"]
    entry["pair"] = other["pair"]


@part
def prefetch_next_animals(world: Any) -> None:
    """The next event is most likely one of the two below the first. Their animals are loaded while that is handled."""
    if world["queue_used"] > _FEW_ENTRIES:
        for row in range(2, 4):
            address = world["animals"] + entry_at(world, row)["first"] * _ANIMAL_BYTES
            for offset in range(0, _ANIMAL_BYTES, _CACHE_LINE):
                prefetch(address + offset)


@part
def is_current(world: Any, entry: Any) -> bool:
    """Whether an entry's event is still to happen."""
    first = animal_at(world, entry["first"])
    if entry["second"] == NO_ANIMAL:
        is_latest: bool = first["ticket"] == entry["first_stamp"]
        return is_latest
    second = animal_at(world, entry["second"])
    are_on_course: bool = first["version"] == entry["first_stamp"] and second["version"] == entry["second_stamp"]
    return are_on_course


@part
def _random_order(world: Any, time: float, one_id: int, other_id: int) -> int:
    """It depends only on the event, so it is the same whenever the event is queued."""
    time_bits = int(np.float64(time).view(np.int64))
    return mixed(mixed(world["key"] + time_bits, min(one_id, other_id)), max(one_id, other_id))


@large_part
def queue_own_event(world: Any, slot: int) -> None:
    """Queue an animal's next event that involves no other, in place of any that is queued."""
    animal = animal_at(world, slot)
    animal["ticket"] += 1
    time = min(animal["leg_time"], animal["due"], animal["horizon"])
    if time == math.inf or not _make_room(world):
        return
    entry = entry_at(world, _NEW)
    entry["time"] = time
    entry["order"] = _random_order(world, time, animal["id"], 0)
    entry["first"] = slot
    entry["second"] = NO_ANIMAL
    entry["first_stamp"] = animal["ticket"]
    _add_new_entry(world)


@large_part
def queue_meeting(world: Any, time: float, slot: int, other_slot: int, pair: int) -> None:
    if not _make_room(world):
        return
    animal = animal_at(world, slot)
    other = animal_at(world, other_slot)
    entry = entry_at(world, _NEW)
    entry["time"] = time
    entry["order"] = _random_order(world, time, animal["id"], other["id"])
    entry["first"] = slot
    entry["second"] = other_slot
    entry["first_stamp"] = animal["version"]
    entry["second_stamp"] = other["version"]
    entry["pair"] = pair
    _add_new_entry(world)


@part
def _add_new_entry(world: Any) -> None:
    """An event mostly queues its animal's next event. That entry takes its place, which saves half the work."""
    if world["queue_top_is_taken"]:
        world["queue_top_is_taken"] = 0
        _sink(world, 1)
    else:
        world["queue_used"] += 1
        _rise(world, world["queue_used"], 1)


@part
def _rise(world: Any, row: int, highest: int) -> None:
    """Put the new entry in the empty row, or above it."""
    new = entry_at(world, _NEW)
    while row > highest and _precedes(new, entry_at(world, row >> 1)):
        _copy(world, row, row >> 1)
        row >>= 1
    _copy(world, row, _NEW)


@large_part
def _sink(world: Any, empty_row: int) -> None:
    """Put the new entry in the empty row, or below it. It mostly belongs near the bottom, so it rises from there."""
    used = world["queue_used"]
    row = empty_row
    while 2 * row <= used:
        child = 2 * row
        for offset in range(0, 4 * _ENTRY_BYTES + _CACHE_LINE, _CACHE_LINE):  # the four rows of the level after
            prefetch(world["queue"] + 2 * child * _ENTRY_BYTES + offset)
        if child < used:
            child += int(_precedes(entry_at(world, child + 1), entry_at(world, child)))
        _copy(world, row, child)
        row = child
    _rise(world, row, empty_row)


@large_part
def drop_taken_top(world: Any) -> None:
    """Remove the first entry, if it has been handled and no new entry has taken its place."""
    if world["queue_top_is_taken"]:
        world["queue_top_is_taken"] = 0
        _copy(world, _NEW, world["queue_used"])
        world["queue_used"] -= 1
        if world["queue_used"] > 0:
            _sink(world, 1)


@part
def _make_room(world: Any) -> bool:
    """Whether there is room for another entry. There is, unless the run has failed."""
    if world["queue_used"] == world["queue_room"]:
        _drop_called_off(world)
    has_room: bool = world["queue_used"] < world["queue_room"]
    return has_room


@large_part
def _drop_called_off(world: Any) -> None:
    """Remove the entries that are no longer current, and have the queue enlarged if it is still half full."""
    drop_taken_top(world)
    kept = 0
    for row in range(1, world["queue_used"] + 1):
        if is_current(world, entry_at(world, row)):
            kept += 1
            _copy(world, kept, row)
    world["queue_used"] = kept
    for row in range(kept // 2, 0, -1):
        _copy(world, _NEW, row)
        _sink(world, row)
    if 2 * kept > world["queue_room"]:
        ask_python(world, Need.QUEUE_ROOM.value, 2 * kept)
