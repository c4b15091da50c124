"""Decides whether a step should visit only a list of modules, and has `waking.py` make the list.

A step gives the same result either way, so the choice can rest on a sample of the string.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lsys.engine.codegen.active_scan import BLOCK, Role, Slot
from lsys.engine.runtime.memory import Buffer
from lsys.language.program import BRANCH_END, Program, Rule

if TYPE_CHECKING:
    from lsys.engine.compiler import Executable

LEAST_SIZE = 10_000  # of a string; in a shorter one, making the list takes as long as it saves
LEAST_WORK = 2e7  # modules in all the steps to come, which pays for compiling
SPARSENESS = 25  # at most one in so many modules may be watched
PATIENCE = 0.25  # the share of the string that making a list may pass one by one
RARITY = 4  # a type sleeps if it is so many times as common as those that would wake it
_STEPS_BETWEEN_SAMPLES = 4
_SAMPLE = 2000
_MOST_TYPES_WITH_PARAMETERS = 48
_MOST_WATCHED = 48


def is_possible(program: Program) -> bool:
    """Weighted choice draws a number for each module that it visits, and sub-L-systems have other productions."""
    alphabet, main = program.alphabet, program.systems[0]
    return (
        len(program.systems) == 1
        and not (main.ring or main.growth.seed is not None or alphabet.where(lambda kind: kind.opens_subsystem))
        and main.ignored.isdisjoint(alphabet.named("[", "]"))
        and len(alphabet) <= 256
        and len(alphabet.where(lambda kind: kind.width > 0)) <= _MOST_TYPES_WITH_PARAMETERS
    )


class ActiveSet:
    def __init__(self, executable: Executable) -> None:
        self._executable, self._program = executable, executable.program
        self._words = np.zeros(len(Slot), np.int64)
        self._roles = self._watched = np.empty(0, np.uint8)
        self._list = np.empty(0, np.int32)
        self._is_on, self._sampled = False, -_STEPS_BETWEEN_SAMPLES

    def make(self, types: Buffer, params: Buffer, step: int, steps_left: int) -> int:
        """The address of the list for this string, or 0 if every module is to be visited."""
        if abs(step - self._sampled) >= _STEPS_BETWEEN_SAMPLES * (8 if self._is_on else 1):
            self._sampled = step
            is_worth = self._executable.has_waker or types.used * steps_left >= LEAST_WORK
            self._is_on = is_worth and self._choose(types.items)
        if not self._is_on:
            return 0
        budget = int(types.used * PATIENCE) + BLOCK
        if len(self._list) < 2 * budget + 2:
            self._list = np.empty(3 * budget, np.int32)
        marks = np.zeros(types.used // BLOCK + 1, np.int64)
        roles, watched, marked, listed = (
            array.ctypes.data for array in (self._roles, self._watched, marks, self._list)
        )
        self._words[: Slot.FOUND] = (
            types.address,
            types.used,
            params.used,
            roles,
            watched,
            len(self._watched),
            marked,
            listed,
            budget,
        )
        self._executable.waker(self._words.ctypes.data)
        self._is_on = bool(self._words[Slot.FOUND])
        return int(listed) * self._is_on

    def _choose(self, types: NDArray[Any]) -> bool:
        alphabet, main = self._program.alphabet, self._program.systems[0]
        # The golden ratio spreads the sample evenly over any pattern that the string repeats.
        sample = types[(np.arange(min(_SAMPLE, len(types))) * 0.6180339887498949 % 1 * len(types)).astype(np.intp)]
        counts, roles = np.bincount(sample, minlength=len(alphabet)), np.zeros(256, np.uint8)
        for codes, role in (
            (main.ignored, Role.PASSED),
            (alphabet.named("["), Role.OPENS),
            (alphabet.named("]"), Role.CLOSES),
        ):
            roles[list(codes)] |= int(role)
        awake = {*main.decomposition.by_head, *alphabet.named("%")}
        for head, rules in main.growth.by_head.items():
            wakers = {min(self._wakers(rule), key=lambda waker: counts[waker[0]], default=None) for rule in rules}
            known = [waker for waker in wakers if waker]
            if head in awake or None in wakers or RARITY * sum(counts[code] for code, _ in known) > counts[head]:
                awake.add(head)
                continue
            for code, role in (*known, (head, Role.ASLEEP)):
                roles[code] |= int(role)
        roles[list(awake)] |= int(Role.AWAKE)
        self._roles, self._watched = (
            roles,
            np.flatnonzero(roles & (Role.AWAKE | Role.WAKES_LEFT | Role.WAKES_RIGHT)).astype(np.uint8),
        )
        return len(self._watched) <= _MOST_WATCHED and SPARSENESS * counts[self._watched].sum() <= len(sample)

    def _wakers(self, rule: Rule) -> list[tuple[int, Role]]:
        """The production cannot apply unless each of these types is the nearest on one side."""
        wakers = [(rule.left[-1], Role.WAKES_RIGHT)] if rule.left else []
        if len(rule.predecessor) == 1 and rule.right and rule.right[0] != BRANCH_END:
            wakers += [(rule.right[0], Role.WAKES_LEFT)] * (self._program.alphabet[rule.right[0]].name not in "[]")
        return wakers
