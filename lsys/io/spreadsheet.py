"""A table with named columns, found among the titles, notes and margins that people save around it."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from lsys.errors import Location, Source, counted, error
from lsys.io.delimited import Row, check_decimal_marks, is_number, separators, split
from lsys.io.text_files import read_bytes, read_source

TRUTHS = {
    **dict.fromkeys(("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar"), 1.0),
    **dict.fromkeys(("false", "falsch", "faux", "falso", "onwaar"), 0.0),
}

_TOP_ROWS = 200  # among which the header is sought
_WORKBOOKS = (".xls", ".xlsx", ".xlsm", ".ods", ".numbers")
_NAMELESS = re.compile(r"|Unnamed: 0|\.\.\.1")  # a column of row names, after a trip through pandas or R
_TOTAL = re.compile(r"(grand )?(total|sum|mean|average)s?:?", re.IGNORECASE)
_SIGNS = "=+\\-@\uff1d\uff0b\uff0d\uff20"
_FORMULA = re.compile(rf"[\t\r]|[\s\ufeff\u200b\"]*+[{_SIGNS}]")
_INNER_FORMULA = re.compile(rf"([;\t\r\n][\s\"]*+)([{_SIGNS}])?")


def as_text(cell: str) -> str:
    """`cell`, with an apostrophe before what a spreadsheet would take for a formula.

    That may also follow a semicolon, tab or line end, where a spreadsheet set to another separator starts a cell.
    """
    cell = "'" + cell if _FORMULA.match(cell) else cell
    return _INNER_FORMULA.sub(lambda found: f"{found[1]}'{found[2]}" if found[2] else found[0], cell)


class NamedTable(NamedTuple):
    """Every row has a cell for each name, though it may be empty."""

    names: tuple[str, ...]
    header: Row | None
    rows: list[Row]
    unicode: bool = True  # if not, the file's code page is a guess

    def texts(self, column: int) -> list[str]:
        for row in () if self.unicode else self.rows:
            if not row.cells[column].isascii() and not is_number(row.cells[column]):
                raise row.fault(column, "the file does not say how this text is encoded", "save it as CSV UTF-8")
        return [row.cells[column] for row in self.rows]

    def numbers(self, column: int) -> list[float]:
        return [number(row, column) for row in self.rows]


def number(row: Row, column: int) -> float:
    """A cell of a sheet as a finite number. TRUE is 1 and FALSE is 0."""
    cell = row.cells[column]
    value = TRUTHS[cell.lower()] if cell.lower() in TRUTHS else row.number(column)
    if math.isinf(value):
        raise row.fault(column, f"'{cell[:40]}' is too large a number")
    return value


def read_named_table(
    path: Path,
    known: Collection[str] = (),
    columns: Sequence[str] = (),
    asked_at: Location | None = None,
    required: int | None = None,
) -> NamedTable:
    """The table in a file of delimited text.

    Its header is the row with the most names from `known` or `columns`, in any case. Those take the caller's spelling,
    and others stay as they are written. A file with no such row has `columns`, if they are given, of which
    the first `required` will do.
    """
    if path.suffix.lower() in _WORKBOOKS:
        raise error(asked_at or str(path), f"'{path.name}' is a workbook", "save it as CSV")
    required = len(columns) if required is None else required
    source, names = read_source(path, asked_at), {*known, *columns}
    tops = [list(islice(split(source, separator), _TOP_ROWS)) for separator in separators(source)]
    header = _known_header(tops, {name.lower() for name in names}, least=required // 2 + 1)
    if header is None and not columns:
        header = _likely_header(source, tops)
    sheet = _headless(source, tops, tuple(columns), required) if header is None else _headed(header, names)
    check_decimal_marks(sheet.rows)
    return sheet._replace(unicode=is_unicode(source, path))


def is_unicode(source: Source, path: Path) -> bool:
    """Whether the file is UTF-8, or has the zero bytes of UTF-16 or UTF-32."""
    data = b"" if source.text.isascii() else read_bytes(path)
    return b"\0" in data.rstrip(b"\0") or data.decode(errors="ignore").encode() == data


def _known_header(tops: list[list[Row]], names: set[str], least: int) -> Row | None:
    def merit(row: Row) -> tuple[int, bool]:
        return sum(cell.lower() in names for cell in row.cells), not row.remark

    # Prose may mention a name too, so with spaces between them most of a row's words must be names.
    rows = (row for top in tops for row in top if row.separator != " " or 2 * merit(row)[0] > len(row.cells))
    best = max((row for row in rows if not row.numbers), key=merit, default=None)
    return best if best and merit(best)[0] >= least else None


def _likely_header(source: Source, tops: list[list[Row]]) -> Row:
    """The last row before the numbers start, or else the first."""

    def merit(top: list[Row]) -> tuple[int, int, int]:
        return sum(row.numbers for row in top), -len(top), sum(len(row.cells) for row in top if row.separator != " ")

    top = [row for row in max(tops, key=merit) if not row.remark]
    if not top:
        raise error(source.name, "the file has no table")
    first = next((place for place, row in enumerate(top) if row.numbers), 1)
    if first == 0:
        raise error(top[0].at, "the table has no header", "add a row above this one that names the columns")
    return top[first - 1]


def _headed(header: Row, known: Collection[str]) -> NamedTable:
    rows = [row for row in split(header.at.source, header.separator) if not row.remark]
    below = [row for row in rows if row.at.start > header.at.start and row.cells != header.cells]
    _check_above([row for row in rows if row.at.start < header.at.start], header, below)
    body = _without_notes(below, len(header.filled))
    if _has_unheaded_row_names(header, body):
        body = [row.cut(1) for row in body]
    margin = next((n for n, cell in enumerate(header.cells) if not _NAMELESS.fullmatch(cell)), 0)
    _check_margin(body, margin)
    header, body = header.cut(margin), [row.cut(margin) for row in body]
    spellings: dict[str, list[str]] = {}
    for name in known:
        spellings.setdefault(name.lower(), []).append(name)
    names: dict[str, None] = {}
    for column, cell in enumerate(header.cells):
        if not cell:
            raise header.fault(column, f"column {column + 1} has no name", "name it, or delete it")
        name = alike[0] if len(alike := spellings.get(cell.lower(), [])) == 1 else cell
        if name in names:
            raise header.fault(column, f"two columns are called '{name}'")
        names[name] = None
    return NamedTable(tuple(names), header, _squared(body, len(names)))


def _headless(source: Source, tops: list[list[Row]], names: tuple[str, ...], required: int) -> NamedTable:
    def merit(top: list[Row]) -> tuple[int, int]:
        # A name may hold spaces, so those do not separate the cells of a row that has ", " too.
        rows = [row for row in top if row.separator != " " or not any(cell.endswith(",") for cell in row.cells)]
        return sum(required <= len(row.filled) <= len(names) for row in rows), sum(row.numbers for row in rows)

    best = max(tops, key=merit)
    rows = [row for row in split(source, best[0].separator) if not row.remark] if best else []
    titles = (row.numbers == 0 and len(row.filled) < required for row in rows)
    body = _without_notes(rows[next((n for n, title in enumerate(titles) if not title), 0) :], required)
    margin = max([0, *(len(row.cells) - len(names) for row in body)])
    margin = margin and min(margin, *(row.cells.index(row.filled[0]) for row in body))
    return NamedTable(names, None, _squared([row.cut(margin) for row in body], len(names)))


def _adjoin(upper: Row, lower: Row) -> bool:
    return upper.at.source.text.count("\n", upper.at.start + upper.at.length, lower.at.start) == 1


def _check_above(above: list[Row], header: Row, below: list[Row]) -> None:
    """What is above the header is passed over, so it must not be part of the table."""
    width, message = len(header.filled), f"this row is above the header, which seems to be line {header.at.line}"
    for row in above:
        if row.numbers >= width or (len(row.filled) == width > 2 and 2 * row.numbers > width):
            raise error(row.at, message, "move it below the header, or start it with # if it is a remark")
    like_header = above and len(above[-1].filled) == width and all(map(str.isidentifier, above[-1].filled))
    if like_header and _adjoin(above[-1], header) and not any(row.numbers for row in below):
        raise error(above[-1].at, message, "if this is the header, check its names; if it is a title, start it with #")


def _without_notes(rows: list[Row], width: int) -> list[Row]:
    """A note under the table is in words, and could not be a row that has lost some of its values."""
    end = len(rows)
    for place in range(len(rows) - 1, 0, -1):
        row = rows[place]
        words = row.filled[0]
        column, short = row.cells.index(words), len(row.filled) < width
        under_number = any(map(is_number, rows[0].cells[column : column + 1]))
        labelled = re.match(r"[^\W\d][^:]*+:(\s|$)", words) is not None and not _TOTAL.fullmatch(words)
        prose, apart = not row.numbers and " " in words and not words[0].isdigit(), not _adjoin(rows[place - 1], row)
        if labelled and (short or under_number or width == 1):
            end = place
        elif row.numbers or not (short or under_number):
            break
        elif prose and (apart or (short and under_number)):
            end = place
    return rows[:end]


def _has_unheaded_row_names(header: Row, body: list[Row]) -> bool:
    """As R's write.table leaves them. Between commas they must be quoted, or a decimal comma might be the cause."""
    if not all(len(row.cells) == len(header.cells) + 1 for row in body):
        return False
    numbered = header.separator != "," and all(row.cells[0] == str(n) for n, row in enumerate(body, 1))
    return numbered or all(row.at.source.text[row.at.start] == '"' for row in (header, *body))


def _check_margin(body: list[Row], margin: int) -> None:
    """Left of the first name there may be row names, but not values."""
    for row in body if margin else ():
        for column, cell in enumerate(row.cells[:margin]):
            if is_number(cell) and not cell.isdigit():
                raise row.fault(column, "this value's column has no name", "name it in the header, or delete it")
            if _TOTAL.fullmatch(cell):
                raise row.fault(column, f"a row called '{cell}' is not part of the table", "delete it")


def _squared(body: list[Row], width: int) -> list[Row]:
    for row in body:
        if len(row.cells) > width:
            message = f"this row has {counted(len(row.cells), 'value')}, but the table has {counted(width, 'column')}"
            hint = "between commas, write numbers as 1234.5" if row.separator == "," else "each column needs a name"
            raise row.fault(width, message, hint)
        for column, cell in enumerate(row.cells):
            if cell.startswith('"') and cell.count('"') % 2:
                raise row.fault(column, "this quote is never closed")
        row.cells.extend([""] * (width - len(row.cells)))
    return body
