"""Reads settings from a CSV file, which has a column for each #define and a row for each setting."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path

from lsys.errors import error, suggestion
from lsys.experiment.config_values import LONGEST_QUOTATION
from lsys.experiment.designs import SettingsTable
from lsys.experiment.name_checks import IDENTIFIER, ModelNames, reject_column_name
from lsys.experiment.plan import Value, int_if_whole
from lsys.io.delimited import Row
from lsys.io.spreadsheet import TRUTHS, NamedTable, cell_number, read_named_table

_WORDS_FOR_NO_VALUE = ("na", "n/a", "nan", "null", "none", "inf")


def read_settings(path: Path, names: ModelNames, already_set: Collection[str]) -> SettingsTable:
    """Read a settings file. `already_set` are the macros that the experiment sets in other ways."""
    table = read_named_table(path, names.mentioned)
    assert table.header is not None
    parameters = _read_header(table.header, names, already_set)
    if not table.rows:
        raise error(table.header.at, "there are no settings under this header")
    columns = [_read_column(table, column, names) for column in range(len(parameters))]
    return SettingsTable(columns=parameters, rows=list(zip(*columns, strict=True)))


def _read_header(header: Row, names: ModelNames, already_set: Collection[str]) -> tuple[str, ...]:
    """The parameters that the header names, spelt as in the model."""
    parameters: list[str] = []
    for column, cell in enumerate(header.cells):
        name = names.correct_case(cell)
        at = header.place(column)
        reject_column_name(name, at)
        names.check_name(name, at)
        if name in already_set:
            raise error(at, f"'{name}' is also set by the experiment")
        if name in parameters:
            raise error(at, f"'{name}' is also set by another column")
        parameters.append(name)
    return tuple(parameters)


def _read_column(table: NamedTable, column: int, names: ModelNames) -> list[Value]:
    cells = table.texts(column)
    value_of: dict[str, Value] = {}  # a long file repeats its values, so each is read only once
    for cell, row in zip(cells, table.rows, strict=True):
        if cell not in value_of:
            value_of[cell] = _read_cell(row, column, names)
    return [value_of[cell] for cell in cells]


def _read_cell(row: Row, column: int, names: ModelNames) -> Value:
    """Read a number, a string in quotes, or a macro's name. Other text is more likely a mistake than a value."""
    cell = row.cells[column]
    if len(cell) > 1 and cell.startswith('"') and cell.endswith('"'):
        return cell
    starts_like_name = cell[:1].isalpha() or cell.startswith("_")
    if cell.lower() in TRUTHS or not starts_like_name:
        return int_if_whole(cell_number(row, column))

    name = names.correct_case(cell)
    if name in names.macros:
        return name
    if cell.lower() in _WORDS_FOR_NO_VALUE:
        raise row.fault(column, f"'{cell}' is not a value that a run can have", "give a value, or delete the row")
    if IDENTIFIER.fullmatch(cell) and not names.complete:
        return name
    message = f"'{cell[:LONGEST_QUOTATION]}' is neither a number nor a name that the model defines"
    hint = suggestion(cell, names.macros) or "other text can be listed under [parameters]"
    raise row.fault(column, message, hint)
