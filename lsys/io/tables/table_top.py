"""Judges the lines around the header: titles above it, and units below it.

A line is skipped without a warning only if it cannot be a row of data.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise

from lsys.errors import error
from lsys.io.tables.cell_text import is_value
from lsys.io.tables.delimited import Row
from lsys.io.tables.skipped_lines import LineAccount
from lsys.io.tables.wanted import Wanted, match_headings

_RULE = re.compile(r"[-=_~+: ]{3,}")  # a line drawn under the header
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°º%/^²µ].*|.*(?:yy|hh:mm).*|(?:deg(?:rees?)?[ _.]?|o)[CFK]?|celsius|[CFK]"
    r"|[kcmd]?[mg]2?|[Mk]?[JW](?: ?m-2.*)?|[hk]?Pa|mbar|m?V|m ?s-1|in|hours?|days?|[hds]|count|ind\.?"
    r"|TS|RN|Avg|Smp|Tot|Min|Max|Std",  # the last ones are those of Campbell's loggers
    re.IGNORECASE,
)


def skip_above_header(above: Sequence[Row], header: Row, first_row: Row | None, account: LineAccount) -> None:
    """Skip the lines above the header, and check that none is a row of data, as when a sheet was sorted whole."""
    message = f"this row is above the header, which seems to be line {header.at.line}"
    hint = "move it below the header, or start it with # if it is a remark"
    for position, row in enumerate(above):
        account.skip_row(row, "comment" if row.is_comment else "above the header")
        has_own_header = position > 0 and above[position - 1].values == 0 and len(above[position - 1].cells) > 1
        if first_row is None or has_own_header or not _looks_like(row, first_row, header):
            continue
        if row.numbers == len(header.cells):
            raise error(row.at, message, hint)
        account.warn(row.at, f"{message}, so it is skipped", hint)

    # In a table without numbers, a row of data may have been taken for the header.
    if above and (first_row is None or first_row.values == 0) and _could_be_header_of(above[-1], header):
        raise error(above[-1].at, message, "if this is the header, check its names; if it is a title, start it with #")


def warn_of_table_above(above: Sequence[Row], header: Row, wanted: Wanted, account: LineAccount) -> None:
    """Warn if the lines above the header hold another table with its names, as when files were joined."""
    name_count = len(match_headings(header.cells, wanted.headings, is_unicode=False))
    for upper, lower in pairwise(row for row in above if not row.is_comment):
        is_table = upper.values == 0 and lower.values > 0 and len(lower.cells) <= len(upper.cells)
        if is_table and 2 * len(match_headings(upper.cells, wanted.headings, is_unicode=False)) >= max(name_count, 1):
            message = f"this table is skipped, because the one with the header on line {header.at.line} fits better"
            account.warn(upper.at, message, "to read both, put them in two files, and name both after 'from'")
            return


def _looks_like(row: Row, first_row: Row, header: Row) -> bool:
    """Whether a line is as wide as the header, and has more than half as many values as the first row of data."""
    is_as_wide = len(row.cells) <= len(header.cells) <= row.written_width
    return is_as_wide and not row.is_comment and 2 * row.values > first_row.values > 0


def _could_be_header_of(upper: Row, lower: Row) -> bool:
    has_names = len(upper.filled) == len(lower.filled) and all(cell.isidentifier() for cell in upper.filled)
    return has_names and not upper.is_comment and not lower.is_set_apart


def count_unit_rows(rows: Sequence[Row], wanted: Wanted) -> int:
    """How many of the rows under a header are units, or lines drawn with dashes."""
    first_with_values = next((row for row in rows if row.values > 0), None)
    for count, row in enumerate(rows):
        is_rule = all(_RULE.fullmatch(cell) for cell in row.filled)
        if not is_rule and (first_with_values is None or not _is_unit_row(row, first_with_values, wanted)):
            return count
    return len(rows)


def has_only_dashes(row: Row) -> bool:
    """Whether a row is such as "-,-,-". Under a header it may say that there are no units, or no values."""
    return set(row.filled) == {"-"}


def _is_unit_row(row: Row, row_with_values: Row, wanted: Wanted) -> bool:
    """Whether a row has no value, and has a unit in a column of numbers."""
    if row.values > 0:
        return False
    if has_only_dashes(row):
        return True
    for column, cell in enumerate(row.cells):
        # Between spaces, a unit's column is not known, as some columns have no unit.
        is_over_value = row.is_spaced or any(map(is_value, row_with_values.cells[column : column + 1]))
        if is_over_value and wanted.is_word(cell) and _UNIT.fullmatch(cell):
            return True
    return False
