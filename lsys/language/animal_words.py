"""The words that the language has for animals: their built-in fields, events, constants, senses and actions."""

from __future__ import annotations

import math
from enum import IntEnum, auto

GROUND_MODULE = "Ground"  # stands for the ground in a context
UPPER = 1.0
LOWER = -1.0
CONSTANTS = {"UPPER": UPPER, "LOWER": LOWER, "NEVER": math.inf}
UNSET = math.nan  # in a successor, a built-in field that is left to the `walk` server

# In a successor, the id of a newborn says which matched animal is its parent.
CHILD_OF_FIRST = 0.0
CHILD_OF_SECOND = -1.0


class AnimalField(IntEnum):
    """The built-in fields of an animal. They follow its own fields, in this order."""

    ID = 0
    SPEED = auto()
    TIMER = auto()
    SIDE = auto()
    HEADING = auto()
    ALONG = auto()
    X = auto()
    Y = auto()
    Z = auto()
    WALKED = auto()
    ORGAN = auto()
    PLANT = auto()


FIELD_NAMES = tuple(field.name.lower() for field in AnimalField)
READ_ONLY_FIELDS = ("id", "walked", "organ", "plant")
PLACE_FIELDS = ("along", "x", "y", "z")  # a model can set these only for a new animal
SERVER_FIELDS = ("timer", "side", "heading", *PLACE_FIELDS)  # these are UNSET if they are to stay as they are
FIELD_DEFAULTS = {
    **dict.fromkeys(FIELD_NAMES, UNSET),
    **dict.fromkeys(READ_ONLY_FIELDS, 0.0),
    "speed": 0.0,
    "timer": math.inf,
}


class Event(IntEnum):
    """What can happen to an animal. Users see these numbers in the table `events`, so they never change."""

    BIRTH = 0
    DEATH = 1
    TIMER = 2
    EDGE = 3
    FORK = 4
    CONTACT = 5
    MEETING = 6
    LANDING = 7
    STEP = 8  # the main productions are applied; this is never logged


LOGGED_EVENTS = tuple(event.name.lower() for event in Event if event != Event.STEP)
SECTION_EVENTS = {event.name.lower(): event for event in Event if event not in (Event.BIRTH, Event.DEATH)}

# The columns of the `walk` server's tables, after `step`. `tracks` also has the animals' own fields.
_PLACE_COLUMNS = ("organ", "plant", "side", "speed", "walked", "x", "y", "z")
TRACK_COLUMNS = ("time", "animal", "kind", *_PLACE_COLUMNS)
EVENT_COLUMNS = ("time", "event", "animal", "kind", "other", "line", *_PLACE_COLUMNS)

# The predefined functions, each with its least and greatest number of arguments.
ACTIONS = {
    "turn": (1, 1),
    "aim": (1, 1),
    "flip": (0, 0),
    "cross": (0, 0),
    "follow_edge": (0, 0),
    "turn_up": (0, 0),
    "turn_down": (0, 0),
    "turn_to": (3, 3),
    "drop": (0, 0),
    "fly_to": (3, 3),
    "fly_to_organ": (1, 1),
}
ANIMAL_SENSES = {"slope": (0, 0), "neighbours": (2, 2), "ahead": (0, 0)}  # only an animal can use these
SHARED_SENSES = {
    "count": (1, 1),
    "count_on_organ": (1, 2),
    "count_on_plant": (1, 2),
    "here": (0, 0),
    "plant_of": (1, 1),
    "any_organ": (0, 1),
}
ANIMAL_FUNCTIONS = ACTIONS | ANIMAL_SENSES | SHARED_SENSES
