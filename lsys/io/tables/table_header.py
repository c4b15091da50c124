"""Finds the separator and the header of a table.

The separator is not known at first. So the start of the file is split with each possible separator. The header is the
row with the most names that the caller wants, and then the one that the rows below it fit best.
"""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from lsys.io.tables.delimited import Row, split_rows
from lsys.io.tables.headings import headings_of
from lsys.io.tables.sheets import Sheet
from lsys.io.tables.wanted import Wanted, match_headings, name_test

Sample = list[Row]  # the first rows of a sheet, split with one separator

_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 200_000  # a sample of very long rows ends early


class _Candidate(NamedTuple):
    """A row that may be the header."""

    sample: Sample
    position: int  # in the sample
    names: int  # how many of its cells are wanted names

    @property
    def row(self) -> Row:
        return self.sample[self.position]


def sample_rows(sheet: Sheet, separator: str, start: int) -> Sample:
    """The first rows from the position `start` on."""
    sample = []
    for row in islice(split_rows(sheet.source, separator, start), _SAMPLE_ROWS):
        sample.append(row)
        if row.end - start > _SAMPLE_CHARACTERS and len(sample) > 2:
            break
    return sample


def find_header(sheet: Sheet, samples: Sequence[Sample], wanted: Wanted) -> Row | None:
    """The row that names the wanted columns, or None if there is no such row."""
    names = {*wanted.headings, *wanted.ignored} - {"*"}
    is_name = name_test(names, sheet.is_unicode)
    candidates = []
    for sample in samples:
        for position, row in enumerate(sample):
            words = {cell for cell in row.filled if not _is_mostly_digits(cell) or cell in names}
            count = sum(1 for word in words if is_name(word))
            candidate = _Candidate(sample, position, names=count)
            if count > 0 and _can_be_header(candidate, wanted, sheet):
                candidates.append(candidate)
    return _best(candidates)


def guess_header(samples: Sequence[Sample]) -> Row | None:
    """The header of a table that has none of the wanted names: the row of words that the rows below it fit best."""
    candidates = []
    for sample in samples:
        for position, row in enumerate(sample):
            candidate = _Candidate(sample, position, names=0)
            is_remark = row.is_comment and row.cells[0] != ""  # a header may start with a column called #
            if row.values == 0 and not is_remark and not _is_prose(candidate):
                candidates.append(candidate)
    return _best(candidates)


def _is_mostly_digits(cell: str) -> bool:
    """A quick test for most of the cells that are numbers or dates."""
    return cell.lstrip("-").replace(".", "").isdigit()


def _can_be_header(candidate: _Candidate, wanted: Wanted, sheet: Sheet) -> bool:
    """Whether a row has enough of the names. A row of data, or a sentence, may hold one of them by chance."""
    row = candidate.row
    if _is_prose(candidate):
        return False
    if row.numbers == 0 and 2 * candidate.names > wanted.min_width:
        return True

    found = match_headings(row.cells, wanted.headings, sheet.is_unicode)
    present = [column for column in wanted.columns if any(heading in found for heading in column.headings)]
    if row.is_comment or not all(column in present for column in wanted.columns if column.is_required):
        return False
    # Other headings may be numbers, such as years or depths. A name above a value shows that this is no row of data.
    named_columns = [column for columns in found.values() for column in columns]
    first_row = next((other for other in _rows_below(candidate) if other.values > 0), None)
    if first_row is None:
        return False
    cells_below = [first_row.cells[column] for column in named_columns if column < len(first_row.cells)]
    return not all(map(wanted.is_word, cells_below))


def _is_prose(candidate: _Candidate) -> bool:
    """Whether a row that was split at spaces is a sentence: few words are names, and rows do not fit under it."""
    row = candidate.row
    if not row.is_spaced or 2 * candidate.names > len(row.cells):
        return False
    rows = _rows_below(candidate)
    width = len(headings_of(row, rows))
    widths = [len(other.cells) for other in rows if other.values > 0]
    if row.is_padded:  # in aligned text, rows may have blank cells
        return width not in widths or statistics.median(widths) > width
    return 2 * widths.count(width) <= len(widths)


def _rows_below(candidate: _Candidate) -> list[Row]:
    return [row for row in candidate.sample[candidate.position + 1 :] if not row.is_comment]


def _best(candidates: Sequence[_Candidate]) -> Row | None:
    """The best candidate's row. Of equal ones, it is that with the likeliest separator, and then the first."""
    if not candidates:
        return None
    most_names = max(candidate.names for candidate in candidates)
    finalists = [candidate for candidate in candidates if candidate.names == most_names]
    # Spaces split any line somehow. So a header with tabs is split at spaces only if rows do not fit the tabs.
    with_tabs = [each for each in finalists if each.row.separator == "\t" and len(each.row.filled) > 1]
    if any(_rows_that_fit_under(each) == _rows_below(each) for each in with_tabs):
        finalists = [candidate for candidate in finalists if not candidate.row.is_spaced]

    def score(candidate: _Candidate) -> tuple[float, bool]:
        header = candidate.row
        values = 0.0
        for row in _rows_that_fit_under(candidate):
            is_doubtful = header.is_spaced and len(row.cells) < len(header.cells)
            values += row.values / 2 if is_doubtful else row.values
        if header.is_comment:
            values /= 2  # a comment is the header only if rows fit it far better than any other line
        return values, not header.is_comment

    return max(finalists, key=score).row


def _rows_that_fit_under(candidate: _Candidate) -> list[Row]:
    """The rows below a header that have no cell without a heading, apart from row names."""
    rows = _rows_below(candidate)
    headings = headings_of(candidate.row, rows)
    first_named = headings.index(next(filter(None, headings)))
    unnamed = [column for column in range(first_named, len(headings)) if not headings[column]]
    rows = [row for row in rows if len(row.cells) <= len(headings)]
    return [row for row in rows if not any(column < len(row.cells) and row.cells[column] for column in unnamed)]
