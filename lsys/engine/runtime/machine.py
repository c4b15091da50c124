"""One run of compiled code: owns the string and the state, and answers the code's requests."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from lsys.engine.codegen import random_numbers, trace_events
from lsys.engine.compiler import Executable
from lsys.engine.module_string import ModuleString
from lsys.engine.runtime import active_set, out_of_memory
from lsys.engine.runtime.attachment import Carrier
from lsys.engine.runtime.memory import Buffer, ExhaustedError, Memory
from lsys.engine.runtime.model_files import ModelFiles, Reader
from lsys.engine.runtime.parallel_step import ParallelStep
from lsys.engine.runtime.table_store import Spool, TableStore
from lsys.engine.state import NEVER, Region, Request, Stream, StreamWord, Word
from lsys.errors import Diagnostic, Location, ModelError, error
from lsys.language.program import LENGTH_SLOT, STEP_SLOT
from lsys.limits import Limits, how_to_raise, megabytes

_TICKS_PER_POLL = 1 << 20
_NUMBERS_BEFORE_FILING = 1 << 16
_SECONDS_PER_MODULE = 1e-8  # about the least that plain code takes
_ZERO_BEFORE_A_CALL = (
    Word.FAILED,
    Word.RESHAPED,
    Word.CALL_DEPTH,
    Word.SYSTEM,
    Word.INSTANCE,
    Word.DROPPING,
    Word.STREAM,
)
_EMPTY_BEFORE_A_PASS = np.array(
    [
        *(Region.TYPES, Region.PARAMS, Region.SCRATCH_TYPES, Region.SCRATCH_PARAMS),
        *(Region.PENDING, Region.NESTING, Region.SHORTCUTS),
    ]
)


class StringArrays(NamedTuple):
    """A string as the turtle reads it."""

    types: NDArray[Any]
    params: NDArray[Any]


class Drawing(NamedTuple):
    """A string after its homomorphism. Module i became `starts[i]` up to `starts[i + 1]`; None if each is itself."""

    string: StringArrays
    starts: NDArray[np.int32] | None


class MachineState(NamedTuple):
    """Its arrays are never changed."""

    steps: int
    words: NDArray[np.int64]
    types: Buffer
    params: Buffer
    origins: NDArray[np.int64]
    instances: Buffer
    tables: Mapping[str, TableStore]
    readers: dict[int, Reader]

    @property
    def byte_size(self) -> int:
        return self.words.nbytes + self.origins.nbytes + self.types.size + self.params.size + self.instances.size


class Machine:
    """A new one has no string until `begin` or `restore`."""

    def __init__(
        self,
        executable: Executable,
        files: ModelFiles,
        seed: int | None,
        strict: bool,
        limits: Limits,
        scratch_folder: Path | None,
    ) -> None:
        self.keeps_origins, self.scratch_folder = executable.keeps_origins, scratch_folder
        self._executable, self.layout, self.program = executable, executable.layout, executable.program
        self.files, self.strict, self._limits = files, strict, limits
        layout, program = self.layout, self.program
        self._words = np.zeros(layout.size, np.int64)
        self._address, self._cells = self._words.ctypes.data, memoryview(self._words.data)  # quicker for one word
        self.variables = self._words[layout.variables : layout.firings].view(np.float64)
        self.firings = self._words[layout.firings : layout.warnings]
        self._fired_before = self.firings.copy()
        code = np.uint8 if len(program.alphabet) <= 256 else np.uint16
        param = np.float64 if program.double else np.float32
        self._memory = Memory(self._words, layout, code, param, limits.memory)
        self._twin = ParallelStep(layout, code, param, limits.memory) if executable.has_twin else None
        self._size_before = 0
        self._words[[Word.LOOP_LIMIT, Word.CALL_LIMIT, Word.MODERN]] = (
            limits.loop_turns,
            limits.recursion,
            seed is not None,
        )
        self._first_streams = [
            random_numbers.first_state(program, stream, seed) for stream in range(layout.stream_count)
        ]
        self._streams = self._words[layout.streams : layout.variables].view(np.uint64).reshape(-1, len(StreamWord))
        self._streams[:] = self._first_streams
        self.set_length(program.length)
        self.steps, self._seconds = 0, 0.0  # a pass has lately taken so long
        self._carriers = [Carrier(program.alphabet, attachment) for attachment in program.attachments]
        self._links = np.empty(0, np.int32)
        self._needed_links = False
        self._agenda = active_set.ActiveSet(executable) if executable.has_agenda else None
        self._types_lent = self._params_lent = True
        self._recorded = [0] * len(program.tables)  # how many numbers in each table's region are of completed steps
        columns = ((name, [field.name for field in table.fields]) for name, table in program.tables.items())
        self._ledgers = {name: self.new_table(dict.fromkeys(fields, np.float64)) for name, fields in columns}
        self._types, self._params = (self._memory.take(region, None) for region in (Region.TYPES, Region.PARAMS))
        try:
            self._memory.grow(Region.INSTANCES, layout.instance_size)
        except ExhaustedError as fault:
            raise self._explain(fault) from None
        self._memory.set_used(Region.INSTANCES, layout.instance_size)
        self._memory.buffer(Region.INSTANCES).items[:] = 0
        self.origins = np.zeros(0, np.int64)  # as `origins.read` takes them

    def set_length(self, steps: int) -> None:
        self.length = self.variables[LENGTH_SLOT] = self._words[Word.LENGTH] = steps

    def begin(self, steps: int | None) -> None:
        """Run the `start` block and make the axiom. `steps` replaces the derivation length."""
        if steps is not None:
            self.set_length(steps)
        for place, values in self.program.data.values():
            self.variables[place.slot : place.slot + place.size] = values
        self._call("start")
        self._accept()
        self.origins = np.zeros(self.size * self.keeps_origins, np.int64)
        # SetDerivationLength counts only in the start block, as in cpfg's batch mode.
        self.length = max(int(self._words[Word.LENGTH]), 0) if steps is None else steps
        self._end_if_finished()

    @property
    def stopped(self) -> bool:
        return bool(self._cells[Word.STOPPED])

    @property
    def size(self) -> int:
        return self._types.used

    def string(self) -> ModuleString:
        """The current string, which shares its arrays. They are never written to again."""
        self._types_lent = self._params_lent = True
        return ModuleString(self.program.alphabet, *self.arrays())

    def arrays(self, writable: bool = False) -> StringArrays:
        """The current string until the next step. Parameters may be changed only if `writable`."""
        if writable and self._params_lent:
            self._params, self._params_lent = self._params.copy(), False
        return StringArrays(self._types.items, self._params.items)

    def tables(self) -> dict[str, TableStore]:
        """What completed steps recorded in each table."""
        self._file_rows()
        return dict(self._ledgers)

    def warnings(self) -> Iterator[tuple[Diagnostic, int]]:
        """Each warning that has been raised, with how often."""
        counts = self._words[self.layout.warnings :]
        for index in counts.nonzero()[0]:
            yield Diagnostic("warning", *self.layout.sites[index]), int(counts[index])
        yield from self.files.warnings.items()

    def step(self) -> None:
        cells = self._cells
        cells[Word.STEP] = self.variables[STEP_SLOT] = self.steps + 1
        cells[Word.LAST_STEP] = self.steps + 1 == self.length
        if self.keeps_origins:
            cells[Word.ORIGINS] = self.origins.ctypes.data
        self._pass("step")
        cells[Word.LINKED] &= not cells[Word.RESHAPED]
        self._accept()
        if self.keeps_origins:
            self.origins = self._memory.buffer(Region.ORIGINS).items[: self.size].copy()
        self._carry()
        self.steps += 1
        self._end_if_finished()

    def _carry(self) -> None:
        for carrier in self._carriers:
            if order := carrier.order(*self.arrays()):
                for items, places in zip(self.arrays(), order, strict=True):
                    items[:] = items.take(places)
                self.origins = self.origins.take(order.modules) if len(self.origins) else self.origins
                self._cells[Word.LINKED] = 0

    @property
    def finished(self) -> bool:
        return self.stopped or self.steps >= self.length

    def _end_if_finished(self) -> None:
        if self.finished:
            self.files.flush_all(self.program.at)

    def take_trace(self) -> list[trace_events.TraceEvent]:
        """What code that was compiled for tracing has noted since the last call."""
        numbers = self._memory.buffer(Region.EVENTS).items.tolist()
        self._memory.set_used(Region.EVENTS, 0)
        return list(trace_events.read(numbers))

    def draw(self, for_turtle: bool = True) -> Drawing:
        """Apply the homomorphism. For the turtle it leaves alone the later symbols of sequences such as `@O`."""
        if not self._executable.has_homomorphism:
            return Drawing(self.arrays(), None)
        starts = np.empty(self.size + 1 if for_turtle else 0, np.int32)
        self._words[Word.DRAWN_FROM] = starts.ctypes.data if for_turtle else 0
        self._streams[Stream.HOMOMORPHISM :] = self._first_streams[Stream.HOMOMORPHISM :]
        self._pass("interpret")
        types, params = (self._memory.take(region, None).items for region in (Region.TYPES, Region.PARAMS))
        return Drawing(StringArrays(types, params), starts if for_turtle else None)

    @contextmanager
    def undoing_changes(self) -> Iterator[None]:
        """Undo what the block does to parameters, variables and random streams: looking never changes a run."""
        span = slice(self.layout.streams, self.layout.warnings)
        words, instances = self._words[span].copy(), self._memory.buffer(Region.INSTANCES).items.copy()
        stopped, params, self._params_lent = self._words[Word.STOPPED], self._params, True
        try:
            yield
        finally:
            self._words[span], self._words[Word.STOPPED] = words, stopped
            self._params, self._params_lent = params, True
            self._memory.buffer(Region.INSTANCES).items[:] = instances

    @property
    def first_nan(self) -> Location | None:
        """Where NaN first arose. No other place warns of one that it only passes on."""
        return self.layout.sites[site - 1].at if (site := self._words[Word.FIRST_NAN]) else None

    @first_nan.setter
    def first_nan(self, at: Location | None) -> None:
        sites = (n for n, site in enumerate(self.layout.sites, 1) if site.at == at and "NaN" in site.message)
        self._words[Word.FIRST_NAN] = next(sites, 0)

    def save(self) -> MachineState:
        """The files that the model has written are no part of it."""
        readers = self.files.readers()
        string = self._types.copy(), self._params.copy()
        instances = self._memory.buffer(Region.INSTANCES).copy()
        return MachineState(self.steps, self._words.copy(), *string, self.origins, instances, self.tables(), readers)

    def restore(self, state: MachineState) -> None:
        for span in (slice(self.layout.regions), slice(self.layout.samples, None)):
            self._words[span] = state.words[span]
        self.steps, self._types, self._params, self.origins = state.steps, state.types, state.params, state.origins
        self._types_lent = self._params_lent = True
        self._ledgers, self._recorded = dict(state.tables), [0] * len(state.tables)
        self._memory.used[Region.TABLES :] = self._cells[Word.LINKED] = 0
        self._cells[Word.LINKS] = self._links.ctypes.data
        self._memory.lend(Region.INSTANCES, *state.instances.copy())
        self.files.restore(state.readers)

    def spare_memory(self) -> int:
        return self._memory.spare()

    def _accept(self) -> None:
        """Make the string that was just written the current one. The old one's arrays take the next."""
        memory, old = self._memory, (self._types, self._params)
        self._types = memory.take(Region.TYPES, None if self._types_lent else old[0].whole)
        self._params = memory.take(Region.PARAMS, None if self._params_lent else old[1].whole)
        for region, before, now in ((Region.TYPES, old[0], self._types), (Region.PARAMS, old[1], self._params)):
            memory.expected[region] = int(now.used * min(now.used / max(before.used, 1), 16) * 1.5)
        self._types_lent = self._params_lent = False
        self._recorded = memory.used[Region.TABLES :].tolist()
        if sum(self._recorded) > _NUMBERS_BEFORE_FILING:
            self._file_rows()

    def _file_rows(self) -> None:
        """Move the rows of completed steps to the ledgers."""
        for number, (name, table) in enumerate(self.program.tables.items()):
            if count := self._recorded[number]:
                rows = self._memory.buffer(Region.TABLES + number).items[:count]
                self._ledgers[name] = self.append_rows(self._ledgers[name], rows, table.at)
                self._memory.used[Region.TABLES + number] = self._recorded[number] = 0

    def new_table(self, kinds: Mapping[str, DTypeLike]) -> TableStore:
        return TableStore({"step": np.int64, **kinds}, Spool(self.scratch_folder))

    def append_rows(self, ledger: TableStore, rows: NDArray[Any], at: Location) -> TableStore:
        if ledger.size + 8 * rows.size > self._limits.table:
            raise error(at, f"this table outgrows {megabytes(self._limits.table)}{self._when()}", how_to_raise("table"))
        try:
            return ledger.extended(rows)
        except OSError as fault:
            raise error(at, f"cannot keep this table's rows on disk: {str(fault.strerror).lower()}") from None

    def _pass(self, entry: str) -> None:
        cells, memory, executable, size = self._cells, self._memory, self._executable, self._types.used
        cells[Word.TYPES], cells[Word.PARAMS] = self._types.address, self._params.address
        cells[Word.MODULE_COUNT], cells[Word.PARAM_COUNT] = size, self._params.used
        memory.used[_EMPTY_BEFORE_A_PASS] = 0
        memory.held = self._types.size + self._params.size + 8 * size * self._needed_links
        self._fired_before[:] = self.firings
        steps_after = max(self.length - self.steps - 1, 0) * (entry == "step")
        executable.note_work(max(self._seconds, size * _SECONDS_PER_MODULE), steps_after)
        if executable.needs_links and not cells[Word.LINKED]:
            if len(self._links) < 3 * size:
                self._links = np.empty(4 * size, np.int32)  # pages that are never written to take up no memory
                cells[Word.LINKS] = self._links.ctypes.data
            # If the last pass needed the links, so will this one; but now and then it is seen whether that still holds.
            cells[Word.WANDERING] = -1 if self._needed_links and self.steps % 8 else size // 4
        if entry == "step" and self._agenda:
            is_long = size >= active_set.LEAST_SIZE
            cells[Word.AGENDA] = is_long and self._agenda.make(self._types, self._params, self.steps, steps_after)
        if entry == "step" and self._twin:
            # Contexts that would have to wander far make a twin give up.
            is_free = not cells[Word.AGENDA] and (cells[Word.LINKED] or cells[Word.WANDERING] >= 0)
            cells[Word.SPLIT] = self._twin.split(size, self._size_before) if is_free else NEVER
            self._size_before = size
        started = time.perf_counter()
        self._call(entry)
        self._seconds += (time.perf_counter() - started - self._seconds) / 8
        self._needed_links = bool(cells[Word.LINKED])

    def _call(self, entry: str) -> None:
        cells, serve = self._cells, self._serve
        cells[Word.HOST] = id(serve)
        for word in _ZERO_BEFORE_A_CALL:
            cells[word] = 0
        try:
            self._executable.entries[entry](self._address)
        except ExhaustedError as fault:
            raise self._explain(fault) from None
        finally:
            if self._twin:
                self._twin.stop()
            self._perform()
        self._be_strict()

    def _serve(self) -> None:
        """Called by compiled code. An exception, Ctrl-C among them, makes it return at once."""
        request, detail, amount = self._words[Word.REQUEST : Word.FAILED].tolist()
        self._words[Word.NEXT_POLL] = self._words[Word.TICKS] + _TICKS_PER_POLL
        self._perform()
        self._be_strict()
        if request == Request.GROW:
            self._memory.grow(detail, amount)
        elif request == Request.FORK and self._twin:
            self._twin.start(self._words, self._executable.unlocked("step"))
        elif request == Request.JOIN and self._twin and not self._twin.join(self._words, self._memory):
            self._cells[Word.SPLIT] = NEVER
        elif request == Request.FAULT:
            at, message, hint = self.layout.sites[detail]
            raise error(at, message.format(amount=amount, **self._limits._asdict()) + self._when(), hint)

    def _when(self) -> str:
        return f" (in step {self._words[Word.STEP]})" if self._words[Word.STEP] else ""

    def _be_strict(self) -> None:
        if self.strict and (site := self._cells[Word.FIRST_WARNING]):
            at, message, _ = self.layout.sites[site - 1]
            raise error(at, message + self._when())

    def _perform(self) -> None:
        if self._memory.used[Region.JOURNAL]:
            journal = self._memory.buffer(Region.JOURNAL)
            self._memory.set_used(Region.JOURNAL, 0)
            results = self.files.perform(self.layout.calls, journal.items.tolist())
            journal.whole[1 : 1 + len(results)] = results

    def _explain(self, fault: ExhaustedError) -> ModelError:
        sizes = (8 * self._memory.used[Region.TABLES :]).tolist()
        firings = self.firings - self._fired_before, self.firings
        return out_of_memory.explain(fault, self.program, self._limits.memory, sizes, firings, self._when())
