"""Lets a step visit only the modules that could change: the active set.

A type of module *sleeps* if each of its productions needs a rare neighbour, which *wakes* it. The active set holds
the modules that do not sleep, and the sleepers next to a module that wakes them. A step copies all others in bulk.

This file chooses which types sleep, and whether making the list pays; `codegen/active_scan.py` makes the list. A step
gives the same result either way, so the choice can rest on a sample of the string.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.codegen.active_scan import BLOCK, Role, ScanWord
from lsys.engine.compiler import Executable
from lsys.engine.runtime.memory import Buffer
from lsys.engine.state import MOST_ONE_BYTE_TYPES, StateBlock, Word
from lsys.language.program import BRANCH_END, Rule

LEAST_SIZE = 10_000  # of a string; in a shorter one, making the list takes as long as it saves
LEAST_WORK = 2e7  # modules in all the steps to come, which pays for compiling the scan
SPARSENESS = 25  # at most one in so many modules may be watched
BUDGET_SHARE = 0.25  # of the string, which the scan may look at one by one before it gives up
RARITY = 4  # a type sleeps if it is so many times as common as the types that would wake it
_STEPS_BETWEEN_SAMPLES = 4
_STEPS_BETWEEN_SAMPLES_IN_USE = 32
_SAMPLE_SIZE = 2000
_MOST_WATCHED = 48
_GOLDEN_SECTION = 0.6180339887498949


class _Waker(NamedTuple):
    """A type without which a production cannot apply, and on which side it wakes its neighbour."""

    code: int
    role: Role


class ActiveSet:
    """Owns the word ACTIVE_SET."""

    def __init__(self, state: StateBlock, executable: Executable) -> None:
        self._cells = state.cells
        self._executable = executable
        self._alphabet = executable.program.alphabet
        self._system = executable.program.systems[0]
        self._scan_words = np.zeros(len(ScanWord), np.int64)
        self._roles = np.empty(0, np.uint8)  # of each type
        self._watched = np.empty(0, np.uint8)  # the types that the scan looks for
        self._list = np.empty(0, np.int32)
        self._pays = False
        self._last_sampled_step = -_STEPS_BETWEEN_SAMPLES

    def before_step(self, types: Buffer, params: Buffer, step: int, steps_left: int) -> bool:
        """List the active set of this string, if that pays. False if the step is to visit every module."""
        self._cells[Word.ACTIVE_SET] = 0
        if types.used < LEAST_SIZE:
            return False
        interval = _STEPS_BETWEEN_SAMPLES_IN_USE if self._pays else _STEPS_BETWEEN_SAMPLES
        if abs(step - self._last_sampled_step) >= interval:  # a run can also go back
            self._last_sampled_step = step
            is_affordable = self._executable.has_active_scan or types.used * steps_left >= LEAST_WORK
            self._pays = is_affordable and self._choose_roles(types.items)
        if self._pays:
            self._pays = self._scan(types, params)
        if self._pays:
            self._cells[Word.ACTIVE_SET] = self._list.ctypes.data
        return self._pays

    def _scan(self, types: Buffer, params: Buffer) -> bool:
        """Fill the list. False if the scan gave up, because the list would be long."""
        budget = int(types.used * BUDGET_SHARE) + BLOCK
        if len(self._list) < 2 * (budget + 1):  # a position and an offset for each module, and for the end
            self._list = np.empty(3 * budget, np.int32)
        marks = np.zeros(types.used // BLOCK + 1, np.int64)
        words = self._scan_words
        words[ScanWord.TYPES] = types.address
        words[ScanWord.MODULE_COUNT] = types.used
        words[ScanWord.PARAM_COUNT] = params.used
        words[ScanWord.ROLES] = self._roles.ctypes.data
        words[ScanWord.WATCHED] = self._watched.ctypes.data
        words[ScanWord.WATCHED_COUNT] = len(self._watched)
        words[ScanWord.MARKS] = marks.ctypes.data
        words[ScanWord.LIST] = self._list.ctypes.data
        words[ScanWord.BUDGET] = budget
        scan = self._executable.active_scan()
        scan(words.ctypes.data)
        return bool(words[ScanWord.FOUND])

    def _choose_roles(self, types: NDArray[Any]) -> bool:
        """Decide from a sample which types sleep. False if too many modules would then be watched."""
        alphabet = self._alphabet
        sample = _sample(types)
        counts = np.bincount(sample, minlength=len(alphabet))
        roles = np.zeros(MOST_ONE_BYTE_TYPES, np.uint8)
        roles[list(self._system.ignored)] |= int(Role.IGNORED)
        roles[alphabet.named("[")] |= int(Role.OPENS)
        roles[alphabet.named("]")] |= int(Role.CLOSES)

        awake = {*self._system.decomposition.by_head, *alphabet.named("%")}
        for head in self._system.growth.by_head.keys() - awake:
            wakers = self._rare_wakers(head, counts)
            if wakers is None:
                awake.add(head)
                continue
            roles[head] |= int(Role.ASLEEP)
            for waker in wakers:
                roles[waker.code] |= int(waker.role)
        roles[list(awake)] |= int(Role.AWAKE)

        self._roles = roles
        is_watched = roles & (Role.AWAKE | Role.WAKES_LEFT | Role.WAKES_RIGHT)
        self._watched = np.flatnonzero(is_watched).astype(np.uint8)
        is_sparse = SPARSENESS * counts[self._watched].sum() <= len(sample)
        return len(self._watched) <= _MOST_WATCHED and bool(is_sparse)

    def _rare_wakers(self, head: int, counts: NDArray[np.intp]) -> set[_Waker] | None:
        """The rarest waker of each of a type's productions, or None if the type should not sleep."""
        wakers = set()
        for rule in self._system.growth.by_head[head]:
            candidates = self._wakers_of(rule)
            if not candidates:
                return None
            wakers.add(min(candidates, key=lambda waker: counts[waker.code]))
        waker_count = sum(counts[waker.code] for waker in wakers)
        return wakers if RARITY * waker_count <= counts[head] else None

    def _wakers_of(self, rule: Rule) -> list[_Waker]:
        """The types that must be the nearest neighbours of a module for this production to apply."""
        wakers = []
        if rule.left:
            wakers.append(_Waker(rule.left[-1], Role.WAKES_RIGHT))
        if rule.right and len(rule.predecessor) == 1:
            nearest = rule.right[0]
            if nearest != BRANCH_END and self._alphabet[nearest].name not in ("[", "]"):
                wakers.append(_Waker(nearest, Role.WAKES_LEFT))
        return wakers


def _sample(types: NDArray[Any]) -> NDArray[Any]:
    """Steps of the golden section spread the sample evenly over any pattern that the string repeats."""
    fractions = np.arange(min(_SAMPLE_SIZE, len(types))) * _GOLDEN_SECTION % 1
    return types[(fractions * len(types)).astype(np.intp)]
