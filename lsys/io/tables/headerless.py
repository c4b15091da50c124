"""For a table in which no line has the wanted names: its separator, titles and headings, or its unexpected header."""

from __future__ import annotations

from collections.abc import Sequence

from lsys.io.tables.delimited import Row
from lsys.io.tables.table_header import Sample, guess_header
from lsys.io.tables.wanted import Wanted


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


def count_titles(rows: Sequence[Row], min_width: int) -> int:
    """How many rows at the top of a table without a header are titles: too short for a row, and without a number."""
    for count, row in enumerate(rows):
        if row.values > 0 or len(row.filled) >= min_width:
            return count
    return 0


def declared_headings(rows: Sequence[Row], wanted: Wanted) -> list[str]:
    """The headings of a table without a header: the caller's names, after any empty columns that make rows too long."""
    names = [column.headings[0] for column in wanted.columns] + list(wanted.ignored)
    rows = [row for row in rows if row.values > 0] or rows
    longest = max((len(row.cells) for row in rows), default=0)
    empty_columns = min((row.margin for row in rows if len(row.cells) == longest), default=0)
    margin = max(0, min(longest - len(names), empty_columns))
    if "*" in wanted.ignored:
        names += ["*"] * (longest - margin - len(names))
    return [""] * margin + names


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
    if not _heads_rows(header, sample):
        return None

    is_too_short_for_row = len(header.filled) < wanted.min_width
    pairs = zip(header.filled, wanted.columns, strict=False)
    has_word_for_number = any(wanted.is_word(cell) and not column.takes_any_text for cell, column in pairs)
    if is_too_short_for_row or has_word_for_number:
        return header
    return None


def _heads_rows(header: Row, sample: Sample) -> bool:
    """Whether a row of words stands over rows of its own width, and is neither a title nor a wrong row among others."""
    rows = [row for row in sample if not row.is_comment]
    above = [row for row in rows if row.at.start < header.at.start]
    if above and above[-1].values > 0 and len(above[-1].cells) == len(header.cells):
        return False
    below = [row for row in rows if row.at.start > header.at.start and row.values > 0]
    if not below:
        return False
    return len(below[0].cells) <= len(header.cells) and 2 * len(header.filled) > len(below[0].filled)
