"""What the kernel asks of Python while it runs, and the random numbers that it draws itself."""

from __future__ import annotations

from enum import IntEnum, auto
from typing import Any

import numpy as np

from lsys.engine.state import Word
from lsys.jit.addresses import call_address, record_at
from lsys.jit.kernel import large_part, part

from .world_records import OUTBOX, WORD

_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


class Need(IntEnum):
    """The comments say what the amount is."""

    POLL = auto()  # nothing; Python sees Ctrl-C, and may optimise the model's code
    ANIMAL_SLOTS = auto()  # how many in all
    QUEUE_ROOM = auto()  # how many entries in all
    EMPTY_OUTBOX = auto()  # which
    PIECE_TREE = auto()
    ACQUAINTANCE_ROOM = auto()
    # These end the run with an error. The amount is the slot of the animal concerned.
    NOTHING_BELOW = auto()
    FLIGHT_WITHOUT_SPEED = auto()
    TIME_STANDS_STILL = auto()
    TOO_MANY_EVENTS = auto()


@part
def has_failed(world: Any) -> bool:
    """Whether an exception is pending. Kernels then stop as soon as they can, and their results are not used."""
    is_set: bool = record_at(world["state"], Word.FAILED.value, WORD)["value"] != 0
    return is_set


@part
def has_stopped(world: Any) -> bool:
    """Whether the model has called `stop`."""
    is_set: bool = record_at(world["state"], Word.STOPPED.value, WORD)["value"] != 0
    return is_set


@large_part
def ask_python(world: Any, need: int, amount: int) -> None:
    if has_failed(world):
        return
    world["need"] = need
    world["need_amount"] = amount
    world["was_answered"] = 0
    call_address(world["call_python"], world["callback"])
    if world["was_answered"] == 0:
        record_at(world["state"], Word.FAILED.value, WORD)["value"] = 1


@large_part
def reserve_in_outbox(world: Any, which: int, count: int) -> int:
    """The address at which to write so many numbers for Python."""
    outbox = record_at(world["outboxes"], which, OUTBOX)
    if outbox["used"] + count > outbox["room"]:
        ask_python(world, Need.EMPTY_OUTBOX.value, which)
        outbox["used"] = 0
    address: int = outbox["address"] + 8 * outbox["used"]
    outbox["used"] += count
    return address


@part
def mixed(key: int, number: int) -> int:
    """A random whole number that depends on both arguments. This is the output function of SplitMix64."""
    bits = np.uint64(key) + _GOLDEN_RATIO * np.uint64(number)
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    return int(np.int64(bits ^ (bits >> np.uint64(31))))


@part
def draw(world: Any, animal: Any) -> float:
    """A number from 0 up to 1. Each animal has a stream of its own, so no other animal's events change it."""
    animal["draws"] += 1
    bits = mixed(mixed(world["key"], animal["id"]), animal["draws"])
    return (bits & (2**53 - 1)) * 2.0**-53
