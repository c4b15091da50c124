"""A second thread that rewrites the later half of a long string, if productions do nothing but give successors.

It has a copy of the run's state and cannot call Python. If it would have to, or if it warns, its work is dropped and
the first thread goes on alone. So a step's result is the same either way.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.engine.runtime.memory import ExhaustedError, Memory
from lsys.engine.state import NEVER, Layout, Region, Word
from lsys.language import syntax as tree
from lsys.language.builtins import BUILTINS
from lsys.language.program import Program, Rule, Variable
from lsys.language.semantics.checks import assigned, reachable

LEAST_SIZE = 100_000  # of a string; for a shorter one, starting a thread takes too much of what it saves
_OWN_SHARE = 0.52  # the twin must first count its way to its half
_MOST_GROWTH = 1.5  # in a step; beyond it, copying the twin's half to fresh memory takes what the twin saves
_SCRATCH_ITEMS = 1 << 14
_STEPS_AFTER_FAILING = 16


def is_possible(program: Program) -> bool:
    main = program.systems[0]
    rules = (*main.growth.rules, *main.decomposition.rules)
    return (
        len(program.systems) == 1
        and main.growth.seed is None
        and not program.alphabet.where(lambda kind: kind.opens_subsystem or kind.name == "%")
        and all(len(rule.predecessor) == 1 and _is_pure(rule, program) for rule in rules)
    )


def _is_pure(rule: Rule, program: Program) -> bool:
    nodes = list(reachable(rule.nodes(), {name: function.text for name, function in program.functions.items()}))
    for node in nodes:
        if isinstance(node, tree.Record) or (isinstance(node, tree.Assignment) and node.target.subscripts):
            return False
        if isinstance(node, tree.Call) and (function := program.functions.get(node.name)):
            places = (function.names[name] for name in assigned(*function.text.body))
            if any(isinstance(place, Variable) and place.storage != "call" for place in places):
                return False
        elif isinstance(node, tree.Call) and not BUILTINS[node.name].value and BUILTINS[node.name].has_effects:
            return False
    return not _lasting_variables(rule, program)


def _lasting_variables(rule: Rule, program: Program) -> set[str]:
    """Those that it assigns and that matter afterwards: globals, and its own unless it sets them before any use."""
    shared = [*(library.names for library in program.libraries), *(system.names for system in program.systems)]
    places = {name: place for name in assigned(*rule.parts()) if isinstance(place := rule.names[name], Variable)}
    lasting = {name for name, place in places.items() if any(names.get(name) == place for names in shared)}
    unset = set(places)
    for part in rule.parts():
        setting = part if isinstance(part, tree.Assignment) and not part.operator else None
        used = tree.walk(setting.value if setting else part)
        lasting |= unset.intersection(node.name for node in used if isinstance(node, tree.Name))
        if setting:
            unset.discard(setting.target.name)
    return lasting


class ParallelStep:
    def __init__(self, layout: Layout, code: Any, param: Any, limit: int) -> None:
        self._layout, self._words = layout, np.zeros(layout.size, np.int64)
        self._memory = Memory(self._words, layout, code, param, limit)
        self._thread: threading.Thread | None = None
        self._rests = 0

    def split(self, size: int, size_before: int) -> int:
        """The position from which it is to rewrite this step's string, or NEVER."""
        self._rests -= 1
        is_worth = LEAST_SIZE <= size < _MOST_GROWTH * size_before and self._rests < 0
        return int(size * _OWN_SHARE) if is_worth else NEVER

    def start(self, words: NDArray[np.int64], entry: Callable[[int], None]) -> None:
        """`entry` must let go of Python's lock."""
        own, layout, memory = self._words, self._layout, self._memory
        for span in (slice(layout.regions), slice(layout.samples, layout.firings)):
            own[span] = words[span]
        own[layout.firings :] = memory.used[:] = own[[Word.HOST, Word.FIRST_WARNING]] = 0
        own[[Word.NEXT_POLL, Word.SPLIT, Word.FIRST]] = NEVER, NEVER, words[Word.SPLIT]
        sizes = {Region.TYPES: own[Word.MODULE_COUNT], Region.PARAMS: own[Word.PARAM_COUNT]}
        try:
            for region in (Region.TYPES, Region.PARAMS, Region.SCRATCH_TYPES, Region.SCRATCH_PARAMS, Region.PENDING):
                memory.grow(region, 2 * int(sizes.get(region, 0)) + _SCRATCH_ITEMS)
            self._thread = threading.Thread(target=entry, args=(own.ctypes.data,))
            self._thread.start()
        except (ExhaustedError, RuntimeError):  # there is no room for it, or for a thread
            own[Word.FAILED], self._thread = 1, None

    def join(self, words: NDArray[np.int64], memory: Memory) -> bool:
        """Add its half to the string being written. False if the first thread must rewrite that itself."""
        own, layout = self._words, self._layout
        if self._thread:
            self._thread.join()
        if own[Word.FAILED] or own[Word.FIRST_WARNING]:
            self._rests = _STEPS_AFTER_FAILING
            return False
        for region in (Region.TYPES, Region.PARAMS):
            half, start = self._memory.buffer(region).items, int(memory.used[region])
            memory.grow(region, start + len(half) + 1)
            memory.used[region] += len(half)
            memory.buffer(region).items[start:] = half
        words[layout.firings : layout.warnings] += own[layout.firings : layout.warnings]
        words[Word.RESHAPED] |= own[Word.RESHAPED]
        return True

    def stop(self) -> None:
        """It reads the run's string, so it must not outlast the step, however that ends."""
        while self._thread:
            self._words[Word.NEXT_POLL] = 0
            with suppress(KeyboardInterrupt):
                self._thread.join()
                self._thread = None
