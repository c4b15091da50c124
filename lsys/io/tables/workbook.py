"""Turns the sheets of an .xlsx workbook into CSV text, so that one reader serves both.

Each row becomes one line, so a line's number in a message is the row's number in the spreadsheet.
"""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from typing import Any

import openpyxl
from openpyxl.utils.cell import range_boundaries

from lsys.errors import ModelError, error
from lsys.limits import megabytes

_MAX_UNPACKED_BYTES = 10**9
_MAX_CELLS = 50_000_000  # with the empty cells on the left of filled ones
_MAX_ROWS = 2**20  # the most that a sheet can have

_MERGED = re.compile(rb'<mergeCell ref="([A-Z]{1,3}[0-9]+:[A-Z]{1,3}[0-9]+)"')
# A formula with no stored result, as programs other than spreadsheets write it. One that gave "" has t="str".
_UNCALCULATED = re.compile(rb'<c r="(?P<cell>\w++)"(?![^<>]*t="str")[^<>]*+><f>[^<]*+</f>(?:<v ?/>|<v></v>)?</c>')


def read_workbook(data: bytes, file_name: str, wanted_title: str | None) -> tuple[list[str], dict[str, str]]:
    """The titles of all the sheets, and by title the text of the wanted sheet, or else of each visible sheet."""
    try:
        merged_cells = _read_merged_cells(data, file_name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about styles and other features that would be lost on saving
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            texts = {}
            for sheet in book.worksheets:
                if _is_wanted(sheet, wanted_title):
                    path = sheet._worksheet_path  # noqa: SLF001 (in this mode openpyxl gives no merged cells)
                    texts[sheet.title] = _sheet_text(sheet, merged_cells.get(path, []), file_name)
            return [sheet.title for sheet in book.worksheets], texts
    except (ModelError, MemoryError):
        raise
    except Exception:  # openpyxl has no error of its own for a damaged file, and raises a dozen different ones
        hint = "it may be damaged, have a password, or be of another format; save it again as .xlsx or CSV"
        raise error(file_name, "this is not a workbook that lsys can read", hint) from None


def _is_wanted(sheet: Any, wanted_title: str | None) -> bool:
    if wanted_title is None:
        return bool(sheet.sheet_state == "visible")
    return bool(sheet.title.casefold() == wanted_title.casefold())


def _read_merged_cells(data: bytes, file_name: str) -> dict[str, list[str]]:
    """The ranges of merged cells, by the path of their sheet in the archive.

    A workbook is refused if it would fill the memory, or if its formulas would be read as missing values.
    """
    merged_cells = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise error(file_name, f"this workbook unpacks to more than {megabytes(_MAX_UNPACKED_BYTES)}")
        for name in archive.namelist():
            content = archive.read(name) if name.startswith("xl/worksheets/") else b""
            merged_cells[name] = [cells.decode() for cells in _MERGED.findall(content)]
            formula = _UNCALCULATED.search(content)
            if formula:
                message = f"the formula in cell {formula['cell'].decode()} has never been calculated"
                raise error(file_name, message, "open the workbook in a spreadsheet program, and save it")
    return merged_cells


def _sheet_text(sheet: Any, merged_cells: list[str], file_name: str) -> str:
    """A sheet as CSV text. The value of a cell that is merged over several rows is repeated in each of them."""
    merges_by_row: dict[int, dict[int, int]] = {}  # the last row of each merged cell, by its first row and its column
    for column, first_row, _, last_row in map(range_boundaries, merged_cells):
        merges_by_row.setdefault(first_row, {})[column - 1] = last_row
    repeated: dict[int, tuple[str, int]] = {}  # by column: a text, and the last row that has it

    sheet.reset_dimensions()  # some programs state a wrong size
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    cell_count = 0
    for row_number, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        cell_count += len(values)
        if cell_count > _MAX_CELLS or row_number > _MAX_ROWS:
            message = f"sheet '{sheet.title}' has more than {_MAX_CELLS:,} cells or {_MAX_ROWS:,} rows"
            raise error(file_name, message, "save it as CSV")
        cells = [_cell_text(value) for value in values]
        repeated = {column: merge for column, merge in repeated.items() if merge[1] >= row_number}
        for column, (cell, _) in repeated.items():
            cells += [""] * (column + 1 - len(cells))
            cells[column] = cell
        for column, last_row in merges_by_row.get(row_number, {}).items():
            if column < len(cells):
                repeated[column] = (cells[column], last_row)
        writer.writerow(cells if any(cells) else [])
    return text.getvalue() if text.getvalue().strip() else ""


def _cell_text(value: object) -> str:
    """A cell as a spreadsheet would save it, but with all the digits of a number, and a date in ISO form."""
    if value is None:
        return ""
    if isinstance(value, datetime):
        if value.time() == time():
            return value.date().isoformat()
        return value.isoformat(sep=" ")
    if isinstance(value, timedelta):  # a time of 24:00 is stored as a duration
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return " ".join(str(value).splitlines())
