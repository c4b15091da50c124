"""Finds the organs in a string, and follows each organ from one string to the next."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import widths
from lsys.jit.kernel import kernel
from lsys.language.program import Program

from .world_records import FIRST_ORGAN_ROW, GROUND_ROW, NONE


class OrganTable(NamedTuple):
    """The organs of one string. The arrays have a row for each organ, after the rows of the air and the ground."""

    positions: NDArray[np.int32]
    offsets: NDArray[np.int64]
    codes: NDArray[np.int32]
    depths: NDArray[np.int32]  # of branches
    parents: NDArray[np.int32]  # the last organ on the way from the start of the string, or GROUND_ROW
    carriers: NDArray[np.int32]  # by position, not by organ: the last organ on the way to there, or the module itself


class OrganFinder:
    """Knows which of a program's modules are organs."""

    def __init__(self, program: Program) -> None:
        assert program.fauna
        self.type_by_code = np.full(len(program.alphabet), NONE, np.int32)  # an index of the option `on`
        for index, codes in reversed(list(enumerate(program.fauna.organs))):
            self.type_by_code[list(codes)] = index
        self._ground_code = program.fauna.ground
        self._widths = widths(program.alphabet)
        self._nesting = np.array(program.alphabet.nesting(), np.int8)

    def table(self, types: NDArray[Any]) -> OrganTable:
        rows = FIRST_ORGAN_ROW + int(np.count_nonzero((self.type_by_code != NONE)[types]))
        table = OrganTable(
            positions=np.zeros(rows, np.int32),
            offsets=np.zeros(rows, np.int64),
            codes=np.zeros(rows, np.int32),
            depths=np.zeros(rows, np.int32),
            parents=np.full(rows, GROUND_ROW, np.int32),
            carriers=np.empty(len(types), np.int32),
        )
        stack = np.empty(len(types) + 1, np.int32)
        _scan_organs(types, self.type_by_code, self._widths, self._nesting, self._ground_code, stack, table)
        return table


@kernel
def _scan_organs(
    types: NDArray[Any],
    type_by_code: NDArray[np.int32],
    module_widths: NDArray[np.int64],
    nesting: NDArray[np.int8],
    ground_code: int,
    stack: NDArray[np.int32],
    table: OrganTable,
) -> None:
    row = FIRST_ORGAN_ROW
    depth = 0
    offset = 0
    stack[0] = GROUND_ROW
    for position in range(len(types)):
        code = types[position]
        if nesting[code] > 0:
            stack[depth + 1] = stack[depth]
            depth += 1
        elif nesting[code] < 0:
            depth = max(depth - 1, 0)
        if type_by_code[code] != NONE:
            table.positions[row] = position
            table.offsets[row] = offset
            table.codes[row] = code
            table.depths[row] = depth
            table.parents[row] = stack[depth]
            stack[depth] = row
            row += 1
        elif code == ground_code:
            stack[depth] = GROUND_ROW
        table.carriers[position] = stack[depth]
        offset += module_widths[code]


def find_heirs(old: OrganTable, new: OrganTable, successors: NDArray[Any]) -> NDArray[np.int32]:
    """For each old organ, the row of the new organ that it has become, or NONE if it has been shed.

    `successors` has, for each module of the old string, the positions at which its successor starts and stops.
    """
    ranges = successors[old.positions[FIRST_ORGAN_ROW:]]
    candidates = np.searchsorted(new.positions[FIRST_ORGAN_ROW:], ranges) + FIRST_ORGAN_ROW
    heirs = np.full(len(old.positions), NONE, np.int32)
    heirs[:FIRST_ORGAN_ROW] = range(FIRST_ORGAN_ROW)
    is_claimed = np.zeros(len(new.positions), np.bool_)
    _claim_heirs(old.codes, new.codes, new.depths, candidates, is_claimed, heirs)
    return heirs


@kernel
def _claim_heirs(
    old_codes: NDArray[np.int32],
    new_codes: NDArray[np.int32],
    depths: NDArray[np.int32],
    candidates: NDArray[np.int64],
    is_claimed: NDArray[np.bool_],
    heirs: NDArray[np.int32],
) -> None:
    """An organ becomes one of its own type if it can, and otherwise one of any type.

    Among several, it becomes the first of those in the fewest brackets, so a side branch is not taken for the axis.
    """
    for needs_same_type in (True, False):
        for row in range(FIRST_ORGAN_ROW, len(heirs)):
            if heirs[row] != NONE:
                continue
            best = NONE
            for other in range(candidates[row - FIRST_ORGAN_ROW, 0], candidates[row - FIRST_ORGAN_ROW, 1]):
                if is_claimed[other] or (needs_same_type and new_codes[other] != old_codes[row]):
                    continue
                if best == NONE or depths[other] < depths[best]:
                    best = other
            if best != NONE:
                heirs[row] = best
                is_claimed[best] = True
