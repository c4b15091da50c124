"""The animals as named arrays, for checkpoints. Later releases must go on reading these names.

Only what cannot be worked out again is stored. Legs, counts and coming events follow from it exactly.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .event_loop import Command
from .plant_tracker import PlantTracker
from .world import World
from .world_records import (
    ACQUAINTANCE,
    AIR,
    AIR_ROW,
    BLADE,
    FALLING,
    GROUND,
    GROUND_ROW,
    NO_ANIMAL,
    NONE,
    ON_FOOT,
    STEM,
)

VERSION = 1
_ANIMAL_FIELDS = (
    *("id", "kind", "draws", "made_by", "speed", "walked", "due", "since"),
    *("point", "direction", "outward", "surface", "organ", "edge", "follows_edge", "corner_hits"),
    *("transit", "origin", "goal", "left_organ"),
)
_WORLD_FIELDS = ("key", "last_id", "next_track")
_FINITE_FIELDS = ("speed", "walked", "since", "point", "direction", "outward", "origin", "goal")


def save_animals(world: World, plant: PlantTracker, slots: NDArray[np.int64]) -> dict[str, NDArray[Any]]:
    """`slots` are those of all animals, in the order of their ids."""
    animals = world["animals"]
    organs = plant.map.organs
    state = {name: animals[name][slots] for name in _ANIMAL_FIELDS}
    state["piece_in_organ"] = animals["piece"][slots] - organs["first_piece"][state["organ"]]
    state["own_fields"] = world["own_fields"][slots]
    state["organ_numbers"] = organs["number"].copy()
    state["organ_plants"] = organs["plant"].copy()
    state["last_numbers"] = np.array([plant.last_organ_number, plant.last_plant_number])
    state |= _saved_pairs(world)
    state |= {name: np.array(world.record[name]) for name in _WORLD_FIELDS}
    return {"version": np.array(VERSION), **state}


def _saved_pairs(world: World) -> dict[str, NDArray[Any]]:
    """The acquaintances by their ids, in an order that does not depend on their slots."""
    rows = world.acquaintances()
    ids = np.sort(world["animals"]["id"][np.column_stack([rows["first"], rows["second"]])], axis=1)
    order = np.lexsort((rows["reach"], ids[:, 1], ids[:, 0]))
    return {"pair_ids": ids[order], "pair_reaches": rows["reach"][order], "pair_states": rows["state"][order]}


def _restore_pairs(world: World, state: Mapping[str, NDArray[Any]]) -> None:
    """The animals must be in the slots from 1, in the order of their ids."""
    ids = state["pair_ids"]
    _require(np.isin(ids, state["id"]).all() and ids.shape[1:] == (2,) and (ids[:, 0] < ids[:, 1]).all())
    rows = np.zeros(len(ids), ACQUAINTANCE)
    rows["first"], rows["second"] = np.searchsorted(state["id"], ids).clip(max=len(state["id"]) - 1).T + 1
    rows["reach"] = state["pair_reaches"]
    rows["state"] = state["pair_states"]
    world.set_acquaintances(rows)


def restore_animals(world: World, plant: PlantTracker, state: Mapping[str, NDArray[Any]]) -> None:
    """`plant` must have the map of the saved string. Raises ValueError if the state does not fit it."""
    if state["version"] != VERSION:
        raise ValueError(f"its state has version {state['version']}, which only a later release of lsys can read")
    organs = plant.map.organs
    plant.last_organ_number, plant.last_plant_number = map(int, state["last_numbers"])
    plants = state["organ_plants"]
    _require(plants.shape == organs.shape and (plants >= 0).all() and plants.max() <= plant.last_plant_number)
    organs["number"] = state["organ_numbers"]
    organs["plant"] = plants
    for name in _WORLD_FIELDS:
        world.record[name] = state[name]
    plant.share_map()

    count = len(state["id"])
    world.remove_all_animals()
    world.make_slots(max(count + 1, len(world["animals"])))
    animals = world["animals"][1 : count + 1]
    for name in _ANIMAL_FIELDS:
        animals[name] = state[name]
    world["own_fields"][1 : count + 1] = state["own_fields"]
    _check_animals(world, animals, organ_count=len(organs))
    _find_pieces(animals, state["piece_in_organ"], plant)

    animals["horizon"] = np.inf
    animals["older"] = np.arange(count)
    animals["younger"] = np.arange(2, count + 2)
    animals["younger"][-1:] = NO_ANIMAL
    world.record["oldest"] = min(count, 1)
    world.record["youngest"] = count
    world.record["alive"] = count
    world.record["slots_used"] = count + 1
    _restore_pairs(world, state)
    world.run(Command.FIND_PIECES_AGAIN)
    world.run(Command.RESUME)


def _check_animals(world: World, animals: NDArray[np.void], organ_count: int) -> None:
    """The kernel trusts these values."""
    ranges = {
        "kind": (0, world.record["kind_count"] - 1),
        "id": (1, world.record["last_id"]),
        "organ": (0, organ_count - 1),
        "surface": (STEM, AIR),
        "transit": (ON_FOOT, FALLING),
        "edge": (NONE, 2),
        "speed": (0, np.inf),
        "since": (0, world.record["now"]),
        "due": (world.record["now"], np.inf),
    }
    for name, (least, most) in ranges.items():
        _require(((animals[name] >= least) & (animals[name] <= most)).all())
    for name in _FINITE_FIELDS:
        _require(np.isfinite(animals[name]).all())
    _require(((animals["surface"] == GROUND) == (animals["organ"] == GROUND_ROW)).all())
    _require(((animals["surface"] == AIR) == (animals["organ"] == AIR_ROW)).all())
    _require(((animals["surface"] <= BLADE) | (animals["edge"] == NONE)).all())
    _require((((animals["surface"] == BLADE) & (animals["edge"] != NONE)) | (animals["follows_edge"] == 0)).all())


def _find_pieces(animals: NDArray[np.void], indexes_in_organs: NDArray[Any], plant: PlantTracker) -> None:
    is_on_organ = animals["surface"] <= BLADE
    organs = plant.map.organs[animals["organ"][is_on_organ]]
    _require((organs["end_piece"] > organs["first_piece"]).all())
    # The kernel checks that each animal is on its piece, and otherwise finds the nearest.
    pieces = np.clip(
        organs["first_piece"] + indexes_in_organs[is_on_organ], organs["first_piece"], organs["end_piece"] - 1
    )
    animals["piece"] = NONE
    animals["piece"][is_on_organ] = pieces


def _require(condition: Any) -> None:
    if not condition:
        raise ValueError("its animals do not fit the plant")
