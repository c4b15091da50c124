"""Remembers the pairs of animals that have met, for as long as they stay within reach.

The pairs are in a hash table with open addressing. A row has the versions of both animals' legs, and is stale once
either has started another leg without renewing it. On straight legs, a pair cannot leave its reach and come back.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from lsys.jit.addresses import record_at
from lsys.jit.kernel import large_part, part

from .requests import Need, ask_python, has_failed, mixed
from .world_records import ACQUAINTANCE, NO_ANIMAL, animal_at

# The states of a pair. Checkpoints store these numbers.
STRANGERS = 0
DUE_TO_MEET = 1  # at this instant
HAVE_MET = 2
WERE_REWRITTEN = 3  # at their meeting


@part
def acquaintance_at(world: Any, index: int) -> Any:
    return record_at(world["acquaintances"], index, ACQUAINTANCE)


@large_part
def _index_of(world: Any, first: int, second: int, reach: float) -> int:
    """The row of a pair, or the empty row where it belongs. `first` is the lower slot."""
    index: int = mixed(mixed(int(np.float64(reach).view(np.int64)), first), second) & world["acquaintance_mask"]
    while True:
        row = acquaintance_at(world, index)
        if row["first"] == NO_ANIMAL or (row["first"] == first and row["second"] == second and row["reach"] == reach):
            return index
        index = (index + 1) & world["acquaintance_mask"]


@large_part
def state_of(world: Any, slot: int, other_slot: int, reach: float, legs_ago: int) -> int:
    """The state of a pair on the other animal's present leg, and on the first's present (0) or last (1) leg."""
    row = acquaintance_at(world, _index_of(world, min(slot, other_slot), max(slot, other_slot), reach))
    version = np.int32(animal_at(world, slot)["version"] - legs_ago)
    other_version = animal_at(world, other_slot)["version"]
    if slot > other_slot:
        version, other_version = other_version, version
    if row["first_version"] == version and row["second_version"] == other_version:
        return int(row["state"])
    return STRANGERS


@large_part
def remember(world: Any, slot: int, other_slot: int, reach: float, state: int) -> None:
    """Set the state of a pair on its present legs."""
    if 2 * world["acquaintance_count"] >= world["acquaintance_mask"]:
        ask_python(world, Need.ACQUAINTANCE_ROOM.value, 0)
        if has_failed(world):
            return
        refile_acquaintances(world)
    first = min(slot, other_slot)
    second = max(slot, other_slot)
    row = _claim_row(world, first, second, reach)
    row["first_version"] = animal_at(world, first)["version"]
    row["second_version"] = animal_at(world, second)["version"]
    row["state"] = state


@part
def _claim_row(world: Any, first: int, second: int, reach: float) -> Any:
    row = acquaintance_at(world, _index_of(world, first, second, reach))
    if row["first"] == NO_ANIMAL:
        world["acquaintance_count"] += 1
        row["first"] = first
        row["second"] = second
        row["reach"] = reach
    return row


@large_part
def refile_acquaintances(world: Any) -> None:
    """Fill a new table with the rows that Python has kept."""
    for index in range(world["kept_acquaintance_count"]):
        kept = record_at(world["kept_acquaintances"], index, ACQUAINTANCE)
        row = _claim_row(world, int(kept["first"]), int(kept["second"]), kept["reach"])
        row["first_version"] = kept["first_version"]
        row["second_version"] = kept["second_version"]
        row["state"] = kept["state"]
    world["kept_acquaintance_count"] = 0
