"""Tells the rows of a table from the titles and units above them, and from the notes and totals below them.

Only lines at the two ends are judged. One is skipped without a warning only if it cannot be a row of data.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from lsys.errors import error
from lsys.io.tables.cell_text import is_number, is_value
from lsys.io.tables.delimited import Row, line_end, line_start, split_row
from lsys.io.tables.skipped_lines import LineAccount
from lsys.io.tables.wanted import Wanted, match_headings

_MAX_NOTE_ROWS = 1000
_ROWS_FOR_SHAPE = 20
_SEARCHED_CHARACTERS = 2**16

_RULE = re.compile(r"[-=_~+: ]{3,}")  # a line drawn under the header
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[°º%/^²µ].*|.*(?:yy|hh:mm).*|(?:deg(?:rees?)?[ _.]?|o)[CFK]?|celsius|[CFK]"
    r"|[kcmd]?[mg]2?|[Mk]?[JW](?: ?m-2.*)?|[hk]?Pa|mbar|m?V|m ?s-1|in|hours?|days?|[hds]|count|ind\.?"
    r"|TS|RN|Avg|Smp|Tot|Min|Max|Std",  # the last ones are those of Campbell's loggers
    re.IGNORECASE,
)
# The label of a row of totals, such as "Sum", "Total A" or "Plot 1 total". Python and RE2 both read this pattern.
TOTAL_LABEL = (
    r"(?i)^(?:(?:.* )?(?:sub)?total(?:s|e)?(?: .*)?"
    r"|sum|summe|somme|suma|gesamt|mean|average|avg|median|mittel(?:wert)?|moyenne)s?:?$"
)
_STATISTIC = re.compile(r"s\.?[de]\.?|st(?:d|andard)?\.? ?(?:dev|err)\w*\.?|min\w*|max\w*|n|count", re.IGNORECASE)
_NOTE_LABEL = re.compile(r"(?:(?:data )?source|note|remark|comment|legend|key|credit|quelle|n\.?b\.?)s? ?:|[*†©]", re.I)
_LABEL = re.compile(r"[^\W\d][^:]*+:(?:\s|$)")  # as in "Measured by: the farm"


class Shape(NamedTuple):
    """What the rows of a table look like."""

    headings: Sequence[str]
    first_row: Row
    value_columns: Collection[int]  # the first rows have numbers or dates there, and the caller does not take text
    min_cells: int  # a row with fewer filled cells lacks a required value

    def could_hold(self, row: Row) -> bool:
        """Whether a line is as wide as a row, and has a value where rows have one."""
        fits = len(row.cells) <= len(self.headings) and row.written_width >= len(self.first_row.cells)
        values = [cell for column, cell in enumerate(row.cells) if column in self.value_columns and is_value(cell)]
        least_values = len(self.value_columns) / 2 if row.is_spaced else 0  # any sentence has words between spaces
        return fits and len(values) > least_values


def find_shape(headings: Sequence[str], rows: Sequence[Row], wanted: Wanted) -> Shape:
    """The shape of a table that starts with `rows`."""
    value_columns = set()
    for row in rows[:_ROWS_FOR_SHAPE]:
        if row is rows[0] or len(row.cells) == len(headings):
            value_columns |= {column for column, cell in enumerate(row.cells) if is_value(cell)}
    value_columns -= {column for column, cell in enumerate(rows[0].cells) if wanted.is_word(cell)}
    text_headings = [heading for column in wanted.columns if column.takes_any_text for heading in column.headings]
    for columns in match_headings(headings, text_headings, is_unicode=False).values():
        value_columns -= set(columns)
    required = [column for column in wanted.columns if column.is_required]
    return Shape(headings, first_row=rows[0], value_columns=value_columns, min_cells=len(required))


# Above the rows


def skip_above_header(above: Sequence[Row], header: Row, first_row: Row | None, account: LineAccount) -> None:
    """Skip the lines above the header, and check that none is a row of data, as when a sheet was sorted whole."""
    message = f"this row is above the header, which seems to be line {header.at.line}"
    hint = "move it below the header, or start it with # if it is a remark"
    for position, row in enumerate(above):
        account.skip_row(row, "comment" if row.is_comment else "above the header")
        if row.is_comment or first_row is None or len(row.cells) != len(header.cells):
            continue
        has_own_header = position > 0 and above[position - 1].values == 0 and len(above[position - 1].cells) > 1
        if row.values == 0 or has_own_header or _kinds(row) != _kinds(first_row):
            continue
        if 2 * row.numbers > len(row.cells):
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


def _kinds(row: Row) -> list[bool]:
    return [is_value(cell) for cell in row.cells]


def _could_be_header_of(upper: Row, lower: Row) -> bool:
    has_names = len(upper.filled) == len(lower.filled) and all(cell.isidentifier() for cell in upper.filled)
    return has_names and not upper.is_comment and not _is_set_apart(lower)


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


def count_titles(rows: Sequence[Row], min_width: int) -> int:
    """How many rows at the top of a table without a header are titles: too short for a row, and without a number."""
    for count, row in enumerate(rows):
        if row.values > 0 or len(row.filled) >= min_width:
            return count
    return 0


# Among and below the rows


def skip_comment(row: Row, shape: Shape, account: LineAccount) -> None:
    """Skip a line that starts with #. It may be a row whose label starts so, as in "#1"."""
    account.skip_row(row, "comment")
    if shape.could_hold(row) and not row.cells[0].startswith("#"):
        hint = "if it is a row, put its first cell in quotes; if it is a comment, start it with ##"
        account.warn(row.at, "this line looks like a row, but it starts with #, so it is skipped", hint)


def skip_below_rows(shape: Shape, wanted: Wanted, account: LineAccount) -> int:
    """Skip the notes and totals at the end of the text, and return the position at which the last row ends."""
    lines, end = _lines_below_sure_rows(shape, wanted)
    while lines and not _ends_table(lines[-1], shape):
        end = lines.pop().end

    for position, row in enumerate(reversed(lines)):
        if row.is_comment:
            skip_comment(row, shape, account)
        elif _is_total(row):
            account.skip_row(row, "totals")
            account.warn(row.at, "this looks like a row of totals, so it is skipped", "delete it, or start it with ##")
        else:
            account.skip_row(row, "note")
            if _may_be_row(row, shape, is_first_note=position == 0):
                hint = "if it is a row, give it a value or NA; if it is a note, start it with #"
                account.warn(row.at, "this line is taken for a note under the table, so it is skipped", hint)
    return end


def _lines_below_sure_rows(shape: Shape, wanted: Wanted) -> tuple[list[Row], int]:
    """The lines under the last one that is surely a row, from the last upwards; and where that row ends."""
    first_row = shape.first_row
    text = first_row.at.source.text
    first_row_end = line_end(text, first_row.end)
    lines: list[Row] = []
    end = line_end(text, _end_of_content(text, blanks=" \t\n" + first_row.separator))
    while end > first_row_end and len(lines) < _MAX_NOTE_ROWS:
        start = line_start(text, end)
        row = split_row(first_row.at.source, first_row.separator, start)
        # An odd quote may close a cell that began on a line above, and then the line is not a row of its own.
        if not row.is_comment and text.count('"', start, end) % 2 == 1:
            break
        if row.cells:
            if not (row.is_comment or _is_total(row) or _may_be_note(row, shape, wanted)):
                break
            lines.append(row)
        end = start - 1
    return lines, end


def _end_of_content(text: str, blanks: str) -> int:
    """The length of a text without the blanks at its end. Only its end is copied."""
    end = len(text)
    while end > 0:
        start = max(0, end - _SEARCHED_CHARACTERS)
        content = text[start:end].rstrip(blanks)
        if content:
            return start + len(content)
        end = start
    return 0


def _is_total(row: Row) -> bool:
    label = row.filled[0]
    return row.values > 0 and bool(re.match(TOTAL_LABEL, label) or _STATISTIC.fullmatch(label))


def _may_be_note(row: Row, shape: Shape, wanted: Wanted) -> bool:
    """Whether a line starts with words, and does not fill the table's columns as a row does."""
    is_sentence = (
        row.is_spaced
        and (len(row.cells) > len(shape.headings) or row.values == 0)
        and any(map(wanted.is_word, row.cells))
    )
    if not wanted.is_word(row.filled[0]) and not is_sentence:
        return False
    if row.margin in shape.value_columns or len(row.cells) > len(shape.headings):
        return 2 * row.values < len(shape.value_columns) or _NOTE_LABEL.match(row.filled[0]) is not None
    if len(shape.headings) == 1:
        return _has_label(row)
    is_full = len(row.filled) >= len(shape.first_row.filled) > 1
    return not is_full and (row.values == 0 or _NOTE_LABEL.match(row.filled[0]) is not None)


def _ends_table(row: Row, shape: Shape) -> bool:
    """Whether a line that may be a note or a row of totals is one. All the lines below it then are too."""
    if row.is_comment:
        return False
    text = row.filled[0]
    is_among_values = row.margin in shape.value_columns
    if _is_total(row):
        is_row_name = not any(shape.headings[: row.margin + 1])
        return is_among_values or (is_row_name and re.match(TOTAL_LABEL, text) is not None)
    if _has_label(row) and not _has_label(shape.first_row):
        return True
    if (
        _is_set_apart(row)
        and not text[0].isdigit()
        and (" " in text or is_among_values or (row.is_spaced and len(row.cells) > 1))
    ):
        return True
    return is_among_values and len(shape.headings) > 1 and not text[0].isdigit()


def _may_be_row(row: Row, shape: Shape, is_first_note: bool) -> bool:
    """Whether a line that is taken for a note could also be a row with missing values."""
    if _NOTE_LABEL.match(row.filled[0]) or len(row.cells) > len(shape.headings):
        return False
    if any(is_number(cell) for cell in row.cells) or len(row.filled) >= len(shape.first_row.filled) > 1:
        return not row.is_spaced
    return is_first_note and row.margin not in shape.value_columns and len(row.filled) >= shape.min_cells


def _has_label(row: Row) -> bool:
    return bool(_LABEL.match(row.filled[0]) or _NOTE_LABEL.match(row.filled[0]))


def _is_set_apart(row: Row) -> bool:
    """Whether the line above a row is empty or a comment."""
    text = row.at.source.text
    start = line_start(text, row.at.start)
    if start == 0:
        return False
    above = split_row(row.at.source, row.separator, line_start(text, start - 1))
    return above.is_comment or not above.cells
