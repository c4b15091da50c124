"""The account of the lines of a sheet that are not rows of its table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.errors import Diagnostic, Location, warning
from lsys.io.tables.delimited import Row
from lsys.io.tables.sheets import Sheet

EMPTY = "empty"

_READ = "read"
_MAX_WARNINGS_OF_A_KIND = 3


class SkippedLines(NamedTuple):
    """The lines that were skipped for one reason."""

    reason: str
    lines: NDArray[np.int64]  # counted from 0


class LineAccount:
    """What became of each line of a sheet. A line that nobody claims is empty."""

    def __init__(self, sheet: Sheet) -> None:
        self.warnings: list[Diagnostic] = []
        self.first_empty_row: Location | None = None  # among the rows; it may stand for a row of missing values
        self._sheet = sheet
        self._reasons = [EMPTY, _READ]
        self._codes = np.zeros(sheet.line_count, np.int8)  # for each line, the index of its reason
        self._warning_counts: dict[str, int] = {}

    def read(self, lines: NDArray[np.integer] | slice) -> None:
        self._codes[lines] = self._reasons.index(_READ)

    def skip(self, lines: NDArray[np.integer] | slice, reason: str) -> None:
        if reason not in self._reasons:
            self._reasons.append(reason)
        self._codes[lines] = self._reasons.index(reason)

    def lines_of(self, row: Row) -> slice:
        return slice(self._sheet.line_at(row.at.start), self._sheet.line_at(row.end) + 1)

    def skip_row(self, row: Row, reason: str) -> None:
        self.skip(self.lines_of(row), reason)

    def warn(self, at: Location, message: str, hint: str) -> None:
        """Add a warning, unless there are already several with this hint."""
        count = self._warning_counts.get(hint, 0) + 1
        self._warning_counts[hint] = count
        if count == _MAX_WARNINGS_OF_A_KIND:
            message += "; further ones like this are not listed"
        if count <= _MAX_WARNINGS_OF_A_KIND:
            self.warnings.append(warning(at, message, hint))

    def skipped(self) -> list[SkippedLines]:
        """The skipped lines, for each reason that has any."""
        found = []
        for code, reason in enumerate(self._reasons):
            if reason == _READ:
                continue
            lines = np.flatnonzero(self._codes == code)
            if len(lines) > 0:
                found.append(SkippedLines(reason, lines))
        return found
