"""The account of what was read from a model's data files, which `lsys check` shows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.errors import counted
from lsys.io.data_files import quote_for_message
from lsys.io.tables.skipped_lines import EMPTY
from lsys.language.clock import date_text
from lsys.language.semantics.data_tables import DataColumn, DataTable

if TYPE_CHECKING:
    from lsys.io.tables.table import Table

_MAX_LISTED_LINES = 50  # for each reason
_SEPARATOR_NAMES = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces", "  ": "runs of spaces"}


class ColumnSummary(NamedTuple):
    """What one file gave for a declared column."""

    column: DataColumn
    lowest: float
    highest: float
    missing_count: int
    headings: Sequence[str] = ()  # of the table's columns that it was read from
    note: str = ""

    @classmethod
    def of(cls, column: DataColumn, values: NDArray[np.float64], missing_count: int) -> ColumnSummary:
        """A missing value is NaN in `values`."""
        lowest = float(np.fmin.reduce(values, axis=None, initial=np.inf))
        highest = float(np.fmax.reduce(values, axis=None, initial=-np.inf))
        return cls(column, lowest, highest, missing_count)


def describe_table(data: DataTable, table: Table, columns: Sequence[ColumnSummary], unread: Sequence[str]) -> list[str]:
    """Lines of text on one table: its rows, its columns, and the lines that were skipped."""
    facts = [counted(table.row_count, "row")]
    if table.row_count > 0:
        facts[0] += f" on {_lines(int(table.lines[0]) + 1, int(table.lines[-1]) + 1)}"
    facts.append("no header" if table.header is None else f"header on line {table.header.at.line}")
    if len(table.headings) > 1 and len(table.sheet.separators) > 1:
        facts.append(f"separated by {_SEPARATOR_NAMES[table.separator]}")
    if not table.sheet.is_unicode:
        facts.append("read as Windows-1252")

    lines = [f"data {data.name}, from {table.sheet.source.name}: {', '.join(facts)}"]
    lines += [f"  {_describe_column(summary, data)}" for summary in columns]
    if unread and table.header is not None:
        lines.append(f"  not read: {', '.join(map(quote_for_message, unread))}")
    lines += [f"  {line}" for line in _describe_skipped(table)]
    return lines


def _describe_column(summary: ColumnSummary, data: DataTable) -> str:
    column = summary.column
    name = column.name
    if summary.headings and summary.headings != [name]:
        name += f", from {' and '.join(map(quote_for_message, summary.headings))}"
    if not summary.headings:
        return f"{name}: not in the table, so it has its default"

    facts = []
    if column.kind in ("text", "row", "file"):
        facts.append("text")
    elif summary.lowest <= summary.highest and column.kind == "date":
        assert data.start is not None
        facts.append(f"{date_text(data.start, summary.lowest)} to {date_text(data.start, summary.highest)}")
    elif summary.lowest <= summary.highest:
        facts.append(f"{summary.lowest:.10g} to {summary.highest:.10g}")
    if summary.note:
        facts.append(summary.note)
    if summary.missing_count > 0:
        facts.append(f"{summary.missing_count:,} missing ({'default' if column.default else 'gaps'})")
    return f"{name}: {', '.join(facts) or 'no values'}"


def _describe_skipped(table: Table) -> list[str]:
    """A line of text for each skipped line, in order, and a count of those that are too many to list."""
    descriptions = {}
    counts = []
    for reason, lines in table.account.skipped():
        for line in lines[:_MAX_LISTED_LINES].tolist():
            at = table.sheet.line_location(line)
            text = "" if reason == EMPTY else f": {quote_for_message(at.words)}"
            descriptions[line] = f"skipped line {line + 1} ({reason}){text}"
        if len(lines) > _MAX_LISTED_LINES:
            further = counted(len(lines) - _MAX_LISTED_LINES, "further line")
            counts.append(f"skipped {further} ({reason}), up to line {lines[-1] + 1}")
    return [descriptions[line] for line in sorted(descriptions)] + counts


def _lines(first: int, last: int) -> str:
    return f"line {first}" if first == last else f"lines {first} to {last}"
