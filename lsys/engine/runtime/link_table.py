"""The memory for the table of branch links, and the choice of when compiled code fills it.

`codegen/branch_links.py` describes the table. Filling it costs a pass over the string, which pays only if contexts
skip many branches. So contexts first skip branches module by module, until they have used up a budget.
"""

from __future__ import annotations

import numpy as np

from lsys.engine.state import StateBlock, Word

_ITEMS_PER_MODULE = 3  # a position and an offset, and the stack of open branches after the table
_BYTES_PER_MODULE = 8  # that filling the table writes
_FILL_AT_ONCE = -1  # as a budget
_STEPS_BETWEEN_TRIALS = 8


class LinkTable:
    """Owns the words LINKS, LINKED and SCAN_BUDGET."""

    def __init__(self, state: StateBlock, is_needed: bool) -> None:
        self._cells = state.cells
        self._is_needed = is_needed
        self._links = np.empty(0, np.int32)
        self._was_filled = False  # at the end of the last pass

    def expected_bytes(self, modules: int) -> int:
        """The memory that the table is likely to take up in the next pass."""
        return _BYTES_PER_MODULE * modules if self._was_filled else 0

    def before_pass(self, modules: int, step: int) -> None:
        """Make room for the table, and set the budget, unless the table of the last pass still holds."""
        if not self._is_needed or self._cells[Word.LINKED]:
            return
        if len(self._links) < _ITEMS_PER_MODULE * modules:
            self._links = np.empty((_ITEMS_PER_MODULE + 1) * modules, np.int32)  # with room for the string to grow
            self._cells[Word.LINKS] = self._links.ctypes.data
        # If the last pass needed the table, this one will too. But now and then a pass tries to do without it.
        if self._was_filled and step % _STEPS_BETWEEN_TRIALS != 0:
            self._cells[Word.SCAN_BUDGET] = _FILL_AT_ONCE
        else:
            self._cells[Word.SCAN_BUDGET] = modules // 4

    @property
    def is_about_to_be_filled(self) -> bool:
        """Whether the first context that skips a branch will fill the table."""
        return not self._cells[Word.LINKED] and self._cells[Word.SCAN_BUDGET] < 0

    def after_pass(self) -> None:
        self._was_filled = bool(self._cells[Word.LINKED])

    def invalidate(self) -> None:
        """Call this when the string's types have changed."""
        self._cells[Word.LINKED] = 0

    def after_restore(self) -> None:
        """The restored words describe another machine's table, or an older one."""
        self.invalidate()
        self._cells[Word.LINKS] = self._links.ctypes.data
