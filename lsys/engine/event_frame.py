"""How the `walk` server and a model's compiled code call each other.

They share one record of FRAME. The server describes an event in it, and calls the entry "event". While a production
runs, its actions and senses put a request in the frame, and call the server's kernel.
"""

from __future__ import annotations

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from lsys.language.animal_words import Event
from lsys.language.program import Fauna, Rule

NO_RULE = -1
# In place of an organ's position in the string. Position -1 holds the end mark, which matches no module.
AIR_POSITION = -1
GROUND_POSITION = -2

FRAME = np.dtype(
    [
        # The event, which the server describes.
        ("case", np.int64),  # an index of `event_cases`
        ("first", np.int64),  # the address of the animal's fields
        ("second", np.int64),  # the address of the other animal's fields, in a meeting
        ("organ_position", np.int64),  # the place in the string of the animal's organ
        ("organ_offset", np.int64),
        ("ahead_position", np.int64),  # the place of the organ that is offered, at a fork or a contact
        ("ahead_offset", np.int64),
        # The outcome. The successor's modules are appended to the machine's output string.
        ("rule", np.int64),  # the number of the production that applied, or NO_RULE
        ("types", np.int64),  # the address of the output's types
        ("params", np.int64),  # the address of its parameters
        ("module_count", np.int64),
        ("param_count", np.int64),
        # A request to the server.
        ("kernel", np.int64),  # the address of the server's entry
        ("kernel_words", np.int64),  # the address of that entry's arguments
        ("request", np.int64),
        ("position", np.int64),  # of the plant's module that is being rewritten, or -1
        ("a", np.float64),  # the arguments
        ("b", np.float64),
        ("c", np.float64),
        ("result", np.float64),
        ("refusal", np.int64),
    ]
)


class Ask(IntEnum):
    """What compiled code can ask of the server. Most of these are the predefined functions of the same names."""

    TURN = auto()
    AIM = auto()
    FLIP = auto()
    CROSS = auto()
    FOLLOW_EDGE = auto()
    TURN_UP = auto()
    TURN_DOWN = auto()
    TURN_TO = auto()
    DROP = auto()
    FLY_TO = auto()
    FLY_TO_ORGAN = auto()
    SLOPE = auto()
    NEIGHBOURS = auto()
    AHEAD = auto()
    COUNT = auto()
    COUNT_ON_ORGAN = auto()  # b is NaN for the organ at hand
    COUNT_ON_PLANT = auto()  # b is NaN for the plant at hand
    HERE = auto()
    PLANT_OF = auto()
    ANY_ORGAN = auto()  # a is NaN for any type; b is a random number from 0 to 1
    NEXT_WAY = auto()  # offer the next way at a fork; the result is its number, or -1 after the last
    TAKE_WAY = auto()  # a is the way's number
    CARRIED = auto()  # a is a kind, and b a position; if that module carries one, its fields are written at `first`


class Refusal(IntEnum):
    """Why the server cannot do what it is asked."""

    NONE = 0
    NO_SUCH_KIND = auto()
    NO_SUCH_ORGAN_TYPE = auto()
    NO_SUCH_ORGAN = auto()
    NOTHING_BELOW = auto()


class EventCase(NamedTuple):
    """The productions that are tried when one event happens to one kind of animal, or to one pair of kinds."""

    event: Event
    reach: float
    kinds: tuple[int, ...]  # in the order of the predecessor
    rules: tuple[Rule, ...]


def event_cases(fauna: Fauna) -> list[EventCase]:
    """The cases of a model, in the order of their first productions within each event."""
    kind_by_code = {code: kind for kind, code in enumerate(fauna.codes)}
    cases = []
    for section in fauna.sections:
        rules_by_kinds: dict[tuple[int, ...], list[Rule]] = {}
        for rule in section.rules:
            kinds = tuple(kind_by_code[code] for code in rule.predecessor if code in kind_by_code)
            rules_by_kinds.setdefault(kinds, []).append(rule)
        for kinds, rules in rules_by_kinds.items():
            cases.append(EventCase(event=section.event, reach=section.reach, kinds=kinds, rules=tuple(rules)))
    return cases
