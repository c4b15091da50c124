"""Finds the separator and the header of a table.

The separator is not known at first. So the start of the file is split with each possible separator. The header is the
row with the most names that the caller wants, and then the one that the rows below it fit best.
"""

from __future__ import annotations

import re
import statistics
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from lsys.io.tables.delimited import SPACES, Row, split_rows
from lsys.io.tables.sheets import Sheet
from lsys.io.tables.wanted import Wanted, likenesses, match_headings

Sample = list[Row]  # the first rows of a sheet, split with one separator

SAMPLE_ROWS = 200

_SAMPLE_CHARACTERS = 200_000  # a sample of very long rows ends early
# The heading of a column of row names, after the table has been through pandas or R.
_UNNAMED_HEADING = re.compile(r"Unnamed: 0|\.\.\.1")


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
    for row in islice(split_rows(sheet.source, separator, start), SAMPLE_ROWS):
        sample.append(row)
        if row.end - start > _SAMPLE_CHARACTERS and len(sample) > 2:
            break
    return sample


def find_header(sheet: Sheet, samples: Sequence[Sample], wanted: Wanted) -> Row | None:
    """The row that names the wanted columns, or None if there is no such row."""
    names = {*wanted.headings, *wanted.ignored} - {"*"}
    keys = [(way.of_heading, {way.of_name(name) for name in names} - {""}) for way in likenesses(sheet.is_unicode)]
    candidates = []
    for sample in samples:
        for position, row in enumerate(sample):
            words = {cell for cell in row.filled if not _is_mostly_digits(cell) or cell in names}
            count = sum(1 for word in words if any(key_of(word) in known for key_of, known in keys))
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


def header_with_other_names(samples: Sequence[Sample], wanted: Wanted) -> Row | None:
    """The header of a table that lacks the wanted names, or None if the table seems to have no header at all."""
    likeliest = sample_without_header(samples, wanted)
    samples = [sample for sample in samples if sample and not sample[0].is_spaced]
    if _is_mostly_fitting_numbers(likeliest, wanted):
        samples = []
    header = guess_header([likeliest, *samples])
    if header is None:
        return None
    sample = next(sample for sample in (likeliest, *samples) if header in sample)
    if sample is not likeliest and len(header.filled) < 2:
        return None  # any title is a row of one cell
    above = [row for row in sample if not row.is_comment and row.at.start < header.at.start]
    if above and above[-1].values > 0 and len(above[-1].cells) == len(header.cells):
        return None  # it is a wrong row among others
    first_row = next((row for row in sample if row.values > 0 and row.at.start > header.at.start), None)
    if first_row is None or len(first_row.cells) > len(header.cells) or 2 * len(header.filled) <= len(first_row.filled):
        return None  # it is a title, or a row of text

    is_too_short_for_row = len(header.filled) < wanted.min_width
    pairs = zip(header.filled, wanted.columns, strict=False)
    has_word_for_number = any(wanted.is_word(cell) and not column.takes_any_text for cell, column in pairs)
    return header if is_too_short_for_row or has_word_for_number else None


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
    return any(
        column < len(first_row.cells) and not wanted.is_word(first_row.cells[column]) for column in named_columns
    )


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
        return values / 2 if header.is_comment else values, not header.is_comment

    return max(finalists, key=score).row


def _rows_that_fit_under(candidate: _Candidate) -> list[Row]:
    """The rows below a header that have no cell without a heading, apart from row names."""
    rows = _rows_below(candidate)
    headings = headings_of(candidate.row, rows)
    first_named = headings.index(next(filter(None, headings)))
    unnamed = [column for column in range(first_named, len(headings)) if not headings[column]]
    rows = [row for row in rows if len(row.cells) <= len(headings)]
    return [row for row in rows if not any(column < len(row.cells) and row.cells[column] for column in unnamed)]


def headings_of(header: Row, rows: Sequence[Row]) -> list[str]:
    """The heading of each column of a table that starts with `rows`. A column of row names has an empty heading."""
    headings = list(header.cells)
    if header.is_spaced and headings[0] == "@" and len(headings) > 1:  # DSSAT marks its header so
        return headings[1:]
    if _has_row_names_without_heading(header, rows):
        headings.insert(0, "")
    for column, heading in enumerate(headings[:-1]):
        if heading and not _UNNAMED_HEADING.fullmatch(heading):
            break
        headings[column] = ""
    return headings


def _has_row_names_without_heading(header: Row, rows: Sequence[Row]) -> bool:
    """Whether every row starts with a name for which the header has no cell, as R's write.table leaves them.

    The names are quoted, or are the rows' numbers. Between commas they must be quoted, because a decimal comma also
    gives a row one cell too many.
    """
    width = len(header.cells) + 1
    are_quoted_numbers = all(_starts_with_quote(row) and row.cells[0].isdigit() for row in rows)
    if rows and are_quoted_numbers and header.separator == SPACES and _starts_with_quote(header):
        return all(width in (len(row.cells), len(row.between_single_spaces())) for row in rows)  # cells may be empty
    if not any(len(row.cells) == width for row in rows):
        return False
    rows = [row for row in rows if row.values > 0] or rows  # without any notes
    if not all(len(row.cells) <= width <= row.written_width for row in rows):
        return False
    are_numbered = all(row.cells[0] == str(number) for number, row in enumerate(rows, start=1))
    if are_numbered and header.separator != ",":
        return True
    return all(_starts_with_quote(row) for row in (header, *rows))


def _starts_with_quote(row: Row) -> bool:
    return row.at.source.text[row.at.start] == '"'


def sample_without_header(samples: Sequence[Sample], wanted: Wanted) -> Sample:
    """For a table that has no header: the sample with the most rows of an expected width, and then the most numbers."""

    def score(sample: Sample) -> tuple[bool, int, int]:
        numbers = sum(row.numbers for row in sample if not _is_wrongly_split_at_spaces(row))
        return _is_mostly_fitting_numbers(sample, wanted), len(_fitting_rows(sample, wanted)), numbers

    return max(samples, key=score)


def _fitting_rows(sample: Sample, wanted: Wanted) -> list[Row]:
    """The rows that are as wide as those of a table without a header must be."""
    rows = [row for row in sample if not _is_wrongly_split_at_spaces(row)]
    return [row for row in rows if wanted.min_width <= len(row.filled) <= wanted.max_width]


def _is_mostly_fitting_numbers(sample: Sample, wanted: Wanted) -> bool:
    rows = [row for row in _fitting_rows(sample, wanted) if row.numbers > 0]
    return 2 * len(rows) >= len(sample) > 0


def _is_wrongly_split_at_spaces(row: Row) -> bool:
    """Whether a row that has ", " was split at its spaces. A name may hold spaces, so the commas are the separators."""
    return row.is_spaced and any(cell.endswith(",") for cell in row.cells)
