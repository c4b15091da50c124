"""Tells the last rows of a table from the notes and totals below them.

A line is skipped without a warning only if it cannot be a row of data.
"""

from __future__ import annotations

import re

from lsys.io.tables.cell_text import is_number
from lsys.io.tables.delimited import Row, line_end, line_start, split_row
from lsys.io.tables.skipped_lines import LineAccount
from lsys.io.tables.table_shape import Shape, skip_comment
from lsys.io.tables.wanted import Wanted

_MAX_NOTE_ROWS = 1000
_SEARCHED_CHARACTERS = 2**16

# The label of a row of totals, such as "Sum", "Total A" or "Plot 1 total". Python and RE2 both read this pattern.
TOTAL_LABEL = (
    r"(?i)^(?:(?:.* )?(?:sub)?total(?:s|e)?(?: .*)?"
    r"|sum|summe|somme|suma|gesamt|mean|average|avg|median|mittel(?:wert)?|moyenne)s?:?$"
)
_STATISTIC = re.compile(r"s\.?[de]\.?|st(?:d|andard)?\.? ?(?:dev|err)\w*\.?|min\w*|max\w*|n|count", re.IGNORECASE)
_NOTE_LABEL = re.compile(r"(?:(?:data )?source|note|remark|comment|legend|key|credit|quelle|n\.?b\.?)s? ?:|[*†©]", re.I)
_LABEL = re.compile(r"[^\W\d][^:]*+:(?:\s|$)")  # as in "Measured by: the farm"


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
                hint = (
                    "if it is a row, check its values, and write NA for missing ones; if it is a note, start it with #"
                )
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
    does_not_fit = len(row.cells) > len(shape.headings) or row.values == 0
    is_sentence = row.is_spaced and does_not_fit and any(map(wanted.is_word, row.cells))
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
    if text[0].isdigit():
        return False
    has_several_words = " " in text or (row.is_spaced and len(row.cells) > 1)
    if row.is_set_apart:
        return has_several_words or is_among_values
    return is_among_values and len(shape.headings) > 1


def _may_be_row(row: Row, shape: Shape, is_first_note: bool) -> bool:
    """Whether a line that is taken for a note could also be a row with missing values."""
    if _NOTE_LABEL.match(row.filled[0]) or len(row.cells) > len(shape.headings):
        return False
    if any(is_number(cell) for cell in row.cells) or len(row.filled) >= len(shape.first_row.filled) > 1:
        return not row.is_spaced
    return is_first_note and row.margin not in shape.value_columns and len(row.filled) >= shape.min_cells


def _has_label(row: Row) -> bool:
    return bool(_LABEL.match(row.filled[0]) or _NOTE_LABEL.match(row.filled[0]))
