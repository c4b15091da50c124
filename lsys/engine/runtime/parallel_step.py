"""Lets a second thread rewrite the later half of a long string, if productions do nothing but give successors.

The second thread runs the same code on its own copy of the run's state, and writes to regions of its own. It cannot
call Python. If it would have to, or if it warns, its work is dropped and the first thread goes on alone. So a step's
result is the same either way.
"""

from __future__ import annotations

import threading
from contextlib import suppress

from lsys.engine.compiler import EntryPoint, Executable
from lsys.engine.runtime.memory import Memory, OutOfMemoryError
from lsys.engine.runtime.thread_stack import stack_end
from lsys.engine.state import NEVER, Region, StateBlock, Word

LEAST_SIZE = 100_000  # of a string; for a shorter one, starting a thread takes too much of what it saves
_FIRST_THREADS_SHARE = 0.52  # more than half, because the second thread must first count its way to its half
_MOST_GROWTH = 1.5  # in a step; beyond it, copying the second half to fresh memory takes what the thread saves
_SPARE_ITEMS = 1 << 14  # in each of the second thread's regions, which cannot grow
_STEPS_ALONE_AFTER_FAILURE = 16


class ParallelStep:
    """Owns the words SPLIT and HALF_START. `state` and `memory` are those of the first thread."""

    def __init__(self, state: StateBlock, memory: Memory, executable: Executable, memory_limit: int) -> None:
        self._executable = executable
        self._first = state
        self._first_memory = memory
        self._second = StateBlock(executable.layout)
        self._second_memory = Memory(self._second, executable.program, memory_limit)
        self._thread: threading.Thread | None = None
        self._previous_size = 0
        self._steps_alone = 0  # still to come

    def before_step(self, size: int, is_allowed: bool) -> None:
        """Decide whether this step is shared. If so, compiled code calls for `fork` and later for `join`."""
        self._first.cells[Word.SPLIT] = self.choose_split(size) if is_allowed else NEVER
        self._previous_size = size

    def choose_split(self, size: int) -> int:
        """The position from which the second thread is to rewrite the string, or NEVER."""
        self._steps_alone -= 1
        if self._steps_alone < 0 and LEAST_SIZE <= size < _MOST_GROWTH * self._previous_size:
            return int(size * _FIRST_THREADS_SHARE)
        return NEVER

    def fork(self) -> None:
        """Start the second thread, with the variables as the `starteach` block has left them."""
        second = self._second
        second.copy_from(self._first.words)
        second.firings[:] = 0
        second.warning_counts[:] = 0
        second.cells[Word.FIRST_WARNING] = 0
        second.cells[Word.CALLBACK] = 0
        second.cells[Word.NEXT_POLL] = NEVER
        second.cells[Word.HALF_START] = self._first.cells[Word.SPLIT]
        second.cells[Word.SPLIT] = NEVER
        try:
            self._make_room()
            self._thread = threading.Thread(target=self._rewrite_second_half, args=(self._executable.unlocked("step"),))
            self._thread.start()
        except (OutOfMemoryError, RuntimeError):  # there is no room for its half, or for a thread
            second.cells[Word.FAILED] = 1
            self._thread = None

    def _rewrite_second_half(self, step: EntryPoint) -> None:
        if self._executable.program.functions:
            self._second.cells[Word.STACK_END] = stack_end()
        step(self._second.address)

    def _make_room(self) -> None:
        memory = self._second_memory
        cells = self._second.cells
        memory.used[:] = 0
        memory.grow(Region.TYPES, 2 * cells[Word.MODULE_COUNT] + _SPARE_ITEMS)
        memory.grow(Region.PARAMS, 2 * cells[Word.PARAM_COUNT] + _SPARE_ITEMS)
        for region in (Region.SCRATCH_TYPES, Region.SCRATCH_PARAMS, Region.PENDING):
            memory.grow(region, _SPARE_ITEMS)

    def join(self) -> bool:
        """Append the second half to the string being written. False if the first thread must rewrite it instead."""
        if self._thread:
            self._thread.join()
        first = self._first
        second = self._second
        if second.cells[Word.FAILED] or second.cells[Word.FIRST_WARNING]:
            self._steps_alone = _STEPS_ALONE_AFTER_FAILURE
            first.cells[Word.SPLIT] = NEVER
            return False
        self._append(Region.TYPES)
        self._append(Region.PARAMS)
        first.firings += second.firings
        first.cells[Word.RESHAPED] |= second.cells[Word.RESHAPED]
        if not first.cells[Word.FIRST_ROUNDING]:
            first.cells[Word.FIRST_ROUNDING] = second.cells[Word.FIRST_ROUNDING]
        return True

    def _append(self, region: Region) -> None:
        memory = self._first_memory
        half = self._second_memory.buffer(region).items
        start = int(memory.used[region])
        memory.grow(region, start + len(half) + 1)  # with room for an end mark
        memory.used[region] += len(half)
        memory.buffer(region).items[start:] = half

    def stop(self) -> None:
        """End the second thread. It reads the run's string, so it must not outlast the step, however that ends."""
        while self._thread:
            self._second.cells[Word.NEXT_POLL] = 0  # its next poll cannot call Python, so it gives up
            with suppress(KeyboardInterrupt):
                self._thread.join()
                self._thread = None
