"""Finds the separator and the header of a table, and reads the names in the header.

The separator is not known at first. So the start of the file is split with each possible separator, and the results
are compared.
"""

from __future__ import annotations

import re
from collections.abc import Collection
from itertools import islice

from lsys.errors import Source, error
from lsys.io.delimited import Row, separators, split_rows

RowSamples = list[list[Row]]  # the first rows of a file, once for each separator that the file may have

_SAMPLE_ROWS = 200
# The heading of a column of row names, after the table has been through pandas or R.
_UNNAMED_HEADING = re.compile(r"|Unnamed: 0|\.\.\.1")


def sample_rows(source: Source) -> RowSamples:
    """The first rows of a file, split with each possible separator."""
    return [list(islice(split_rows(source, separator), _SAMPLE_ROWS)) for separator in separators(source)]


def find_header_by_names(samples: RowSamples, known_names: Collection[str], min_names: int) -> Row | None:
    """The row without numbers that has the most known names, or None if it has fewer than `min_names`.

    Case is ignored. A comment can be the header, but an ordinary row with as many names is preferred.
    """
    lower_case_names = {name.lower() for name in known_names}

    def count_names(row: Row) -> int:
        return sum(1 for cell in row.cells if cell.lower() in lower_case_names)

    candidates = []
    for sample in samples:
        for row in sample:
            # Prose may mention a name too. So if spaces separate the cells, most of the cells must be names.
            is_prose = row.separator == " " and 2 * count_names(row) <= len(row.cells)
            if not is_prose and row.numbers == 0:
                candidates.append(row)

    best = max(candidates, key=lambda row: (count_names(row), not row.remark), default=None)
    if best is None or count_names(best) < min_names:
        return None
    return best


def guess_header(source: Source, samples: RowSamples) -> Row:
    """The header of a table with no known names: the last row before the numbers start, or else the first row."""
    best_sample = max(samples, key=_score_as_table)
    rows = [row for row in best_sample if not row.remark]
    if not rows:
        raise error(source.name, "the file has no table")
    if rows[0].numbers > 0:
        raise error(rows[0].at, "the table has no header", "add a row above this one that names the columns")
    for index, row in enumerate(rows):
        if row.numbers > 0:
            return rows[index - 1]
    return rows[0]


def _score_as_table(sample: list[Row]) -> tuple[int, int, int]:
    """A sort key that is highest for the sample with the right separator.

    The right separator gives the most numbers; then the fewest rows, as it keeps quoted line ends inside their cells;
    and then the most cells. Cells between spaces do not count, as any prose has many.
    """
    number_count = sum(row.numbers for row in sample)
    cell_count = sum(len(row.cells) for row in sample if row.separator != " ")
    return number_count, -len(sample), cell_count


def guess_separator(samples: RowSamples, min_width: int, max_width: int) -> str | None:
    """The separator of a table that has no header, or None if there are no rows.

    It is the separator that gives the most rows of an expected width, and then the most numbers.
    """

    def score(sample: list[Row]) -> tuple[int, int]:
        rows = [row for row in sample if not _is_wrongly_split_at_spaces(row)]
        fitting_rows = [row for row in rows if min_width <= len(row.filled) <= max_width]
        number_count = sum(row.numbers for row in rows)
        return len(fitting_rows), number_count

    best_sample = max(samples, key=score)
    if not best_sample:
        return None
    return best_sample[0].separator


def _is_wrongly_split_at_spaces(row: Row) -> bool:
    """Whether a row that has ", " was split at its spaces. A name may hold spaces, so the commas are the separators."""
    return row.separator == " " and any(cell.endswith(",") for cell in row.cells)


def count_unnamed_columns(header: Row) -> int:
    """How many columns come before the first that has a name. They are an empty margin, or hold row names."""
    for column, cell in enumerate(header.cells):
        if not _UNNAMED_HEADING.fullmatch(cell):
            return column
    return 0


def read_column_names(header: Row, known_names: Collection[str]) -> tuple[str, ...]:
    """The names in a header. A name that matches exactly one known name, ignoring case, gets the known spelling."""
    spellings: dict[str, list[str]] = {}
    for name in known_names:
        spellings.setdefault(name.lower(), []).append(name)

    names: dict[str, None] = {}  # an ordered set
    for column, cell in enumerate(header.cells):
        if not cell:
            raise header.fault(column, f"column {column + 1} has no name", "name it, or delete it")
        matching = spellings.get(cell.lower(), [])
        name = matching[0] if len(matching) == 1 else cell
        if name in names:
            raise header.fault(column, f"two columns are called '{name}'")
        names[name] = None
    return tuple(names)
