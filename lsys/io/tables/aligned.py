"""Finds the columns of the cells in a short row of aligned text, where an empty cell is only more spaces."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from lsys.io.tables.delimited import Row, line_start


class _Span(NamedTuple):
    """The characters of a line that a cell or a column takes up. `end` is after the last one."""

    start: int
    end: int


class Ruler:
    """The characters that each column takes up, as the header and the full rows show."""

    def __init__(self, rows: Sequence[Row], width: int) -> None:
        spans_by_row = [_spans(row)[-width:] for row in rows if len(row.cells) >= width]
        self.is_padded = any(row.is_padded for row in rows)
        self._columns = []
        for spans in zip(*spans_by_row, strict=True):
            self._columns.append(_Span(min(span.start for span in spans), max(span.end for span in spans)))
        if any(left.end > right.start for left, right in pairwise(self._columns)):
            self._columns = []  # the text is not aligned

    def columns_of(self, row: Row) -> list[int] | None:
        """The column of each cell, or None unless every cell lies under just one column, and alone."""
        if not self.is_padded and not row.is_padded:
            return None  # with single spaces, cells line up only by chance
        found: list[int] = []
        for span in _spans(row):
            under = [
                number
                for number, column in enumerate(self._columns)
                if span.start < column.end and column.start < span.end
            ]
            if len(under) != 1 or under[0] in found[-1:]:
                return None
            found.append(under[0])
        return found


def _spans(row: Row) -> list[_Span]:
    """Where a row's cells are on the screen. Tabs stop at every eighth character."""
    text = row.at.source.text
    line = line_start(text, row.at.start)
    has_tabs = "\t" in text[line : row.end]
    spans = []
    for place in row.places()[: len(row.cells)]:
        start = len(text[line : place.start].expandtabs()) if has_tabs else place.start - line
        spans.append(_Span(start, start + place.length))
    return spans
