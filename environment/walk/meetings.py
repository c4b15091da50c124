"""Foresees when two animals will come within reach of each other.

Only the kinds that a production names are kept in a grid, and each looks only for the kinds that it can meet. A moving
animal is filed under the middle of a *stretch* of its leg, which is at most half a cell long. At the end of the
stretch, its *horizon*, it looks again. The size of the cells changes the cost, and never the result.
"""

from __future__ import annotations

import math
from typing import Any

from lsys.geometry.vectors import Vector, dot, load, minus, norm, plus
from lsys.jit.addresses import record_at
from lsys.jit.kernel import large_part, part

from .acquaintances import DUE_TO_MEET, STRANGERS, WERE_REWRITTEN, acquaintance_at, remember, state_of
from .event_queue import queue_meeting
from .places import is_airborne, position_at, side_of
from .requests import mixed
from .world_records import (
    APPEARED,
    BLADE,
    BORN,
    CHANGED_COURSE,
    NO_ANIMAL,
    NONE,
    PAIR,
    STARTED,
    animal_at,
    index_at,
    kind_at,
    piece_at,
    set_index,
)

_STRETCH = 0.5  # of a cell
_MOST_CELLS = 2.0**52  # along an axis; all that is further away shares the last cell
_SLACK = 1e-6  # a distance that differs from the reach by less than this share of it is taken for the reach
_TIME_ROUNDING = 2e-15  # of the time on the clock

Cell = tuple[int, int, int]


@part
def pair_at(world: Any, index: int) -> Any:
    return record_at(world["pairs"], index, PAIR)


@part
def zone_of(world: Any, animal: Any) -> int:
    """A number for each side of each blade, and NONE elsewhere. Animals in different zones cannot meet."""
    if animal["surface"] != BLADE or is_airborne(animal):
        return NONE
    return 2 * int(piece_at(world, animal["piece"])["sheet"]) + int(side_of(world, animal) > 0)


@part
def _share_a_zone(zone: int, other_zone: int) -> bool:
    return min(zone, other_zone) == NONE or zone == other_zone


# The grid. Its cells are found through a hash table, each bucket of which is a linked list of animals.


@part
def _cell_number(world: Any, coordinate: float) -> int:
    return math.floor(min(max(coordinate / world["cell_size"], -_MOST_CELLS), _MOST_CELLS))


@large_part
def _cell_of(world: Any, point: Vector, shift: float) -> Cell:
    # Half a cell keeps the ground, and other planes at round numbers, away from the borders of cells.
    offset = shift + world["cell_size"] / 2
    return (
        _cell_number(world, point[0] + offset),
        _cell_number(world, point[1] + offset),
        _cell_number(world, point[2] + offset),
    )


@part
def _cell_key(kind: int, x: int, y: int, z: int) -> int:
    return mixed(mixed(mixed(kind, x), y), z)


@large_part
def file_in_grid(world: Any, slot: int) -> None:
    """Add an animal to the bucket of its `cell`."""
    animal = animal_at(world, slot)
    bucket = animal["cell"] & world["bucket_mask"]
    head = index_at(world["buckets"], bucket)
    animal["next_in_cell"] = head
    animal["previous_in_cell"] = NO_ANIMAL
    animal_at(world, head)["previous_in_cell"] = slot
    set_index(world["buckets"], bucket, slot)
    animal["is_in_grid"] = 1


@large_part
def leave_grid(world: Any, animal: Any) -> None:
    if not animal["is_in_grid"]:
        return
    animal["is_in_grid"] = 0
    animal_at(world, animal["next_in_cell"])["previous_in_cell"] = animal["previous_in_cell"]
    if animal["previous_in_cell"] == NO_ANIMAL:
        set_index(world["buckets"], animal["cell"] & world["bucket_mask"], animal["next_in_cell"])
    else:
        animal_at(world, animal["previous_in_cell"])["next_in_cell"] = animal["next_in_cell"]


@part
def _spread(world: Any, kind: Any) -> float:
    """How far an animal of a kind may be from the point under which it is filed."""
    cell_size: float = world["cell_size"]
    return _STRETCH / 2 * cell_size if kind["has_moved"] else 0.0


@large_part
def look_ahead(world: Any, slot: int) -> None:
    """Queue the meetings on an animal's next stretch, and file it in the grid for that stretch."""
    animal = animal_at(world, slot)
    kind = kind_at(world, animal["kind"])
    old_zone = animal["zone"]
    animal["zone"] = zone_of(world, animal)
    leave_grid(world, animal)

    now = world["now"]
    start = position_at(animal, now)
    half = (0.0, 0.0, 0.0)
    animal["horizon"] = math.inf
    speed = norm(load(animal["velocity"]))
    if speed > 0:
        kind["has_moved"] = True
        duration = max(_STRETCH * world["cell_size"] / speed, 4 * _TIME_ROUNDING * now)
        animal["horizon"] = min(now + duration, animal["leg_time"])
        half = plus(half, load(animal["velocity"]), (animal["horizon"] - now) / 2)
    middle = plus(start, half, 1.0)
    extent = (abs(half[0]), abs(half[1]), abs(half[2]))

    world["searches"] += 1
    for index in range(kind["first_pair"], kind["end_pair"]):
        pair = pair_at(world, index)
        other_kind = kind_at(world, pair["kind"])
        if other_kind["count"] > 0:
            margin = (1 + 2 * _SLACK) * pair["reach"] + _spread(world, other_kind)
            low = _cell_of(world, minus(middle, extent), -margin)
            high = _cell_of(world, plus(middle, extent, 1.0), margin)
            _search_cells(world, slot, index, low, high, old_zone)

    x, y, z = _cell_of(world, middle, 0.0)
    animal["cell"] = _cell_key(animal["kind"], x, y, z)
    file_in_grid(world, slot)


@part
def _search_cells(world: Any, slot: int, pair: int, low: Cell, high: Cell, old_zone: int) -> None:
    kind = pair_at(world, pair)["kind"]
    # A stretch is longer than usual only at a speed which time cannot resolve. The run then ends with an error.
    for x in range(low[0], min(high[0], low[0] + 8) + 1):
        for y in range(low[1], min(high[1], low[1] + 8) + 1):
            for z in range(low[2], min(high[2], low[2] + 8) + 1):
                world["cells_searched"] += 1
                key = _cell_key(kind, x, y, z)
                other = index_at(world["buckets"], key & world["bucket_mask"])
                while other != NO_ANIMAL:
                    if animal_at(world, other)["cell"] == key:
                        world["animals_compared"] += 1
                        _foresee(world, slot, other, pair, old_zone)
                    other = animal_at(world, other)["next_in_cell"]


@large_part
def _foresee(world: Any, slot: int, other_slot: int, pair: int, old_zone: int) -> None:
    """Queue the meeting of two animals, if it comes before either looks ahead again.

    Its time is worked out from the starts of their legs, so it is the same whenever and by whichever it is foreseen.
    """
    animal = animal_at(world, slot)
    other = animal_at(world, other_slot)
    if not _share_a_zone(animal["zone"], other["zone"]):
        return
    now = world["now"]
    reach = pair_at(world, pair)["reach"]
    since = max(animal["since"], other["since"])
    offset = minus(position_at(other, since), position_at(animal, since))
    velocity = minus(load(other["velocity"]), load(animal["velocity"]))
    approach = -dot(offset, velocity)

    slack = _SLACK * reach + _TIME_ROUNDING * now * norm(velocity)
    if since == now and norm(offset) <= reach + slack:
        if animal["changes"] & CHANGED_COURSE:
            distance_before = math.inf
            if _share_a_zone(old_zone, other["zone"]):
                distance_before = norm(minus(position_at(other, now), load(animal["previous"])))
            state = STRANGERS
            if distance_before <= reach + slack:
                state = state_of(world, slot, other_slot, reach, 1)
            has_entered = distance_before >= reach - slack and (approach > 0 or norm(offset) < reach - slack)
            _stay_within_reach(world, slot, other_slot, pair, state, has_entered)
            return
        if state_of(world, slot, other_slot, reach, 0) == DUE_TO_MEET:  # the queue is being filled afresh
            queue_meeting(world, now, slot, other_slot, pair)

    excess = dot(offset, offset) - reach * reach
    discriminant = approach * approach - dot(velocity, velocity) * excess
    if approach > 0 and excess > 0 and discriminant >= 0:
        time = since + excess / (approach + math.sqrt(discriminant))
        if now < time <= min(animal["horizon"], other["horizon"]):
            queue_meeting(world, time, slot, other_slot, pair)


@part
def _stay_within_reach(world: Any, slot: int, other_slot: int, pair: int, state: int, has_entered: bool) -> None:
    """An animal starts a leg within reach of another. They meet now, or else keep the state of its last leg.

    Those that are within reach and have never met, as after a birth, need no row among the acquaintances.
    """
    changes = animal_at(world, slot)["changes"]
    if changes & BORN:
        return
    meets_again = changes & STARTED and state != WERE_REWRITTEN
    if changes & APPEARED or meets_again or (has_entered and state == STRANGERS):
        state = DUE_TO_MEET
    if state != STRANGERS:
        remember(world, slot, other_slot, pair_at(world, pair)["reach"], state)
    if state == DUE_TO_MEET:
        queue_meeting(world, world["now"], slot, other_slot, pair)


@large_part
def forget_parted_pairs(world: Any) -> None:
    """Growth can part a pair without a new leg."""
    for index in range(world["acquaintance_mask"] + 1):
        row = acquaintance_at(world, index)
        if row["state"] != STRANGERS:
            first = animal_at(world, row["first"])
            second = animal_at(world, row["second"])
            velocity = minus(load(first["velocity"]), load(second["velocity"]))
            limit = (1 + _SLACK) * row["reach"] + _TIME_ROUNDING * world["now"] * norm(velocity)
            if norm(minus(position_at(first, world["now"]), position_at(second, world["now"]))) > limit:
                row["state"] = STRANGERS


@large_part
def count_neighbours(world: Any, slot: int, kind: int, radius: float) -> int:
    """How many other animals of a kind are within a straight distance of an animal."""
    centre = position_at(animal_at(world, slot), world["now"])
    margin = radius + _spread(world, kind_at(world, kind))
    low = _cell_of(world, centre, -margin)
    high = _cell_of(world, centre, margin)
    cells = (high[0] - low[0] + 1.0) * (high[1] - low[1] + 1.0) * (high[2] - low[2] + 1.0)
    count = 0
    world["searches"] += 1
    world["cells_searched"] += int(min(cells, world["alive"]))
    if cells > world["alive"]:
        other = world["oldest"]
        while other != NO_ANIMAL:
            count += _is_neighbour(world, other, kind, centre, radius) and other != slot
            other = animal_at(world, other)["younger"]
        return count
    for x in range(low[0], high[0] + 1):
        for y in range(low[1], high[1] + 1):
            for z in range(low[2], high[2] + 1):
                key = _cell_key(kind, x, y, z)
                other = index_at(world["buckets"], key & world["bucket_mask"])
                while other != NO_ANIMAL:
                    if animal_at(world, other)["cell"] == key and other != slot:
                        world["animals_compared"] += 1
                        count += _is_neighbour(world, other, kind, centre, radius)
                    other = animal_at(world, other)["next_in_cell"]
    return count


@large_part
def _is_neighbour(world: Any, slot: int, kind: int, centre: Vector, radius: float) -> bool:
    animal = animal_at(world, slot)
    return bool(animal["kind"] == kind) and norm(minus(position_at(animal, world["now"]), centre)) <= radius


@part
def better_cell_size(world: Any) -> float:
    """A size of cell that the recent searches show to be cheaper, or else the present size.

    A change costs one search for each animal, so it is considered only after several times as much work.
    """
    size: float = world["cell_size"]
    work = world["cells_searched"] + world["animals_compared"] + 8 * world["searches"]
    if work < 128 * world["alive"] + 4096:
        return size
    has_crowded_cells = world["animals_compared"] > 4 * (world["cells_searched"] + 8 * world["searches"])
    has_sparse_cells = 2 * world["animals_compared"] < world["cells_searched"] + 8 * world["searches"]
    has_short_stretches = 2 * world["horizon_searches"] > world["searches"]
    has_wide_searches = world["cells_searched"] > 64 * world["searches"]
    world["searches"] = 0
    world["horizon_searches"] = 0
    world["cells_searched"] = 0
    world["animals_compared"] = 0
    if has_crowded_cells and size / 2 >= world["least_cell_size"]:
        return size / 2
    if has_sparse_cells and (has_short_stretches or has_wide_searches):
        return 2 * size
    return size
