"""The block of 64-bit words through which compiled code and Python share one run's state.

Compiled code holds no state of its own, so any number of runs can use it.
"""

from __future__ import annotations

from enum import IntEnum, auto
from typing import NamedTuple

from lsys.errors import Location
from lsys.language.program import Program
from lsys.language.syntax import Call


class Word(IntEnum):
    # Calling Python.
    HOST = 0  # the object to call, or 0 for a twin
    REQUEST = auto()
    DETAIL = auto()
    AMOUNT = auto()
    FAILED = auto()  # the call raised, and compiled code is returning
    # Bounds on work.
    TICKS = auto()  # counts modules tried, loop turns and calls
    NEXT_POLL = auto()
    LOOP_LIMIT = auto()
    CALL_DEPTH = auto()
    CALL_LIMIT = auto()
    CALL_START = auto()  # TICKS when the outermost call began
    STACK_START = auto()  # the stack pointer then
    # The string being read.
    STEP = auto()
    TYPES = auto()
    PARAMS = auto()
    MODULE_COUNT = auto()
    PARAM_COUNT = auto()
    LINKS = auto()
    LINKED = auto()  # the table of links is filled
    WANDERING = auto()  # how many more modules contexts may pass in branches before it is
    AGENDA = auto()  # the modules to visit, or 0 for all
    FIRST = auto()  # for a twin, the position at which its half starts; otherwise 0
    SPLIT = auto()  # that at which a twin takes over, or NEVER
    ORIGINS = auto()
    DRAWN_FROM = auto()  # where to note each module's place in the homomorphism's result, or 0
    # Results.
    RESHAPED = auto()  # the new string's types differ from the old one's
    STOPPED = auto()
    LENGTH = auto()  # of the derivation
    FIRST_WARNING = auto()  # site + 1
    FIRST_NAN = auto()  # site + 1
    # Sub-L-systems.
    SYSTEM = auto()
    INSTANCE = auto()
    FREE_INSTANCE = auto()
    DROPPING = auto()  # the last production removed the `?(label)` that it matched
    LAST_STEP = auto()
    # Random numbers.
    MODERN = auto()
    STREAM = auto()  # the one that `ran` draws from
    CHOICE = auto()  # this position's draw for weighted choice


class Request(IntEnum):
    POLL = 0
    GROW = auto()  # DETAIL is the region, AMOUNT the items needed
    PERFORM = auto()  # the journal; its last call leaves its results in it
    FORK = auto()  # start the twin
    JOIN = auto()  # SPLIT is left as it is if the twin has written the rest
    FAULT = auto()  # DETAIL is the site, AMOUNT a number for its message


class Region(IntEnum):
    """Arrays that grow on request. Each has three words: address, items used, items that may be used."""

    TYPES = 0  # the string being written
    PARAMS = auto()
    SCRATCH_TYPES = auto()  # successors that await decomposition or a deeper homomorphism
    SCRATCH_PARAMS = auto()
    PENDING = auto()  # where to go on in each of them
    INSTANCES = auto()  # the variables of sub-L-systems
    NESTING = auto()
    JOURNAL = auto()  # calls of printf and on files
    EVENTS = auto()  # when tracing
    ORIGINS = auto()  # of the string being written, if they are kept
    SCRATCH_ORIGINS = auto()
    SHORTCUTS = auto()  # for contexts
    TABLES = auto()  # the first table; the others follow


class Stream(IntEnum):
    MAIN = 0
    CHOICE = auto()
    HOMOMORPHISM = auto()  # of the first system; the others follow


class StreamWord(IntEnum):
    A = 0  # cpfg's generator uses this word alone
    B = auto()
    C = auto()
    COUNTER = auto()
    KEY_A = auto()  # what `srand` starts from
    KEY_B = auto()
    KEY_C = auto()
    SPARE = auto()  # the second of a pair of normal deviates
    HAS_SPARE = auto()


NEVER = 2**62
OVERRUN = 64  # items after the end of a string that a bulk copy may read or write


class Site(NamedTuple):
    """A place in the model at which compiled code can warn or fail. `{amount}` and limits' names are filled in."""

    at: Location
    message: str
    hint: str = ""


class Layout:
    """The word at which each part of the block starts. Warning counts come last, as compiling adds sites."""

    def __init__(self, program: Program) -> None:
        self.region_count = Region.TABLES + len(program.tables)
        self.stream_count = Stream.HOMOMORPHISM + len(program.systems)
        self.regions = len(Word)
        self.samples = self.regions + 3 * self.region_count
        self.streams = self.samples + sum(graph.samples for graph in program.graphs)
        self.variables = self.streams + len(StreamWord) * self.stream_count
        self.firings = self.variables + program.run_slots
        self.warnings = self.firings + len(program.rules)
        self.instance_size = 1 + program.instance_slots  # the first item says which system has started in it
        self.sites: list[Site] = []
        self.calls: list[Call] = []

    def region(self, region: int) -> int:
        return self.regions + 3 * region

    def stream(self, stream: int) -> int:
        return self.streams + len(StreamWord) * stream

    @property
    def size(self) -> int:
        return self.warnings + len(self.sites)
