"""Owns the record of WORLD and the arrays whose addresses it has, and calls the kernel."""

from __future__ import annotations

import ctypes
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.engine.codegen import origins
from lsys.engine.event_frame import FRAME
from lsys.engine.runtime.machine import Machine
from lsys.errors import Location, ModelError, error
from lsys.language.animal_words import EVENT_COLUMNS
from lsys.limits import how_to_raise, megabytes

from .acquaintances import STRANGERS
from .event_loop import Command, obey
from .requests import Need
from .world_records import ACQUAINTANCE, ANIMAL, DEPOSITS_OUTBOX, ENTRY, EVENTS_OUTBOX, OUTBOX, TRACKS_OUTBOX, WORLD

_FIRST_SLOTS = 64
_FEWEST_ACQUAINTANCES = 1024  # rows of their table
_OUTBOX_NUMBERS = 1 << 15
_GROWTH = 1.5
_SPARE_SHARE = 16  # after a large release, so that the next birth does not copy all animals
_LINE_COLUMN = 1 + EVENT_COLUMNS.index("line")


class World:
    """`record` is the one record of WORLD. `build_tree` is called when the kernel first needs the tree of pieces."""

    def __init__(self, machine: Machine, *, own_width: int, build_tree: Callable[[World], None]) -> None:
        assert machine.program.fauna
        self._machine = machine
        self._fauna = machine.program.fauna
        self._build_tree = build_tree
        self._rules = {rule.number: rule for rule in machine.program.rules}
        self._arrays: dict[str, NDArray[Any]] = {}
        self._outgrown: list[NDArray[Any]] = []  # the kernel may still read them until it returns
        self._polled_at = 0.0
        self._lines: NDArray[Any] | None = None
        self.deposits: list[NDArray[np.float64]] = []

        self._records = np.zeros(1, WORLD)
        self.record = self._records[0]
        self._address = np.array([self._records.ctypes.data], np.int64)  # the kernel's argument
        self.record["state"] = machine.state_address
        self.record["call_python"] = ctypes.cast(ctypes.pythonapi.PyObject_CallNoArgs, ctypes.c_void_p).value
        self.record["own_width"] = own_width
        self.record["most_params"] = max(kind.width for kind in machine.program.alphabet)
        self.share("frame", np.zeros(1, FRAME))
        self["frame"]["position"] = -1
        self["frame"]["kernel_words"] = self._address.ctypes.data
        self._outboxes = np.empty((DEPOSITS_OUTBOX + 1, _OUTBOX_NUMBERS))
        self.share("outboxes", np.zeros(len(self._outboxes), OUTBOX))
        self["outboxes"]["address"] = [outbox.ctypes.data for outbox in self._outboxes]
        self["outboxes"]["room"] = _OUTBOX_NUMBERS
        self.remove_all_animals()

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._arrays[name]

    def share(self, name: str, array: NDArray[Any]) -> None:
        """Give the kernel an array, and keep it alive."""
        assert array.flags.c_contiguous
        self._arrays[name] = array
        self.record[name] = array.ctypes.data
        self._machine.held_elsewhere = sum(shared.nbytes for shared in self._arrays.values())

    def drop(self, *names: str) -> None:
        """Free arrays that the kernel no longer needs."""
        for name in names:
            self.share(name, np.empty(0))

    def check_memory(self, more_bytes: float, what: str) -> None:
        """Fail unless so many more bytes fit into the memory limit. `what` needs them."""
        machine = self._machine
        string = machine.arrays()
        held = machine.held_elsewhere + machine.variables.nbytes + string.types.nbytes + string.params.nbytes
        if held + more_bytes > machine.limits.memory:
            message = f"{what} outgrow the memory limit of {megabytes(machine.limits.memory)}{machine.when()}"
            raise error(self._fauna.at, message, how_to_raise("memory"))

    # The animals' arrays.

    def remove_all_animals(self) -> None:
        for name in ("free_slot", "oldest", "youngest", "alive", "queue_used", "queue_top_is_taken"):
            self.record[name] = 0
        self.record["slots_used"] = 1
        self.share("animals", np.zeros(1, ANIMAL))
        self.share("own_fields", np.zeros((1, self.record["own_width"])))
        self.share("queue", np.zeros(1, ENTRY))
        self.make_slots(_FIRST_SLOTS)
        self._enlarge_queue(_FIRST_SLOTS)
        self.set_acquaintances(np.zeros(0, ACQUAINTANCE))

    def make_slots(self, count: int) -> None:
        """Make room for so many animals in all, with the working space in slot 0. The grid is left empty."""
        old_count = len(self["animals"])
        slot_bytes = ANIMAL.itemsize + self["own_fields"][0].nbytes + 2 * ENTRY.itemsize
        self.check_memory((count - old_count) * slot_bytes, f"{count - 1:,} animals")
        spare_slots = (self._machine.limits.memory - self._machine.held_elsewhere) // slot_bytes
        wanted = max(int(_GROWTH * old_count), count + count // _SPARE_SHARE)
        room = max(count, min(wanted, old_count + spare_slots // 2))
        self._enlarge("animals", room)
        self._enlarge("own_fields", room)
        self.record["slot_room"] = room
        buckets = 1 << (2 * room).bit_length()
        self.share("buckets", np.zeros(buckets, np.int32))
        self.record["bucket_mask"] = buckets - 1

    def acquaintances(self, legs_ago: int = 0) -> NDArray[np.void]:
        """The rows of the pairs that are not stale, or were not so many legs ago."""
        rows = self["acquaintances"]
        rows = rows.compress(rows["state"] != STRANGERS)
        versions = self["animals"]["version"]
        first_ages = versions[rows["first"]] - rows["first_version"]
        second_ages = versions[rows["second"]] - rows["second_version"]
        return rows.compress(first_ages + second_ages <= legs_ago)

    def set_acquaintances(self, rows: NDArray[np.void]) -> None:
        """Make an empty table with room for these rows and more. The kernel files them."""
        size = max(_FEWEST_ACQUAINTANCES, 1 << (3 * len(rows)).bit_length())
        if len(rows):
            self.check_memory((size + len(rows)) * ACQUAINTANCE.itemsize, "the pairs of animals that are within reach")
        self.share("acquaintances", np.zeros(size, ACQUAINTANCE))
        self.share("kept_acquaintances", rows)
        self.record["acquaintance_mask"] = size - 1
        self.record["acquaintance_count"] = 0
        self.record["kept_acquaintance_count"] = len(rows)

    def _enlarge_queue(self, entries: int) -> None:
        self.check_memory((entries - len(self["queue"])) * ENTRY.itemsize, "the animals' coming events")
        self._enlarge("queue", entries + 1)
        self.record["queue_room"] = entries

    def _enlarge(self, name: str, rows: int) -> None:
        old = self[name]
        new = np.zeros((rows, *old.shape[1:]), old.dtype)
        new.reshape(-1).view(np.uint8)[: old.nbytes] = old.reshape(-1).view(np.uint8)  # quicker than field by field
        self._outgrown.append(old)
        self.share(name, new)

    # Calling the kernel, and being called by it.

    def run(self, command: Command) -> None:
        """Carry out a command that calls no production."""
        callback = self._serve  # this name keeps the bound method alive while the kernel has its address
        outer_callback = self.record["callback"]
        self.record["callback"] = id(callback)
        self.record["command"] = command
        self.record["step"] = self._machine.step_in_progress
        try:
            obey(int(self._address[0]))
        except MemoryError:
            raise error(self._fauna.at, "the animals need more memory than this machine has") from None
        finally:
            self.record["callback"] = outer_callback
        if not outer_callback:
            self._outgrown.clear()
            for which in self["outboxes"]["used"].nonzero()[0]:
                self._empty_outbox(int(which))

    def connect(self) -> None:
        """Let the model's code call the kernel. The kernel must have run once."""
        self["frame"]["kernel"] = obey.entry_address
        self._machine.share_frame(self["frame"].ctypes.data)

    def run_with_productions(self, command: Command) -> None:
        machine = self._machine
        with machine.running_events():
            self.record["event_entry"] = machine.event_entry()
            self._polled_at = time.perf_counter()
            self.run(command)

    def _serve(self) -> None:
        """Called by the kernel. Any exception, also Ctrl-C, makes the kernel return soon."""
        need = self.record["need"]
        amount = int(self.record["need_amount"])
        if need == Need.POLL:
            self._poll()
        elif need == Need.ANIMAL_SLOTS:
            self.make_slots(amount)
            self.run(Command.REFILE)
        elif need == Need.QUEUE_ROOM:
            self._enlarge_queue(amount)
        elif need == Need.ACQUAINTANCE_ROOM:
            self.set_acquaintances(self.acquaintances(legs_ago=1))  # an animal may be renewing its rows
        elif need == Need.EMPTY_OUTBOX:
            self._empty_outbox(amount)
        elif need == Need.PIECE_TREE:
            self._build_tree(self)
        else:
            raise self._error(Need(need), self["animals"][amount])
        self.record["was_answered"] = 1

    def _poll(self) -> None:
        worked = time.perf_counter() - self._polled_at if self._polled_at else 0.0
        self.record["event_entry"] = self._machine.event_entry(seconds_worked=min(worked, 1.0))
        self._polled_at = time.perf_counter()

    def _empty_outbox(self, which: int) -> None:
        numbers = self._outboxes[which, : self["outboxes"]["used"][which]]
        self["outboxes"]["used"][which] = 0
        if which == TRACKS_OUTBOX:
            self._machine.tables.add_timed_rows("tracks", numbers)
        elif which == EVENTS_OUTBOX:
            rows = numbers.reshape(-1, 1 + len(EVENT_COLUMNS))
            rows[:, _LINE_COLUMN] = self._line_by_rule()[rows[:, _LINE_COLUMN].astype(np.int64)]
            self._machine.tables.add_timed_rows("events", rows)
        else:
            self.check_memory(sum(part.nbytes for part in self.deposits), "the modules that animals leave")
            self.deposits.append(numbers.copy())

    def _line_by_rule(self) -> NDArray[Any]:
        """The line of each production by its number. The last item is 0, for no production."""
        if self._lines is None:
            self._lines = np.zeros(len(self._rules) + 1)
            for number, rule in self._rules.items():
                self._lines[number] = rule.text.at.line
        return self._lines

    def _error(self, need: Need, animal: np.void) -> ModelError:
        machine = self._machine
        machine.now = float(self.record["now"])
        who = f"{self._fauna.kinds[animal['kind']].name} {animal['id']}"
        if need == Need.NOTHING_BELOW:
            message = f"{who} falls, and there is nothing below it to land on{machine.when()}"
            return error(self._fauna.at, message, "add the option ground = on")
        if need == Need.FLIGHT_WITHOUT_SPEED:
            message = f"{who} starts a flight with speed 0{machine.when()}"
            return error(self._last_production(animal), message, "set its speed in the successor")
        hint = f"is a timer 0 or tiny, or is the speed ({animal['speed']:g}) too high for the plant?"
        if need == Need.TIME_STANDS_STILL:
            return error(self._last_production(animal), f"time does not advance for {who}{machine.when()}", hint)
        message = f"{who} has had more than {machine.limits.loop_turns:,} events in one step{machine.when()}"
        return error(self._last_production(animal), message, f"{hint} Else {how_to_raise('loop_turns')}")

    def _last_production(self, animal: np.void) -> Location:
        """The production that has last written an animal, or the server's line if none is known."""
        rule = origins.read(int(animal["made_by"])).rule
        return self._rules[rule].text.at if rule in self._rules else self._fauna.at
